"""The master problem of the decomposition: the cheapest mix of known fleet plans under a tariff.

A primal simplex whose slot energies have piecewise linear costs. It is solved tens of thousands of times an
episode with a few pivots each, where a call into an LP library would cost more than the solving.
"""

from typing import NamedTuple

import numpy as np

from ev_envs.core.kernels import allocating_kernel, kernel

_MOST_PIVOTS = 3000


class Tariff(NamedTuple):
    """A convex cost of each slot's net energy that is 0 at 0."""

    breaks_kwh: np.ndarray  # [slot, break], rising
    prices: np.ndarray  # [slot, break + 1], rising: piece `j` ends at break `j`


class Basis(NamedTuple):
    """A vertex. Row `t` says that slot `t`'s energy is the mix's; the last says that the weights sum to 1."""

    variable: np.ndarray  # of each row: a slot's energy, or `n_slots` + a plan's index
    value: np.ndarray
    inverse: np.ndarray
    is_basic: np.ndarray  # of each slot's energy
    piece: np.ndarray  # the piece that a basic energy is in; the break that another is at
    dual: np.ndarray  # the slots' prices, then the cost of a plan that would break even


@allocating_kernel
def start_from(tariff: Tariff, energy_kwh: np.ndarray, plan: int) -> Basis:
    """The vertex that uses one plan alone."""
    n = energy_kwh.shape[1]
    variable, value, inverse = np.arange(n + 1), np.ones(n + 1), np.eye(n + 1)
    variable[n] = n + plan
    piece = np.zeros(n, np.int64)
    for slot in range(n):
        value[slot] = inverse[slot, n] = energy_kwh[plan, slot]
        for edge in tariff.breaks_kwh[slot]:
            piece[slot] += edge <= value[slot]
    return Basis(variable, value, inverse, np.ones(n, np.bool_), piece, np.zeros(n + 1))


@kernel
def energy_cost(tariff: Tariff, slot: int, energy_kwh: float) -> float:
    """What the tariff asks for a slot's net energy."""
    cost = tariff.prices[slot, 0] * energy_kwh
    for j in range(tariff.breaks_kwh.shape[1]):
        edge = tariff.breaks_kwh[slot, j]
        cost += (tariff.prices[slot, j + 1] - tariff.prices[slot, j]) * (max(energy_kwh - edge, 0.0) - max(-edge, 0.0))
    return cost


@kernel
def improve(basis: Basis, tariff: Tariff, energy_kwh: np.ndarray, cost: np.ndarray, direction: np.ndarray) -> None:
    """Pivot to the best mix of the plans `energy_kwh[plan, slot]`, each with a `cost` of its own."""
    n = basis.piece.size
    for _ in range(_MOST_PIVOTS):
        entering, sign = _choose(basis, tariff, energy_kwh, cost)
        if entering < 0:
            return
        for row in range(n + 1):
            total = basis.inverse[row, min(entering, n)]
            if entering >= n:
                for slot in range(n):
                    total -= basis.inverse[row, slot] * energy_kwh[entering - n, slot]
            direction[row] = total
        _pivot(basis, tariff, entering, sign, direction)


@kernel
def _choose(basis: Basis, tariff: Tariff, energy_kwh: np.ndarray, cost: np.ndarray) -> tuple[int, int]:
    """Update the duals. Returns the variable to move and which way, or -1 at the optimum."""
    n, dual = basis.piece.size, basis.dual
    dual[:] = 0.0
    for row in range(n + 1):
        variable = basis.variable[row]
        slope = cost[variable - n] if variable >= n else tariff.prices[variable, basis.piece[variable]]
        for j in range(n + 1):
            dual[j] += slope * basis.inverse[row, j]
    entering, sign, best = -1, 1, 1e-9
    for slot in range(n):
        if not basis.is_basic[slot]:
            up = dual[slot] - tariff.prices[slot, basis.piece[slot] + 1]
            down = tariff.prices[slot, basis.piece[slot]] - dual[slot]
            if max(up, down) > best:
                entering, sign, best = slot, 1 if up > down else -1, max(up, down)
    if entering >= 0:
        return entering, sign
    best = 1e-8 * (1 + abs(dual[n]))
    for plan in range(cost.size):
        saving = dual[n] - cost[plan]
        for slot in range(n):
            saving -= dual[slot] * energy_kwh[plan, slot]
        if saving > best:
            entering, best = n + plan, saving
    return entering, 1


@kernel
def _edge(tariff: Tariff, slot: int, index: int) -> float:
    if index < 0:
        return -np.inf
    return tariff.breaks_kwh[slot, index] if index < tariff.breaks_kwh.shape[1] else np.inf


@kernel
def _pivot(basis: Basis, tariff: Tariff, entering: int, sign: int, direction: np.ndarray) -> None:
    n = basis.piece.size
    origin, length, leaving, largest = 0.0, np.inf, -1, 0.0
    if entering < n:
        origin = tariff.breaks_kwh[entering, basis.piece[entering]]
        length = abs(_edge(tariff, entering, basis.piece[entering] + sign) - origin)
    for row in range(n + 1):
        largest = max(largest, abs(direction[row]))
    for row in range(n + 1):
        rate, variable = -sign * direction[row], basis.variable[row]
        if abs(rate) <= (1e-9 if variable < n else 1e-13) * largest or (variable >= n and rate > 0):
            continue
        limit = 0.0 if variable >= n else _edge(tariff, variable, basis.piece[variable] - (rate < 0))
        room = max((limit - basis.value[row]) / rate, 0.0)
        if room < length or (room == length and leaving >= 0 and abs(rate) > abs(direction[leaving])):
            length, leaving = room, row
    if length == np.inf:
        raise RuntimeError("the master problem lost its accuracy")
    for row in range(n + 1):
        basis.value[row] -= sign * length * direction[row]
    if leaving < 0:
        basis.piece[entering] += sign
        return
    left = basis.variable[leaving]
    if left < n:
        basis.is_basic[left] = False
        basis.piece[left] -= int(sign * direction[leaving] > 0)
    if entering < n:
        basis.is_basic[entering] = True
        basis.piece[entering] += int(sign > 0)
    basis.variable[leaving], basis.value[leaving] = entering, origin + sign * length
    pivot_row = basis.inverse[leaving]
    for j in range(n + 1):
        pivot_row[j] /= direction[leaving]
    for row in range(n + 1):
        if row != leaving and direction[row] != 0:
            other, factor = basis.inverse[row], direction[row]
            for j in range(n + 1):
                other[j] -= factor * pivot_row[j]
