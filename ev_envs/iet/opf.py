"""The DC optimal power flow (14)-(17), solved in its dual, whose few non-zero entries give the LMPs (19).

An active-set Newton method with an exact line search. Each multiplier is capped at a penalty price, which is
the same as letting a line overload, or load go unserved, at that price: so there is always a solution.
Where rounding keeps this method from finding it, `quadratic_program` does.
"""

import math
from typing import NamedTuple

import numpy as np

from ev_envs.core.kernels import allocating_kernel, kernel
from ev_envs.iet.network import COST, FIXED_MW, LEAST_MW, LIMIT_MW, LOAD_MW, MOST_MW, PRICE_CAP, RESPONSE, Network

_SOLVED_MW = 1e-7
_VIOLATED_MW = 1e-5
_MOST_ITERATIONS = 5000
_PATIENCE = 8  # Newton steps on one set of free constraints, before a miss may count as rounding
_PRICE_ROUNDING = 1e-15


class Workspace(NamedTuple):
    """Scratch arrays. After `solve`, `flow` holds each constraint's value."""

    demand: np.ndarray
    flow: np.ndarray
    price: np.ndarray  # at each generator
    price_change: np.ndarray
    free: np.ndarray  # the constraints whose multiplier is strictly between 0 and its cap
    sign: np.ndarray
    factors: np.ndarray  # [free constraint, generator]
    gradient: np.ndarray
    direction: np.ndarray
    hessian: np.ndarray


@allocating_kernel
def make_workspace(network: Network) -> Workspace:
    n_generators, n_constraints = network.generator_factors.shape
    most = min(n_constraints, n_generators + 8)
    return Workspace(
        np.empty(n_constraints),
        np.empty(n_constraints),
        np.empty(n_generators),
        np.empty(n_generators),
        np.empty(most, np.int64),
        np.empty(most),
        np.empty((most, n_generators)),
        np.empty(most),
        np.empty(most),
        np.empty((most, most)),
    )


