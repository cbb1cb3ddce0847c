"""The optimal power flow (14)-(17) by Clarabel, for the rare slot that `opf.solve` gives up on."""

import clarabel
import numpy as np
from scipy import sparse

from ev_envs.iet.network import FIXED_MW, LIMIT_MW, LOAD_MW, PRICE_CAP, Network

_VIOLATED_MW = 1e-5
_NO_LIMIT_MW = 1e8  # bounds this far out only spoil an interior-point method's scaling
_LINES_A_ROUND = 100


def solve_by_library(
    network: Network, base_load: float, power_mw: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The units' outputs, and each constraint's value and multiplier, as `opf.solve` means them.

    Few lines bind, so the problem starts with none and takes in those that its solution overloads.
    """
    limits = network.limits
    demand = limits[FIXED_MW] + base_load * limits[LOAD_MW] + power_mw @ network.aggregator_factors
    held = np.array([0])
    while True:
        output, held_dual = _solve_with(network, demand, held)
        flow = output @ network.generator_factors - demand
        excess = np.abs(flow) - limits[LIMIT_MW]
        excess[held] = 0.0
        worst = np.argsort(-excess)[:_LINES_A_ROUND]
        if excess[worst[0]] <= _VIOLATED_MW:
            break
        held = np.r_[held, worst[excess[worst] > _VIOLATED_MW]]
    dual = np.zeros(flow.size)
    dual[held] = held_dual
    # An interior point leaves each multiplier a little off 0 and off its cap: of it and its slack, the lesser is 0.
    excess = np.abs(flow) - limits[LIMIT_MW]
    dual[np.abs(dual) < -excess] = 0.0
    capped = limits[PRICE_CAP] - np.abs(dual) < excess
    dual[capped] = np.copysign(limits[PRICE_CAP], flow)[capped]
    return output, flow, dual


def _solve_with(network: Network, demand: np.ndarray, held: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The outputs and multipliers under the constraints `held`. The variables are outputs, flows and overloads."""
    cost, response, least_mw, most_mw = network.generators
    limit_mw, price_cap = network.limits[LIMIT_MW, held], network.limits[PRICE_CAP, held]
    each_unit, each_held = sparse.eye_array(cost.size, format="csr"), sparse.eye_array(held.size)
    is_fixed = least_mw == most_mw
    has_most = ~is_fixed & (most_mw < _NO_LIMIT_MW)
    has_least = ~is_fixed & (least_mw > -_NO_LIMIT_MW)
    equal = [
        ([sparse.csr_array(network.generator_factors[:, held].T), -each_held, None], demand[held]),
        ([each_unit[is_fixed], None, None], most_mw[is_fixed]),
    ]
    at_most = [
        ([None, each_held, -each_held], limit_mw),
        ([None, -each_held, -each_held], limit_mw),
        ([None, None, -each_held], np.zeros(held.size)),
        ([each_unit[has_most], None, None], most_mw[has_most]),
        ([-each_unit[has_least], None, None], -least_mw[has_least]),
    ]
    rows, right = zip(*equal, *at_most, strict=True)
    n_equal, n_at_most = (sum(side.size for _, side in group) for group in (equal, at_most))

    # In megawatts, large nets look infeasible to the solver. Dividing all powers and the cost keeps the multipliers.
    base_mw = max(np.abs(demand[held]).max(), 1.0)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_rel = settings.tol_feas = 1e-11
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix(sparse.diags_array(np.r_[base_mw / response, np.zeros(2 * held.size)])),
        np.r_[cost, np.zeros(held.size), price_cap],
        sparse.csc_matrix(sparse.block_array(list(rows))),
        np.concatenate(right) / base_mw,
        [clarabel.ZeroConeT(n_equal), clarabel.NonnegativeConeT(n_at_most)],
        settings,
    ).solve()
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        raise RuntimeError(f"Clarabel ended the optimal power flow as {solution.status}")
    return base_mw * np.array(solution.x[: cost.size]), np.array(solution.z[: held.size])
