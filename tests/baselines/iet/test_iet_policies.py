import dataclasses
import functools
import itertools

import cvxpy as cp
import numpy as np
import pandas as pd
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


def test_centralized_says_so_if_it_has_no_solution_in_time():
    policy = SUITE.policies["centralized"]()
    policy.time_limit_seconds = 0.0
    with pytest.raises(RuntimeError, match="no solution for slot 0 within its time limit of 0 s"):
        run_episode(make_env(ID, policy, {"n_evs": 30, "n_slots": 24}), policy, 0)


def test_centralized_plays_its_best_solution_at_a_limit(monkeypatch):
    # HiGHS's limit on solutions ends a search as its time limit does, but at the same point on any machine.
    monkeypatch.setattr(cp.Problem, "solve", functools.partialmethod(cp.Problem.solve, mip_max_improving_sols=1))
    policy = SUITE.policies["centralized"]()
    env = make_env(ID, policy, {"n_evs": 30, "n_slots": 96})
    with pytest.warns(RuntimeWarning, match="plays its best solution so far"):
        step = next(play(env, policy, 0))
    assert (step.action.shape, step.info["unserved_kwh"]) == ((30,), 0)  # which solution is first varies with HiGHS


@pytest.mark.parametrize("name", ["plan", "mpc", "mpc-long", "centralized", "bound"])
@pytest.mark.parametrize(("price", "shortfall_kwh"), [(0, 0.9 * 3), (1, 0)])
def test_a_planner_serves_an_early_leaver_once_its_shortfall_has_a_price(name, price, shortfall_kwh):
    # The driver wants 3 kWh by 02:00 but leaves at 01:00, just when energy gets cheaper than the fee.
    hours = pd.date_range("2025-06-01", periods=24, freq="h", tz="UTC")
    prices = pd.DataFrame({"node": np.where(hours.hour == 0, 0.12, 0.02)}, hours)
    record = {"arrival": hours[:1], "departure": hours[1:2], "declared_departure": hours[2:3], "energy_kwh": 3.0}
    data = {"sessions": pd.DataFrame(record), "day_ahead_prices": prices, "real_time_prices": prices}
    options = {**data, "n_slots": 8, "aggregator_buses": 6, "v2g_share": 0, "early_shortfall_price": price}
    row = training.evaluate(ID, [name], episodes=1, options=options).iloc[0]
    assert row.early_shortfall_kwh == pytest.approx(shortfall_kwh, abs=1e-6)


def test_a_planner_learns_how_many_leave_early_and_forgets_it_at_a_reset():
    options = {"n_evs": 300, "n_slots": 96, "early_shortfall_price": 1}
    policy = SUITE.policies["plan"]()
    leaving = make_env(ID, policy, options | {"early_share": 0.4})
    leaving.reset(seed=0)
    env = make_env(ID, policy, options)  # its options say that nobody leaves early
    for _ in range(2):
        env.reset(options={"scenario": leaving.scenario})
        policy.reset(env.action_space, np.random.default_rng(0))
        assert not policy.shortfall_risk(env.view()).any()
        for _ in range(80):
            env.step(np.zeros(300))
            risk = policy.shortfall_risk(view := env.view())
        stay_slots = view.vehicles.departure - view.vehicles.arrival
        assert np.median(risk * stay_slots / (1 + view.vehicles.fee_per_kwh)) == pytest.approx(2 * 0.4, rel=0.4)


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
