"""The transmission grid as a graph."""

import numpy as np

from ev_envs.core.graph import GridGraph
from ev_envs.iet.grid import Grid
from ev_envs.iet.network import FIXED_MW, LOAD_MW
from ev_envs.iet.state import State


def graph_of(grid: Grid, state: State, row: int) -> GridGraph:
    """Prices and flows are those of the last slot's OPF, and 0 before the first."""
    network, dual, slot = grid.network, state.dual[row], state.slot[row]
    cost, response, least_mw, most_mw = network.generators
    output_mw = (response * (-network.generator_factors @ dual - cost)).clip(least_mw, most_mw)
    demand_mw = network.limits[FIXED_MW] + state.base_load[row, slot - 1] * network.limits[LOAD_MW]
    demand_mw += state.power_kw[row] / 1000 @ network.aggregator_factors
    flow_mw = (output_mw @ network.generator_factors - demand_mw)[1:] if slot else np.zeros(dual.size - 1)
    of_lines = {"limit_mw": grid.limit_mw / 1000, "loading": flow_mw / grid.limit_mw}
    return GridGraph({"lmp": -dual @ grid.factors / 100}, of_lines, grid.line_ends, grid.aggregator_positions)
