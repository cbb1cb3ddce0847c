"""Stable-Baselines3's `DummyVecEnv` over single envs is the reference."""

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.vec_env import DummyVecEnv

from training.learning import NativeVecEnv


@pytest.fixture(
    params=[
        ("ev_envs:EVAggIET-v0", {"n_evs": 50, "n_slots": 5}),
        ("EVStationSelect-v0", {"n_evs": 5}),
        ("EVParkingLot-v0", {"max_episode_steps": 4}),
    ],
    ids=lambda case: case[0],
)
def pair(request):
    env_id, options = request.param
    return NativeVecEnv(env_id, 2, **options), DummyVecEnv([lambda: gym.make(env_id, **options)] * 2)


def test_steps_and_infos_are_those_of_single_envs(pair):
    native, singles = pair
    for envs in pair:
        envs.seed(7)
    assert np.array_equal(native.reset(), singles.reset())
    n_ends = 0
    for _ in range(12):
        actions = native.env.action_space.sample()
        ours = native.step(actions)
        np.testing.assert_equal(ours, singles.step(actions))
        np.testing.assert_equal(native.reset_infos, singles.reset_infos)
        n_ends += ours[2].sum()
    assert n_ends >= 4


def test_a_rows_options_apply_to_its_next_reset_only(pair):
    native, singles = pair
    native.seed(0)
    first = native.reset()
    (scenario,) = native.get_attr("scenario", 0)
    for envs in pair:
        envs.seed(5)
        envs.set_options([{}, {"scenario": scenario}])
    assert np.array_equal(observations := native.reset(), singles.reset())
    assert np.array_equal(observations[1], first[0])
    assert np.array_equal(native.reset(), singles.reset())


@pytest.mark.parametrize("name", ["observation_space", "action_space", "render_mode"])
def test_attributes_are_those_of_one_env(pair, name):
    native, singles = pair
    assert native.get_attr(name) == singles.get_attr(name)
