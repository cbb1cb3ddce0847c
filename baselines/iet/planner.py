"""The fast path of one aggregator's problem (21): Dantzig-Wolfe decomposition with smoothed duals.

Only the slots' net energies couple the vehicles. Put a price on those, and `batteries.respond` plans each vehicle
alone; `master.improve` mixes such plans and gives new prices. Any prices also bound the profit from above.
"""

from typing import NamedTuple

import numpy as np

from baselines.iet.batteries import Batteries, respond
from baselines.iet.master import Tariff, energy_cost, improve, start_from
from ev_envs.core.kernels import allocating_kernel, kernel

_MOST_PLANS = 200
_SMOOTHING = 0.7


class Plan(NamedTuple):
    """A feasible plan, and how much better the best one could be."""

    profit: float
    gap: float
    first_gain_kwh: np.ndarray  # stored in the first slot, for each row of the batteries' table


class Planner:
    """Plans one set of batteries. The fleet plans found under one tariff are reused under the next."""

    def __init__(self, batteries: Batteries, n_slots: int, tolerance: float) -> None:
        self.batteries = batteries
        self._tolerance = tolerance
        self._energy_kwh = np.empty((_MOST_PLANS, n_slots))
        self._cost = np.empty(_MOST_PLANS)
        self._first_gain = np.empty((_MOST_PLANS, len(batteries.table)))
        self._n_plans = 0
        self.prices: np.ndarray | None = None
        """The best prices so far; a guess here before the first `solve` saves passes."""

    def solve(self, tariff: Tariff) -> Plan:
        """A plan within `tolerance` of the best profit, or the best mix of 200 passes."""
        try:
            return self._solve(tariff)
        except RuntimeError:
            # Rarely, rounding spoils the master's inverse. A start without the kept plans takes another path.
            self._n_plans, self.prices = 0, None
            return self._solve(tariff)

    def _solve(self, tariff: Tariff) -> Plan:
        guess = tariff.prices[:, -1] if self.prices is None else self.prices
        self.prices = np.clip(guess, tariff.prices[:, 0], tariff.prices[:, -1])
        known = min(self._n_plans, _MOST_PLANS // 2)
        weights, cost, gap = _generate(
            self.batteries, tariff, self.prices, self._energy_kwh, self._cost, self._first_gain, known, self._tolerance
        )
        self._n_plans = weights.size
        used = np.flatnonzero(weights)
        return Plan(-cost, gap, np.einsum("p,pv->v", weights[used], self._first_gain[used]))


@allocating_kernel
def _generate(
    batteries: Batteries,
    tariff: Tariff,
    best_prices: np.ndarray,
    energy_kwh: np.ndarray,
    cost: np.ndarray,
    first_gain: np.ndarray,
    n_plans: int,
    tolerance: float,
) -> tuple[np.ndarray, float, float]:
    n = best_prices.size
    prices, flows, direction = best_prices.copy(), np.empty((2, n)), np.empty(n + 1)
    weights, floor, first = np.zeros(cost.size), -np.inf, n_plans
    basis = start_from(tariff, np.zeros((1, n)), 0)
    while True:
        cost[n_plans] = -respond(batteries, prices, prices, flows, first_gain[n_plans])
        value = reduced = cost[n_plans]
        for slot in range(n):
            energy_kwh[n_plans, slot] = flows[0, slot] - flows[1, slot]
            value += prices[slot] * energy_kwh[n_plans, slot] + _least_markup(tariff, slot, prices[slot])
            reduced += basis.dual[slot] * energy_kwh[n_plans, slot]
        if value > floor:
            floor = value
            for slot in range(n):
                best_prices[slot] = prices[slot]
        helps = n_plans == first or reduced < basis.dual[n] - 1e-7 * abs(basis.dual[n])
        if n_plans == first:
            basis = start_from(tariff, energy_kwh, first)
        n_plans += 1
        improve(basis, tariff, energy_kwh[:n_plans], cost[:n_plans], direction)

        weights[:] = 0.0
        for row in range(n + 1):
            if basis.variable[row] >= n:
                weights[basis.variable[row] - n] = max(basis.value[row], 0.0)
        weights /= weights.sum()
        total = _mix_cost(tariff, energy_kwh, cost, weights[:n_plans])
        if total - floor <= tolerance * abs(total) + 1e-7 or n_plans == cost.size:
            return weights[:n_plans], total, total - floor
        for slot in range(n):
            price = basis.dual[slot] + (_SMOOTHING if helps else 0.0) * (best_prices[slot] - basis.dual[slot])
            prices[slot] = min(max(price, tariff.prices[slot, 0]), tariff.prices[slot, -1])


@kernel
def _least_markup(tariff: Tariff, slot: int, price: float) -> float:
    """The least, over all energies, of the tariff's cost less their cost at `price`."""
    j = 0
    while j < tariff.breaks_kwh.shape[1] - 1 and tariff.prices[slot, j + 1] < price:
        j += 1
    return energy_cost(tariff, slot, tariff.breaks_kwh[slot, j]) - price * tariff.breaks_kwh[slot, j]


@kernel
def _mix_cost(tariff: Tariff, energy_kwh: np.ndarray, cost: np.ndarray, weights: np.ndarray) -> float:
    total = 0.0
    for plan in range(weights.size):
        total += weights[plan] * cost[plan]
    for slot in range(energy_kwh.shape[1]):
        energy = 0.0
        for plan in range(weights.size):
            energy += weights[plan] * energy_kwh[plan, slot]
        total += energy_cost(tariff, slot, energy)
    return total
