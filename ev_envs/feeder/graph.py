"""The street as a graph."""

import numpy as np

from ev_envs.core.graph import GridGraph
from ev_envs.feeder.flow import CURRENT_KW, VOLTAGE_PU
from ev_envs.feeder.grid import Grid
from ev_envs.feeder.observation import VOLTAGE_UNIT
from ev_envs.feeder.state import State


def graph_of(grid: Grid, state: State, row: int, least_voltage_pu: float) -> GridGraph:
    """The flow is the last slot's. Lines point away from the busbar."""
    n_buses, sizes = grid.parent.size, state.sizes[row]
    voltages = (sizes[VOLTAGE_PU] - least_voltage_pu) / VOLTAGE_UNIT
    of_buses = {
        **{f"voltage_{phase}": values for phase, values in zip("abc", voltages.T, strict=True)},
        "loading": sizes[CURRENT_KW].max(axis=1) / grid.rating_kw,
        "houses_kw": 0.1 * np.bincount(grid.house_node, state.last_house_kw[row], n_buses),
    }
    drop = grid.impedance[1:] * 100 / VOLTAGE_UNIT  # under 100 kW on one phase
    of_lines = {"resistance": drop.real, "reactance": drop.imag, "loading": of_buses["loading"][1:]}
    ends = np.column_stack([grid.parent[1:], np.arange(1, n_buses)])
    return GridGraph(of_buses, of_lines, ends, grid.house_node[state.vehicle_house[row]])
