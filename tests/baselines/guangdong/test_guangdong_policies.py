import dataclasses
import itertools

import cvxpy as cp
import numpy as np
import pytest

import baselines
import training
from baselines.episode import make_env, play, play_on
from baselines.guangdong.bidding import StochasticLP
from baselines.guangdong.bound import bound
from baselines.guangdong.model import settlement_cost
from ev_envs.guangdong.consumption import dim_energy_kwh, split_demand

RT, TWO_PHASE = "EVGuangdongRT-v0", "EVGuangdongTwoPhase-v0"


@pytest.mark.parametrize("env_id", [RT, TWO_PHASE])
def test_the_policies_rank_as_they_should(env_id):
    rows = training.evaluate(env_id, episodes=6)
    profit = rows.pivot(index="seed", columns="policy", values="profit")
    assert profit.le(profit.bound, axis=0).all(axis=None)
    assert profit.drop(columns=["bound", "rl", "rl-direct"]).mean().idxmax() == baselines.suite(env_id).reference
    assert rows.unserved_kwh.max() == 0


def test_the_pooled_hourly_lp_equals_one_with_a_variable_a_stay_and_slot():
    env = make_env(RT, StochasticLP(), {"n_evs": 120, "real_time_noise": 0.5})
    env.reset(seed=0)
    scenario, slot = env.scenario, np.arange(96)
    (cmm, dim), price = split_demand(env.config, scenario.stays), scenario.real_time_price
    energy, dim_kwh = cp.Variable((cmm.start.size, 96), bounds=[0, 2]), dim_energy_kwh(env.config, dim, price)
    most = ((cmm.start[:, None] <= slot) & (slot < cmm.end[:, None])) * cmm.charge_kw[:, None] / 4
    used = cp.sum(energy, axis=0) @ np.eye(24).repeat(4, axis=0) + dim_kwh
    cost = settlement_cost(scenario.bids_kwh, used, scenario.outlook.day_ahead_price, price, 0.05)
    problem = cp.Problem(
        cp.Maximize(0.5 * cp.sum(energy) + 1.25 * price @ dim_kwh - cost),
        [energy <= most, cp.sum(energy, axis=1) == cmm.need_kwh],
    )
    assert bound(env.config, scenario).objective == pytest.approx(problem.solve(solver="HIGHS"), abs=1e-3)


def test_cvar_guards_the_worst_scenario_and_ties_go_either_way():
    env = make_env(TWO_PHASE, StochasticLP(), {"n_evs": 100, "day_ahead_curve": (0.55,) * 24})
    env.reset(seed=0)
    (large, neutral), (small, tied), (_, averse) = (
        StochasticLP(**options).bid(env.config, env.scenario.outlook)
        for options in ({"largest_bid": True}, {"largest_bid": False}, {"cvar_weight": 0.99})
    )
    assert tied.mean() == pytest.approx(neutral.mean(), abs=0.02)
    assert large.sum() > small.sum()
    assert averse.min() > neutral.min()
    assert averse.mean() < neutral.mean()


@pytest.mark.parametrize(
    ("env_id", "name", "n_steps", "n_slots"),
    [
        (TWO_PHASE, "greedy", 24, 0),
        (TWO_PHASE, "stochastic-lp", 24, 0),
        (RT, "track", 32, 32),
        (RT, "mpc", 32, 32),
        (TWO_PHASE, "hedged-lp", 24 + 8, 8),
    ],
)
def test_no_sight_of_the_future(env_id, name, n_steps, n_slots):
    env = make_env(env_id, policy := baselines.suite(env_id).policies[name](), {"n_evs": 60})
    seen = list(itertools.islice(play(env, policy, 0), n_steps))
    scenario = env.scenario
    prices = np.where(np.arange(24) < n_slots // 4, scenario.real_time_price, 5.0)
    other = dataclasses.replace(
        scenario, real_time_price=prices, stays=scenario.stays.select(scenario.stays.arrival < n_slots)
    )
    again = list(itertools.islice(play_on(env, policy, 0, env.reset(options={"scenario": other})[0]), n_steps))
    assert np.array_equal([step.action for step in seen], [step.action for step in again])
    assert np.array_equal(seen[-2].observation, again[-2].observation)
    assert not np.array_equal(seen[-1].observation, again[-1].observation)
