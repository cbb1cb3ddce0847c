import dataclasses
import itertools

import numpy as np
import pytest

import baselines
import training
from baselines.episode import make_env, play, play_on, run_episode

ID = "EVAggIET-v0"
SUITE = baselines.suite(ID)


def test_the_policies_rank_as_they_should():
    rows = training.evaluate(ID, episodes=3, options={"n_evs": 300, "ev_weight": 100, "n_slots": 144})
    profit = rows.pivot(index="seed", columns="policy", values="profit")
    assert profit.le(profit.bound, axis=0).all(axis=None)
    mean = profit.mean()
    assert mean["mpc-long"] > mean["mpc"] > mean["no-trade"]
    assert mean["plan"] > mean["greedy"]
    assert mean["mpc-long"] > 0.9 * mean["bound"]
    assert rows.unserved_kwh.max() == 0


def test_the_bound_holds_when_the_grid_is_overloaded_and_vehicles_leave_early():
    options = {"n_evs": 100, "ev_weight": 3000, "n_slots": 96, "early_share": 0.3, "wear_cost_per_kwh": 0.005}
    rows = training.evaluate(ID, ["greedy", "mpc", "mpc-long", "bound"], episodes=2, options=options)
    returns = rows.pivot(index="seed", columns="policy", values="return")
    assert returns.le(returns.bound, axis=0).all(axis=None)
    assert rows.overload_kwh.max() > 0


def test_the_aggregate_control_keeps_most_of_the_gain():
    options = {"n_evs": 1000, "ev_weight": 30, "n_slots": 192}
    steps = list(play(make_env(ID, expert := SUITE.policies["mpc-long"](), options), expert, 0))
    env = make_env(ID, greedy := SUITE.policies["greedy"](), options)
    naive = run_episode(env, greedy, 0).total_reward
    env.reset(seed=0)
    totals_kw = (step.info["aggregator_power_kw"] / 30 for step in steps)
    replayed = sum(env.step(env.view().vehicles.aggregate_action(total_kw))[1] for total_kw in totals_kw)
    assert replayed - naive > 0.9 * (sum(step.reward for step in steps) - naive)


def test_centralized_runs_on_small_fleets_and_states_its_limit():
    options = {"n_evs": 12, "n_slots": 16, "aggregator_buses": (6, 13, 16)}
    profit = training.evaluate(ID, ["greedy", "centralized", "bound"], episodes=1, options=options).profit
    assert profit.is_monotonic_increasing
    with pytest.raises(ValueError, match="up to 100 vehicles"):
        training.evaluate(ID, ["centralized"], episodes=1, options={"n_evs": 101})


@pytest.mark.parametrize("name", SUITE.policies)
def test_no_sight_of_the_future(name):
    policy, now = SUITE.policies[name](), 2 if name == "centralized" else 44
    env = make_env(ID, policy, {"n_evs": 20, "ev_weight": 1000, "n_slots": 192})
    seen = list(itertools.islice(play(env, policy, 0), now + 1))
    scenario, slots = env.scenario, np.arange(192)[:, None]
    stays = scenario.stays.select(scenario.stays.arrival <= now)
    other = dataclasses.replace(
        scenario,
        stays=stays._replace(leave=np.minimum(stays.leave, now + 1)),
        real_time_price=np.where(slots > now, 0.5, scenario.real_time_price),
        day_ahead_price=np.where(slots >= 96, -0.5, scenario.day_ahead_price),
    )
    again = list(itertools.islice(play_on(env, policy, 0, env.reset(options={"scenario": other})[0]), now + 1))
    assert np.array_equal([step.action for step in seen], [step.action for step in again])
    assert np.array_equal(seen[-2].observation, again[-2].observation)
    assert not np.array_equal(seen[-1].observation, again[-1].observation)
