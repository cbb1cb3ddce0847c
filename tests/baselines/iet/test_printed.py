"""The books of the paper's methods as printed."""

import dataclasses

import cvxpy as cp
import numpy as np
import pytest

from baselines.episode import make_env, play_on
from baselines.iet.heuristic import Heuristic
from baselines.iet.printed import Relaxed, Unbalanced, least_energy_cost, profit_before_energy
from ev_envs.core.stays import make_stays
from ev_envs.iet.auction import sell_price


@pytest.mark.parametrize("seed", range(4))
def test_the_best_gross_trades_equal_the_lp(seed):
    rng = np.random.default_rng(seed)
    charged, discharged = rng.uniform(0, 10, (2, 5))
    buy = rng.normal(0.02, 0.03, 5)
    sell, trade = sell_price(buy, 0.5), cp.Variable(5)
    from_grid = charged - discharged - trade
    cost = cp.sum(cp.maximum(cp.multiply(buy, from_grid), cp.multiply(sell, from_grid)))
    best = cp.Problem(cp.Minimize(cost), [cp.sum(trade) == 0, trade <= charged, -trade <= discharged]).solve("CLARABEL")
    assert least_energy_cost(charged, discharged, buy, sell) == pytest.approx(best, abs=1e-7)


def first_slot(policy):
    """One aggregator must buy 5 kWh at 0.20. The other sells 1 kWh at 0.08 or more, and buys it back at 0.01."""
    options = {"n_evs": 2, "n_slots": 2, "aggregator_buses": (6, 13), "charge_efficiency": 1, "discharge_efficiency": 1}
    env = make_env("EVAggIET-v0", policy, options | {"overstay_fines": False})
    env.reset(seed=0)
    times = {"arrival": np.zeros(2, int), "departure": np.array([1, 2]), "n_slots": 2}
    energies = {"energy_kwh": 20, "target_kwh": [25, 20], "charge_kw": [20, 4], "discharge_kw": [0, 4]}
    prices = np.array([[0.2, 0.1], [0.01, 0.01]])
    stays = make_stays(vehicle=np.arange(2), **times, **energies, efficiency=1)
    scenario = dataclasses.replace(env.scenario, stays=stays, day_ahead_price=prices, real_time_price=prices)
    return next(play_on(env, policy, 0, env.reset(options={"scenario": scenario})[0])).info


def test_three_books_of_one_trade_by_hand():
    info = first_slot(Heuristic())
    assert info["profit"] - profit_before_energy(info) == pytest.approx(-4 * 0.2)
    first_slot(relaxed := Relaxed())
    assert relaxed.energy_cost == pytest.approx(4 * 0.2)
    first_slot(unbalanced := Unbalanced())
    assert unbalanced.energy_cost == pytest.approx(5 * 0.2)  # the buyer trades nothing
    assert unbalanced.trade_cost == pytest.approx(-1 * 0.2)  # and nobody pays the seller's income
