"""An upper bound on an episode's profit, with perfect foresight.

It is a Lagrangian dual value, so it is valid after any number of iterations. Two things are relaxed.
An aggregator may buy from others up to its gross charging and sell up to its gross discharging, and the balance
of trades is priced. And the LMP charge, P x (LMP(P) - LMP(0)), is replaced by something smaller: with C the
OPF's convex cost, it is at least C(P) - C(0) - P x LMP(0), which is at least any of its tangents.
"""

import numpy as np

from baselines.iet.batteries import make_batteries, respond
from baselines.policy import Bound
from ev_envs.core.stays import SLOT_HOURS, group_of, group_starts
from ev_envs.iet.auction import sell_price
from ev_envs.iet.config import IETConfig
from ev_envs.iet.scenario import Scenario

_ITERATIONS = 120
_ROUNDING = 1e-9


def bound(config: IETConfig, scenario: Scenario) -> Bound:
    """The least dual value that a subgradient search finds. Its shortfall is that of the search's mean plan."""
    stays, buy = scenario.stays, scenario.real_time_price.T.copy()
    sell, n_aggregators = sell_price(buy, config.sell_ratio), len(buy)
    group = group_of(stays.vehicle, group_starts(config.n_evs, n_aggregators))
    fleets = [make_batteries(config, stays, np.flatnonzero(group == i), 0, stays.leave) for i in range(n_aggregators)]
    # With trading, one price a slot balances all the aggregators; without, each has its own.
    low, high = (sell.min(axis=0), buy.max(axis=0)) if config.trading else (sell, buy)
    price, mean_kwh, least = (low + high) / 2, np.zeros(buy.shape), np.inf
    flows, unused = np.empty((n_aggregators, 2, config.n_slots)), np.empty(stays.vehicle.size)
    need_kwh = (stays.target_kwh - stays.energy_kwh).sum()
    shortfall_kwh = 0.0
    base = scenario.grid.solve(scenario.base_load, np.zeros(buy.T.shape))

    for iteration in range(1, _ITERATIONS + 1):
        lmp_change, profit = _lmp_tangent(config, scenario, base, mean_kwh)
        pay, earn = np.minimum(buy, price) + lmp_change, np.maximum(sell, price) + lmp_change
        for i, batteries in enumerate(fleets):
            profit += respond(batteries, pay[i], earn[i], flows[i], unused)
        charged, discharged = flows[:, 0], flows[:, 1]
        least = min(least, profit - (pay * charged - earn * discharged).sum())

        excess, volume = charged * (price <= buy) - discharged * (price >= sell), charged + discharged
        if config.trading:
            excess, volume = excess.sum(axis=0), volume.sum(axis=0)
        price = np.clip(price + (high - low) * excess / (volume + 1e-9) / (iteration + 1), low, high)
        weight = 2 / (iteration + 1)
        mean_kwh += (charged - discharged - mean_kwh) * weight
        stored_kwh = charged.sum() * config.charge_efficiency - discharged.sum() / config.discharge_efficiency
        shortfall_kwh += (need_kwh - stored_kwh - shortfall_kwh) * weight
    profit = float((least + scenario.overstay_income.sum()) * config.ev_weight)
    if shortfall_kwh < _ROUNDING * need_kwh:
        shortfall_kwh = 0.0
    metrics = {
        "profit": profit,
        "overstay_income": float(scenario.overstay_income.sum() * config.ev_weight),
        "early_shortfall_kwh": float(shortfall_kwh * config.ev_weight),
    }
    return Bound(profit, metrics)


def _lmp_tangent(
    config: IETConfig, scenario: Scenario, base: tuple[np.ndarray, np.ndarray], energy_kwh: np.ndarray
) -> tuple[np.ndarray, float]:
    """The tangent at net energies [aggregator, slot]: its slopes, and minus its value at 0, before `ev_weight`."""
    lmp, cost = scenario.grid.solve(scenario.base_load, energy_kwh.T * (config.ev_weight / SLOT_HOURS))
    extra_cost = (cost - base[1]).sum() * SLOT_HOURS / config.ev_weight
    return (lmp - base[0]).T.copy(), float((lmp.T * energy_kwh).sum() - extra_cost)