def solve_many(network: Network, base_load: np.ndarray, power_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The aggregators' LMPs per MWh and the cost an hour, for each base load share and row of `power_mw`."""
    lmp, cost, unsolved, _ = _solve_each(network, base_load, power_mw)
    for case in unsolved.nonzero()[0]:
        from ev_envs.iet.quadratic_program import solve_by_library  # scipy's sparse arrays are slow to import

        output, flow, dual = solve_by_library(network, base_load[case], power_mw[case])
        lmp[case] = -network.aggregator_factors @ dual
        cost[case] = _cost(network, output, flow, dual)
    return lmp, cost


def idle_flow(network: Network, base_load: float) -> np.ndarray:
    """Each constraint's value under a share of the net's load, if the aggregators draw nothing."""
    no_power = np.zeros((1, len(network.aggregator_factors)))
    _, _, unsolved, flow = _solve_each(network, np.full(1, base_load), no_power)
    if not unsolved[0]:
        return flow
    from ev_envs.iet.quadratic_program import solve_by_library  # scipy's sparse arrays are slow to import

    return solve_by_library(network, base_load, no_power[0])[1]


@allocating_kernel
def _solve_each(
    network: Network, base_load: np.ndarray, power_mw: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each case's LMPs, its cost and whether it is unsolved; then the last case's flows."""
    work, dual = make_workspace(network), np.zeros(network.limits.shape[1])
    lmp, cost, unsolved = np.empty(power_mw.shape), np.empty(base_load.size), np.zeros(base_load.size, np.bool_)
    output = np.empty(work.price.size)
    for case in range(base_load.size):
        unsolved[case] = not solve(network, base_load[case], power_mw[case], dual, lmp[case], work)
        for i in range(output.size):
            output[i] = _output(network.generators, i, work.price[i])
        cost[case] = _cost(network, output, work.flow, dual)
    return lmp, cost, unsolved, work.flow


@kernel
def _cost(network: Network, output: np.ndarray, flow: np.ndarray, dual: np.ndarray) -> float:
    cost = 0.0
    for i in range(output.size):
        cost += output[i] * (network.generators[COST, i] + output[i] / (2 * network.generators[RESPONSE, i]))
    for c in range(dual.size):
        cost += dual[c] * flow[c] - abs(dual[c]) * network.limits[LIMIT_MW, c]  # the penalties
    return cost


@kernel
def solve(
    network: Network, base_load: float, power_mw: np.ndarray, dual: np.ndarray, lmp: np.ndarray, work: Workspace
) -> bool:
    """Move `dual` from its last value to the optimum, and write the aggregators' LMPs per MWh.

    Returns whether it got there. If not, the LMPs are NaN and `dual` is 0.
    """
    limits, demand = network.limits, work.demand
    for c in range(dual.size):
        demand[c] = limits[FIXED_MW, c] + base_load * limits[LOAD_MW, c]
    for aggregator in range(power_mw.size):
        _add(demand, power_mw[aggregator], network.aggregator_factors[aggregator])

    solved = _find_optimum(network, dual, work)
    lmp[:] = 0.0 if solved else np.nan
    for c in range(dual.size):
        if not solved:
            dual[c] = 0.0
        elif dual[c] != 0:
            _add(lmp, -dual[c], network.aggregator_factors[:, c])
    return solved


@kernel
def _find_optimum(network: Network, dual: np.ndarray, work: Workspace) -> bool:
    n_free = 0
    work.price[:] = 0.0
    for c in range(dual.size):
        if dual[c] != 0:
            _add(work.price, -dual[c], network.generator_factors[:, c])
            if abs(dual[c]) < network.limits[PRICE_CAP, c]:
                if n_free == work.free.size:
                    return False
                n_free = _release(network, work, n_free, c, math.copysign(1.0, dual[c]))

    steps = 0
    for _ in range(_MOST_ITERATIONS):
        if not math.isfinite(work.price[0]):
            return False
        close_mw = _SOLVED_MW if steps < _PATIENCE else _SOLVED_MW + _rounding_mw(network, work)
        if _find_gradient(network, work, n_free) > close_mw:
            _find_direction(network, work, n_free)
            n_free = _move(network, work, n_free, dual)
            steps += 1
            continue
        worst = _most_violated(network, work, dual, _VIOLATED_MW + close_mw - _SOLVED_MW)
        if worst < 0:
            return True
        if n_free == work.free.size:
            return False
        n_free = _release(network, work, n_free, worst, math.copysign(1.0, dual[worst] or work.flow[worst]))
        steps = 0
    return False


@kernel
def _rounding_mw(network: Network, work: Workspace) -> float:
    """How far the last digit of the prices moves the outputs. It matters with large units of linear cost."""
    total = 0.0
    for i in range(work.price.size):
        total += _response(network.generators, i, work.price[i]) * abs(work.price[i])
    return total * _PRICE_ROUNDING


@kernel
def _add(total: np.ndarray, weight: float, values: np.ndarray) -> None:
    for i in range(total.size):
        total[i] += weight * values[i]


@kernel
def _output(generators: np.ndarray, i: int, price: float) -> float:
    wanted = generators[RESPONSE, i] * (price - generators[COST, i])
    return min(max(wanted, generators[LEAST_MW, i]), generators[MOST_MW, i])


@kernel
def _response(generators: np.ndarray, i: int, price: float) -> float:
    wanted = generators[RESPONSE, i] * (price - generators[COST, i])
    return generators[RESPONSE, i] if (wanted > generators[LEAST_MW, i]) & (wanted < generators[MOST_MW, i]) else 0.0


@kernel
def _release(network: Network, work: Workspace, n_free: int, constraint: int, sign: float) -> int:
    work.free[n_free], work.sign[n_free] = constraint, sign
    for i in range(work.price.size):
        work.factors[n_free, i] = network.generator_factors[i, constraint]
    return n_free + 1


@kernel
def _find_gradient(network: Network, work: Workspace, n_free: int) -> float:
    """By how much each free constraint misses its limit. Returns the largest miss."""
    largest = 0.0
    for k in range(n_free):
        flow = -work.demand[work.free[k]]
        for i in range(work.price.size):
            flow += work.factors[k, i] * _output(network.generators, i, work.price[i])
        work.gradient[k] = flow - work.sign[k] * network.limits[LIMIT_MW, work.free[k]]
        largest = max(largest, abs(work.gradient[k]))
    return largest


@kernel
def _find_direction(network: Network, work: Workspace, n_free: int) -> None:
    """Newton's direction, by Cholesky. Where no generator responds it is long, and the line search cuts it."""
    lower, direction = work.hessian, work.direction
    for k in range(n_free):
        for j in range(k + 1):
            entry = 0.0
            for i in range(work.price.size):
                entry += work.factors[k, i] * work.factors[j, i] * _response(network.generators, i, work.price[i])
            ridge = 1e-9 + 1e-12 * abs(entry)  # without it, rounding explodes where binding lines depend on each other
            for i in range(j):
                entry -= lower[k, i] * lower[j, i]
            lower[k, j] = math.sqrt(max(entry, 0.0) + ridge) if j == k else entry / lower[j, j]
        direction[k] = work.gradient[k]
        for j in range(k):
            direction[k] -= lower[k, j] * direction[j]
        direction[k] /= lower[k, k]
    work.price_change[:] = 0.0
    for k in range(n_free - 1, -1, -1):
        for j in range(k + 1, n_free):
            direction[k] -= lower[j, k] * direction[j]
        direction[k] /= lower[k, k]
        _add(work.price_change, -direction[k], work.factors[k])


@kernel
def _move(network: Network, work: Workspace, n_free: int, dual: np.ndarray) -> int:
    """Step along the direction. A multiplier that reaches 0 or its cap stops being free."""
    longest, blocking, stop_at, slope = 1.0, -1, 0.0, 0.0
    for k in range(n_free):
        c, direction = work.free[k], work.direction[k]
        slope += work.gradient[k] * direction
        end = work.sign[k] * network.limits[PRICE_CAP, c] if direction * work.sign[k] > 0 else 0.0
        if direction != 0 and (end - dual[c]) / direction <= longest:
            longest, blocking, stop_at = max((end - dual[c]) / direction, 0.0), k, end
    length = _search_line(network.generators, work.price, work.price_change, slope, longest)
    _add(work.price, length, work.price_change)
    for k in range(n_free):
        dual[work.free[k]] += length * work.direction[k]
    if blocking < 0 or length < longest:
        return n_free
    dual[work.free[blocking]] = stop_at
    _release(network, work, blocking, work.free[n_free - 1], work.sign[n_free - 1])
    return n_free - 1


@kernel
def _search_line(generators: np.ndarray, price: np.ndarray, change: np.ndarray, slope: float, longest: float) -> float:
    """Where the dual's slope, piecewise linear and falling, reaches 0; or `longest`."""
    low, high, length = 0.0, longest, longest
    for _ in range(100):
        left, curvature = slope, 0.0
        for i in range(price.size):
            moved = price[i] + length * change[i]
            left -= change[i] * (_output(generators, i, moved) - _output(generators, i, price[i]))
            curvature += change[i] * change[i] * _response(generators, i, moved)
        if abs(left) <= 1e-6 * slope or (left > 0 and length == longest):
            break
        low, high = (length, high) if left > 0 else (low, length)
        newton = length + left / curvature if curvature > 0 else low
        length = newton if low < newton < high else (low + high) / 2
    return length


@kernel
def _most_violated(network: Network, work: Workspace, dual: np.ndarray, least_mw: float) -> int:
    """The constraint whose multiplier should most leave 0 or its cap, or -1."""
    flow = work.flow
    for c in range(flow.size):
        flow[c] = -work.demand[c]
    for i in range(work.price.size):
        output = _output(network.generators, i, work.price[i])
        if abs(output) > 0:
            _add(flow, output, network.generator_factors[i])
    worst, largest = -1, least_mw
    for c in range(flow.size):
        limit = network.limits[LIMIT_MW, c]
        violation = abs(flow[c]) - limit if dual[c] == 0 else limit - math.copysign(1.0, dual[c]) * flow[c]
        if violation > largest:
            worst, largest = c, violation
    return worst
