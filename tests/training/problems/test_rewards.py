import numpy as np
import pytest

from training.learning.recipes import read_recipe
from training.learning.samples import Samples
from training.learning.vec_env import NativeVecEnv
from training.problems import problem_of

TWO_PHASE, SITE = "EVGuangdongTwoPhase-v0", "EVChargingSite-v1"


def test_bids_scored_at_once_differ_as_their_settlements_do_when_vehicles_take_their_cheapest_hours():
    extra = problem_of(TWO_PHASE).extra_reward(dict(read_recipe(TWO_PHASE, "sac", {}, {})[0]))
    env = Samples(
        NativeVecEnv(TWO_PHASE, 2, n_evs=100, control="vehicle"), TWO_PHASE, "flat", "price-plan", 1000.0, extra
    )
    env.seed_episodes(np.random.default_rng(0), 2, 2)
    env.reset()
    high_and_low_bids = np.array([[10, 0, 0, -1000, -1000], [-10, 0, 0, -1000, -1000]])
    rewards = np.array([env.step(high_and_low_bids)[1] for _ in range(24 + 96)])
    scored, settled = np.diff(rewards[:24].sum(axis=0)), np.diff(rewards[24:].sum(axis=0))
    assert abs(settled) > 0.5
    assert scored == pytest.approx(settled, rel=1e-2)


def test_crediting_energy_adds_the_same_to_every_policys_return():
    extra = problem_of(SITE).extra_reward(dict(read_recipe(SITE, "td3", {}, {})[0]))

    def returns(extra):
        env = Samples(NativeVecEnv(SITE, 2, n_days=1), SITE, "flat", extra=extra)
        env.seed_episodes(np.random.default_rng(0), 2, 2)
        env.reset()
        return sum(env.step(np.array([[1.0], [-1.0]]))[1] for _ in range(96))

    own, shaped = returns(None), returns(extra)
    assert own[0] > own[1] + 0.3
    assert shaped[0] > own[0] + 1
    assert np.diff(shaped) == pytest.approx(np.diff(own), rel=1e-3)
