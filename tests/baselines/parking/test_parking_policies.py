import itertools

import numpy as np
import pytest

import baselines
import training
from baselines.episode import make_env, play, play_on, run_episode
from baselines.parking.clairvoyant import StochasticLP, best_day
from ev_envs.core.stays import make_stays
from ev_envs.parking.config import ParkingConfig
from ev_envs.parking.scenario import Scenario

ID = "EVParkingLot-v0"
SUITE = baselines.suite(ID)


def test_the_lp_by_hand():
    """30 kWh from 11:00 to 15:00, with 2 kW allowed from 12:00 to 14:00, leaves 13 kW for the other two hours."""
    config = ParkingConfig(n_evs=1, n_aggregators=1, lots_per_aggregator=1, peak_limit_kw=2, charge_efficiency=1)
    times = {"vehicle": np.array([0]), "arrival": np.array([16]), "departure": np.array([32])}
    stays = make_stays(**times, energy_kwh=0, target_kwh=30, charge_kw=20, n_slots=96, efficiency=1)
    assert best_day(config, Scenario(stays)).cost.value == pytest.approx(13)


@pytest.mark.parametrize(
    "options", [{"case": 2}, {"case": 5}, {"case": 6, "share_limit": True}, {"peak_limit_kw": 3}, {"peak_limit_kw": 0}]
)
def test_the_lps_plan_gives_its_peak_through_step(options):
    env = make_env(ID, policy := StochasticLP(), options)
    for seed in range(2):
        metrics, day = run_episode(env, policy, seed).metrics, best_day(env.config, env.scenario)
        assert metrics["peak_kw"] == pytest.approx(day.peak_kw.value, rel=1e-6)
        assert metrics["peak_kw"] + 10 * metrics["unserved_kwh"] == pytest.approx(day.cost.value, rel=1e-6)


def test_the_policies_rank_as_they_should():
    rows = training.evaluate(ID, episodes=2, quick=True)
    returns = rows.pivot(index="seed", columns="policy", values="return")
    assert returns.le(returns.bound, axis=0).all(axis=None)
    assert (returns[["llf", "stochastic-mpc"]].mean() > returns.greedy.mean()).all()
    assert set(rows.policy[rows.clairvoyant]) == {"stochastic-lp", "bound"}


def test_idling_does_not_pay():
    env = make_env(ID, policy := SUITE.policies["llf"]())
    honest = run_episode(env, policy, 0).total_reward
    env.reset(seed=0)
    assert sum(env.step(-np.ones(200))[1] for _ in range(96)) < honest


@pytest.mark.parametrize("name", ["llf", "stochastic-mpc", "stochastic-lp", "rollout"])
def test_only_the_clairvoyant_policy_sees_the_future(name):
    env = make_env(ID, policy := SUITE.policies[name](), SUITE.quick_options)
    seen = [step.action for step in itertools.islice(play(env, policy, 0), 16)]
    stays = env.scenario.stays
    observation, _ = env.reset(options={"scenario": Scenario(stays.select(stays.arrival < 16))})
    again = [step.action for step in itertools.islice(play_on(env, policy, 0, observation), 16)]
    assert np.array_equal(seen, again) == (name != "stochastic-lp")
