"""A DC optimal power flow in cvxpy that shares no code with ours: bus angles in place of shift factors.

Costs and limits come from the net's tables, and branches from pandapower's DC power flow.
"""

import copy

import cvxpy as cp
import numpy as np
import pandapower as pp
from scipy import sparse

OVERLOAD_PRICE, LOST_LOAD_PRICE = 1000.0, 5000.0


def reference_lmps(net, buses, base_load, power_mw, limit_mw):
    """The LMPs per MWh at `buses`, if these draw `power_mw` and the branches have the limits `limit_mw`."""
    net = copy.deepcopy(net)
    units = list(_units(net))
    for kind, index, _ in units:
        if kind != "ext_grid":
            net[kind].loc[index, "p_mw"] = 0.0
    full_load_mw = net.load.p_mw * net.load.scaling * net.load.in_service
    net.load["scaling"] *= base_load
    pp.rundcpp(net)
    case, place = net._ppc["internal"], net._pd2ppc_lookups["bus"]
    n_buses = len(case["bus"])

    def at(bus_indices):
        n_columns = len(bus_indices)
        return sparse.eye(len(net._ppc["bus"]), format="csc")[:n_buses, place[list(bus_indices)]].reshape(
            n_buses, n_columns
        )

    units = [(kind, index, row) for kind, index, row in units if place[row.bus] < n_buses]
    power = cp.Variable(len(units))
    least, most = (np.array([row.get(limit, np.nan) for *_, row in units], float) for limit in ("min_p_mw", "max_p_mw"))
    constraints = [power[least > -1e8] >= least[least > -1e8], power[most < 1e8] <= most[most < 1e8]]
    fixed = net.gen[net.gen.in_service]  # the others' power is now 0
    sign = np.array([-1 if kind in ("load", "storage") else 1 for kind, *_ in units])
    demand = (
        case["bus"][:, 2].real + case["bus"][:, 4].real + at(buses) @ power_mw - at(fixed.bus) @ fixed.p_mw.to_numpy()
    )

    branch = case["branch"].real
    lines = np.arange(len(branch))
    leaves, enters = (
        sparse.csr_matrix((np.ones(lines.size), (lines, ends)), (lines.size, n_buses))
        for ends in branch[:, :2].T.astype(int)
    )
    angle, flow, lost = cp.Variable(n_buses), cp.Variable(lines.size), cp.Variable()
    reactance = branch[:, 3] * np.where(branch[:, 8] == 0, 1, branch[:, 8])
    shift = np.radians(branch[:, 9]) * net.sn_mva
    constraints += [cp.multiply(reactance, flow) == (leaves - enters) @ angle - shift, angle[0] == 0]
    shares = at(net.load.bus) @ full_load_mw.to_numpy()
    supply = at([row.bus for *_, row in units]) @ cp.multiply(sign, power) + lost * shares / shares.sum()
    balance = demand + (leaves - enters).T @ flow == supply
    limited = limit_mw < 1e8
    penalties = LOST_LOAD_PRICE * cp.abs(lost)
    if limited.any():
        penalties += OVERLOAD_PRICE * cp.sum(cp.pos(cp.abs(flow[limited]) - limit_mw[limited]))
    problem = cp.Problem(cp.Minimize(_cost(net, units, power) + penalties), [*constraints, balance])
    problem.solve(solver="CLARABEL", tol_gap_rel=1e-10, tol_gap_abs=1e-10)
    assert problem.status.startswith("optimal")
    return balance.dual_value[place[list(buses)]]


def _units(net):
    for kind in ("ext_grid", "gen", "sgen", "load", "storage"):
        for index, row in net[kind].iterrows():
            stated = row.get("controllable")
            controllable = stated if stated in (True, False) else kind == "gen"
            if row.in_service and (controllable or kind == "ext_grid"):
                yield kind, index, row


def _cost(net, units, power):
    column = {(kind, index): place for place, (kind, index, _) in enumerate(units)}
    square, linear = np.zeros((2, len(units)))
    for row in net.poly_cost.itertuples():
        if (row.et, row.element) in column:
            square[column[row.et, row.element]] = row.cp2_eur_per_mw2
            linear[column[row.et, row.element]] = row.cp1_eur_per_mw
    cost = square @ cp.square(power) + linear @ power if square.any() else linear @ power
    for row in net.pwl_cost.itertuples():
        if (row.et, row.element) in column:
            own, last_slope = power[column[row.et, row.element]], None
            for start, _, slope in row.points:
                cost += slope * own if last_slope is None else (slope - last_slope) * cp.pos(own - start)
                last_slope = slope
    return cost
