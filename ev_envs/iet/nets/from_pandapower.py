"""Read a pandapower net.

pandapower converts its branches and fixed demand. Units and costs are read here from its tables, because its
converter gives the cost of a unit that is out of service to another unit.
"""

import copy
import json
import logging
from typing import Any

import numpy as np
import pandas as pd
from pandapower.converter.pypower import to_ppc

from ev_envs.iet.nets.case import UNLIMITED_MW, Case, Unit, check_size, piecewise_units, polynomial_unit

_GENERATORS = ("ext_grid", "gen")
_CONSUMERS = ("load", "storage")  # their power is positive when they draw it
_UNIT_KINDS = (*_GENERATORS, "sgen", *_CONSUMERS)
_LIMITS = ("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar")
_NOT_MODELLED = {"dcline": "DC lines", "line_dc": "DC lines", "vsc": "DC converters", "tcsc": "series compensators"}


def read_pandapower(net: Any) -> Case:
    """The part of a net that its slack supplies. The net is left as it is."""
    _check_elements(net)
    net = _with_defaults(net)
    converted, position = _convert(net)
    n_buses = len(converted["bus"])
    position = position[position < n_buses]
    units = [unit for kind in _UNIT_KINDS for unit in _units(net, kind, position)]
    loads = _in_use(net.load, position)
    loads = loads[~loads.controllable]
    return Case(
        base_mva=converted["baseMVA"],
        bus=converted["bus"].real,
        branch=converted["branch"].real,
        load_mw=np.bincount(position[loads.bus], loads.p_mw * loads.scaling, minlength=n_buses),
        units=units,
        bus_index=position.index.to_numpy(np.int64),
        bus_position=position.to_numpy(np.int64),
        coordinates=_coordinates(net, position, n_buses),
    )


def _check_elements(net: Any) -> None:
    check_size(len(net.bus))
    if not net.ext_grid.in_service.any() and not (net.gen.slack & net.gen.in_service).any():
        raise ValueError("the net has no slack; add an ext_grid, or set slack=True on a gen")
    if net.poly_cost.empty and net.pwl_cost.empty:
        raise ValueError("the net has no generator costs; add them with pandapower.create_poly_cost")
    for kind, words in _NOT_MODELLED.items():
        if kind in net and net[kind].in_service.any():
            raise ValueError(f"the net has {words} ({kind}), which the OPF does not model; take them out of service")


def _with_defaults(net: Any) -> Any:
    """A copy in which each unit has all its limits, if only as NaN, and says whether the OPF controls it."""
    net = copy.deepcopy(net)
    net.dcline = net.dcline.iloc[:0]
    net.ext_grid["controllable"] = True  # there the column is about the voltage alone
    for kind in _UNIT_KINDS:
        table = net[kind]
        for limit in _LIMITS:
            table[limit] = table[limit].astype(float) if limit in table else np.nan
        stated = table.get("controllable", pd.Series(pd.NA, table.index)).astype("boolean")
        table["controllable"] = stated.fillna(kind in _GENERATORS).astype(bool)
    return net


def _convert(net: Any) -> tuple[dict[str, Any], pd.Series]:
    """pandapower's internal case, without costs, and each bus's position in it."""
    bare = copy.copy(net)
    bare.poly_cost = net.poly_cost.iloc[:0]
    bare.pwl_cost = net.pwl_cost.iloc[:0]
    # pandapower logs remarks on voltage limits, which a DC flow does not have.
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        converted = to_ppc(bare, mode="opf", init="flat")
    except Exception as error:  # pandapower raises many kinds, UserWarning among them
        raise ValueError(f"pandapower cannot set up an OPF on the net: {error}") from error
    finally:
        logger.setLevel(level)
    buses = net.bus.index[net.bus.in_service]
    return converted, pd.Series(bare._pd2ppc_lookups["bus"][buses], buses)


def _in_use(table: pd.DataFrame, position: pd.Series) -> pd.DataFrame:
    return table[table.in_service & table.bus.isin(position.index)]


def _units(net: Any, kind: str, position: pd.Series) -> list[Unit]:
    """One kind's units. Those of `sgen`, `load` and `storage` that are not controllable are part of the demand."""
    units = []
    for element in _in_use(net[kind], position).itertuples():
        bus = int(position[element.bus])
        if element.controllable:
            units += _priced_units(net, kind, element, bus)
        elif kind == "gen":
            units.append(Unit(bus, 0.0, 0.0, element.p_mw, element.p_mw))
    return units


def _priced_units(net: Any, kind: str, element: Any, bus: int) -> list[Unit]:
    name = f"{kind} {element.Index}"
    polynomial, piecewise = (
        costs[(costs.et == kind) & (costs.element == element.Index)] for costs in (net.poly_cost, net.pwl_cost)
    )
    piecewise = piecewise[piecewise.power_type == "p"]
    if len(polynomial) + len(piecewise) > 1:
        raise ValueError(f"{name} has more than one cost")
    if polynomial.empty and piecewise.empty and kind in _GENERATORS:
        raise ValueError(f"{name} has no cost; add it with pandapower.create_poly_cost")
    least_mw = np.nan_to_num(element.min_p_mw, nan=-UNLIMITED_MW)
    most_mw = np.nan_to_num(element.max_p_mw, nan=UNLIMITED_MW)

    if piecewise.empty:
        square = polynomial.cp2_eur_per_mw2.sum(skipna=False)
        if kind in _CONSUMERS:
            square = abs(square)  # pandapower's OPF turns its sign round, so nets state a convex cost in either way
        units = [polynomial_unit(name, bus, (least_mw, most_mw), square, polynomial.cp1_eur_per_mw.sum(skipna=False))]
    else:
        starts_mw, ends_mw, slopes = np.array(piecewise.points.iloc[0], np.float64).T
        if not np.allclose(starts_mw[1:], ends_mw[:-1]):
            raise ValueError(f"{name} has a piecewise cost whose pieces do not join")
        units = piecewise_units(name, bus, (least_mw, most_mw), starts_mw[1:], slopes)
    return [_as_output(unit) for unit in units] if kind in _CONSUMERS else units


def _as_output(consumer: Unit) -> Unit:
    return consumer._replace(linear=-consumer.linear, least_mw=-consumer.most_mw, most_mw=-consumer.least_mw)


def _coordinates(net: Any, position: pd.Series, n_buses: int) -> np.ndarray | None:
    coordinates = np.full((n_buses, 2), np.nan)
    for index, place in net.bus.geo[position.index].dropna().items():
        coordinates[position[index]] = json.loads(place)["coordinates"][:2]
    return None if np.isnan(coordinates).any() else coordinates
