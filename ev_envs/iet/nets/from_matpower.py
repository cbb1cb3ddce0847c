"""Read a MATPOWER `.m` file, such as those of PGLib-OPF.

Its tables are used as they are. The way through a pandapower net would lose cases that state no voltage levels.
"""

import re
from pathlib import Path

import numpy as np
from matpowercaseframes.reader import parse_file
from pandapower.pypower import idx_brch, idx_bus, idx_cost, idx_gen

from ev_envs.iet.nets.case import Case, Unit, check_size, piecewise_units, polynomial_unit

_DC_LINE_STATUS = 2
_ENDS = [idx_brch.F_BUS, idx_brch.T_BUS]


def read_matpower(path: Path) -> Case:
    """The case in a file of format version 2. Its buses keep the file's numbers."""
    text = _plain_text(path)
    bus = _table(text, "bus", idx_bus.GS)
    check_size(len(bus))
    branch = _table(text, "branch", idx_brch.BR_STATUS)
    gen = _table(text, "gen", idx_gen.PMIN)
    costs = _table(text, "gencost", idx_cost.COST)
    if len(costs) not in (len(gen), 2 * len(gen)):  # a second half is for reactive power
        raise ValueError(f"mpc.gencost has {len(costs)} rows for {len(gen)} generators")
    if parse_file("dcline", text) and _table(text, "dcline", _DC_LINE_STATUS)[:, _DC_LINE_STATUS].any():
        raise ValueError("the case has DC lines (mpc.dcline), which the OPF does not model; set their status to 0")
    if unknown := {*branch[:, _ENDS].flat, *gen[:, idx_gen.GEN_BUS]} - {*bus[:, idx_bus.BUS_I]}:
        raise ValueError(f"a branch or generator is at bus {min(unknown):g}, which mpc.bus does not have")

    bus = bus[bus[:, idx_bus.BUS_TYPE] != idx_bus.NONE]
    if not (bus[:, idx_bus.BUS_TYPE] == idx_bus.REF).any():
        raise ValueError("the case has no slack; give one bus the type 3")
    numbers = bus[:, idx_bus.BUS_I].astype(np.int64)
    position = {number: place for place, number in enumerate(numbers.tolist())}
    bus[:, idx_bus.BUS_I] = np.arange(len(bus))
    branch = branch[(branch[:, idx_brch.BR_STATUS] > 0) & np.isin(branch[:, _ENDS], numbers).all(axis=1)]
    branch[:, _ENDS] = np.vectorize(position.get, otypes=[np.int64])(branch[:, _ENDS])
    units = []
    for row, (generator, cost) in enumerate(zip(gen, costs, strict=False), 1):
        if generator[idx_gen.GEN_STATUS] > 0 and generator[idx_gen.GEN_BUS] in position:
            limits_mw = generator[idx_gen.PMIN], generator[idx_gen.PMAX]
            units += _units(f"generator {row}", position[generator[idx_gen.GEN_BUS]], limits_mw, cost)
    return Case(
        base_mva=_table(text, "baseMVA", 0)[0, 0],
        bus=bus,
        branch=branch,
        load_mw=bus[:, idx_bus.PD].clip(min=0),  # a negative demand is a fixed infeed
        units=units,
        bus_index=numbers,
        bus_position=np.arange(len(bus)),
    )


def _plain_text(path: Path) -> str:
    """The file as the parser needs it: no comments or commas, and a line for each row."""
    text = re.sub(r"%.*", "", path.read_text(encoding="utf-8", errors="replace"))
    if change := re.search(r"mpc\.(?:bus|branch|gen|gencost)\s*\([^=;]*\)\s*=(?!=)", text):
        raise ValueError(
            f"the file changes its tables by MATLAB code ({change[0]} ...), which is not run here; "
            "load it in MATPOWER and write it out with savecase"
        )
    return re.sub(r"\.\.\..*\n", " ", text).replace(",", " ").replace(";", ";\n")


def _table(text: str, name: str, last_column: int) -> np.ndarray:
    rows = parse_file(name, text)
    if not rows:
        raise ValueError(f"the file has no mpc.{name}; it must be a MATPOWER case of version 2, with costs")
    try:
        table = np.array(rows, np.float64)
    except ValueError:
        raise ValueError(f"mpc.{name} has rows of different lengths, or a cell that is not a plain number") from None
    if table.shape[1] <= last_column:
        raise ValueError(f"mpc.{name} has {table.shape[1]} columns, and needs {last_column + 1}")
    return table


def _units(name: str, bus: int, limits_mw: tuple[float, float], cost: np.ndarray) -> list[Unit]:
    is_polynomial = cost[idx_cost.MODEL] == idx_cost.POLYNOMIAL
    n_terms = int(cost[idx_cost.NCOST]) * (1 if is_polynomial else 2)
    terms = cost[idx_cost.COST :][:n_terms]
    if terms.size < n_terms:
        raise ValueError(f"{name} has a cost with {terms.size} of the {n_terms} numbers that it announces")
    if is_polynomial:
        *higher, square, linear, _ = np.r_[0, 0, 0, terms]
        if any(higher):
            raise ValueError(f"{name} has a cost of a degree above 2")
        return [polynomial_unit(name, bus, limits_mw, square, linear)]
    power_mw, money = terms.reshape(-1, 2).T
    if power_mw.size < 2 or (np.diff(power_mw) <= 0).any():
        raise ValueError(f"{name} has a piecewise cost without two or more points of rising power")
    return piecewise_units(name, bus, limits_mw, power_mw[1:-1], np.diff(money) / np.diff(power_mw))
