"""Take from a pandapower net what a DC optimal power flow needs. Importing this file takes seconds."""

import copy
import json
import logging
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandapower
import pandapower.networks
from pandapower.converter.pypower import to_ppc
from pandapower.pypower import idx_brch, idx_bus, idx_cost, idx_gen
from pandapower.pypower.makeBdc import makeBdc
from pandapower.pypower.makePTDF import makePTDF
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

MAX_BUSES = 3000
_LINEAR_COST_RISE = 1e-3  # per MWh over a linear unit's whole range: it makes the dispatch unique


def read_net(source: Any) -> dict[str, np.ndarray]:
    """The fields of `Grid` for a net, a name in `pandapower.networks` or a JSON path."""
    net = _open(source)
    _check_elements(net)
    case = _convert(net)
    bus, branch = case["bus"].real, case["branch"].real
    position = net._pd2ppc_lookups["bus"]
    connected = net.bus.index[position[net.bus.index] < len(bus)].to_numpy(np.int64)
    ends = branch[:, [idx_brch.F_BUS, idx_brch.T_BUS]].astype(np.int64)
    if connected_components(coo_matrix((np.ones(len(ends)), ends.T), (len(bus), len(bus))), directed=False)[0] > 1:
        raise ValueError("option grid: the net falls into separate islands; it needs one connected grid")

    load_mw = _load_mw(net, position, len(bus))
    ptdf = makePTDF(case["baseMVA"], bus, branch, using_sparse_solver=True)
    bus_shift, line_shift = makeBdc(bus, branch)[2:4]
    # With the loads as the slack, a shortage is shed from all of them pro rata.
    ptdf -= (ptdf @ (load_mw / load_mw.sum()))[:, None]
    factors = np.vstack([np.ones(len(bus)), ptdf])
    fixed_mw = factors @ (bus[:, idx_bus.PD] + bus[:, idx_bus.GS] - load_mw + bus_shift * case["baseMVA"])
    fixed_mw[1:] -= line_shift * case["baseMVA"]
    generator_bus, generators = _generators(case)
    return {
        "factors": factors,
        "fixed_mw": fixed_mw,
        "load_mw": load_mw,
        "rating_mw": branch[:, idx_brch.RATE_A],
        "line_ends": ends,
        "generator_bus": generator_bus,
        "generators": generators,
        "bus_index": connected,
        "bus_position": position[connected],
        "coordinates": _coordinates(net, position, connected, len(bus)),
    }


def _open(source: Any) -> Any:
    if isinstance(source, pandapower.pandapowerNet):
        return copy.deepcopy(source)
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"option grid: should be a pandapower net, its name or its path, not {type(source).__name__}")
    builder = getattr(pandapower.networks, source, None) if isinstance(source, str) else None
    if not callable(builder) and not Path(source).is_file():
        raise ValueError(f"option grid={str(source)!r} is neither a file nor a net of pandapower.networks, like case30")
    try:
        net = builder() if callable(builder) else pandapower.from_json(str(source))
    except Exception as error:  # pandapower raises many kinds, UserWarning among them
        raise ValueError(f"option grid={str(source)!r} cannot be read as a pandapower net: {error}") from error
    if not isinstance(net, pandapower.pandapowerNet):
        raise ValueError(f"option grid={str(source)!r} does not give a pandapower net")
    return net


def _check_elements(net: Any) -> None:
    if len(net.bus) > MAX_BUSES:
        raise ValueError(f"option grid: the net has {len(net.bus):,} buses; the limit is {MAX_BUSES:,}")
    if not net.ext_grid.in_service.any() and not (net.gen.slack & net.gen.in_service).any():
        raise ValueError("option grid: the net has no slack; add an ext_grid, or set slack=True on a gen")
    if net.poly_cost.empty and net.pwl_cost.empty:
        raise ValueError("option grid: the net has no generator costs; add them with pandapower.create_poly_cost")
    if net.dcline.in_service.any():
        raise ValueError("option grid: the net has DC lines, which the OPF does not model; take them out of service")
    costs = (net.poly_cost, net.pwl_cost)
    priced = {(kind, element) for table in costs for kind, element in zip(table.et, table.element, strict=True)}
    for kind in ("ext_grid", "gen"):
        units = net[kind][net[kind].in_service]
        if kind == "gen" and "controllable" in units:
            units = units[units.controllable.ne(False)]
        if unpriced := [index for index in units.index if (kind, index) not in priced]:
            raise ValueError(f"option grid: {kind} {unpriced[0]} has no cost; add it with pandapower.create_poly_cost")


def _convert(net: Any) -> dict[str, Any]:
    # pandapower logs remarks on voltage limits, which a DC flow does not have.
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        return to_ppc(net, mode="opf", init="flat")
    except Exception as error:
        raise ValueError(f"option grid: pandapower cannot set up an OPF on the net: {error}") from error
    finally:
        logger.setLevel(level)


def _load_mw(net: Any, position: np.ndarray, n_buses: int) -> np.ndarray:
    loads = net.load[net.load.in_service]
    if "controllable" in loads:
        loads = loads[loads.controllable.ne(True)]
    load_mw = np.bincount(position[loads.bus], loads.p_mw * loads.scaling, minlength=n_buses)[:n_buses]
    if not load_mw.sum() > 0:
        raise ValueError("option grid: the net has no load; add some with pandapower.create_load")
    return load_mw


def _generators(case: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's bus and its rows of `Network.generators`. Each piece of a piecewise cost is a unit."""
    units = []
    for generator, cost in zip(case["gen"].real, case["gencost"], strict=False):
        bus, least, most = generator[[idx_gen.GEN_BUS, idx_gen.PMIN, idx_gen.PMAX]]
        terms = cost[idx_cost.COST :]
        if cost[idx_cost.MODEL] == idx_cost.POLYNOMIAL:
            square, linear = np.r_[0, 0, terms[: int(cost[idx_cost.NCOST])]][-3:-1]
            units.append((bus, square, linear, least, most))
            continue
        power, money = terms[: 2 * int(cost[idx_cost.NCOST])].reshape(-1, 2).T
        slopes = np.diff(money) / np.diff(power)
        if (np.diff(slopes) < 0).any():
            raise ValueError("option grid: a piecewise cost has a falling marginal price; the OPF needs convex costs")
        edges = np.r_[least, np.clip(power[1:-1], least, most), most]
        units.append((bus, 0, slopes[0], least, edges[1]))
        units += [(bus, 0, slope, 0, width) for slope, width in zip(slopes[1:], np.diff(edges)[1:], strict=True)]
    bus, square, linear, least, most = np.array(units, dtype=np.float64).T
    if (square < 0).any():
        raise ValueError("option grid: a cost has a negative quadratic term; the OPF needs convex costs")
    span = np.clip(most - least, 1, 1e4)
    response = np.where(square > 0, 0.5 / np.where(square > 0, square, 1), span / _LINEAR_COST_RISE)
    return bus.astype(np.int64), np.array([linear, response, least, most])


def _coordinates(net: Any, position: np.ndarray, connected: np.ndarray, n_buses: int) -> np.ndarray:
    """Where to draw each bus: the net's geodata if it is complete, else on a circle."""
    coordinates = np.full((n_buses, 2), np.nan)
    for index, place in net.bus.geo[connected].dropna().items():
        coordinates[position[index]] = json.loads(place)["coordinates"][:2]
    if np.isnan(coordinates).any():
        angle = np.linspace(0, 2 * np.pi, n_buses, endpoint=False)
        return np.column_stack([np.cos(angle), np.sin(angle)])
    return coordinates
