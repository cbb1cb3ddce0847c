"""The arrays of a batch of episodes, besides the fleet's."""

from typing import NamedTuple

import numpy as np

from ev_envs.core.cost import COSTS
from ev_envs.core.interface import Interface
from ev_envs.feeder.config import FeederConfig
from ev_envs.feeder.flow import Limits, make_phasors
from ev_envs.feeder.grid import N_PHASES, Grid

TERMS = (
    *("power_kw", "import_kw", "loss_kw", "unserved_kwh", "limit_excess_kwh", "energy_cost", "loss_cost"),
    *("lowest_voltage_pu", "highest_voltage_pu", "transformer_loading", "line_loading"),
    *COSTS,
)
POWER_KW, IMPORT_KW, LOSS_KW, UNSERVED, EXCESS, ENERGY_COST, LOSS_COST = range(7)
LOWEST_VOLTAGE, HIGHEST_VOLTAGE, TRANSFORMER_LOADING, LINE_LOADING = range(7, 11)

# The columns of `State.given`. From `SHOWN` on they are the shared numbers of the observation.
PRICE, SUNSHINE, FORECAST_KW, SHOWN = range(4)


class State(NamedTuple):
    """The first axis of each array is the episode's row."""

    slot: np.ndarray
    given: np.ndarray  # [row, slot, column], with a further slot for the last observation
    house_kw: np.ndarray  # [row, slot, house]
    last_house_kw: np.ndarray  # [row, house]
    house_kva: np.ndarray  # [row, house, phase], for each kW of the house
    panels_kwp: np.ndarray  # [row, node, phase]
    vehicle_house: np.ndarray  # [row, car]
    vehicle_phases: np.ndarray  # [row, car, phase]
    agent_terms: np.ndarray  # as in `Simulation`, with a car as an agent
    phasors: np.ndarray  # [row, table of `flow`, ...], as last solved
    sizes: np.ndarray  # likewise
    idle_phasors: np.ndarray  # scratch space for the flow without the cars
    idle_sizes: np.ndarray
    work: np.ndarray  # scratch space of `solve_flow`. A call uses that of its first row, which so stays in the cache
    worst_kw: np.ndarray  # more of it
    series: np.ndarray  # [row, slot, term]


class Settings(NamedTuple):
    """The options that the kernels need."""

    limits: Limits
    unserved_price_per_kwh: float  # in the reward, as is the next
    excess_price_per_kwh: float
    reward_scale: float
    interface: Interface


def limits_of(config: FeederConfig) -> Limits:
    return Limits(config.least_voltage_pu, config.most_voltage_pu, float(config.most_loading))


def make_state(config: FeederConfig, grid: Grid, n_rows: int, n_shown: int) -> State:
    """Empty arrays."""
    n_nodes, n_houses = grid.parent.size, grid.house_node.size
    return State(
        slot=np.zeros(n_rows, np.int64),
        given=np.zeros((n_rows, config.n_slots + 1, SHOWN + n_shown)),
        house_kw=np.zeros((n_rows, config.n_slots, n_houses), np.float32),
        last_house_kw=np.zeros((n_rows, n_houses), np.float32),
        house_kva=np.zeros((n_rows, n_houses, N_PHASES), complex),
        panels_kwp=np.zeros((n_rows, n_nodes, N_PHASES)),
        vehicle_house=np.zeros((n_rows, config.n_evs), np.int64),
        vehicle_phases=np.zeros((n_rows, config.n_evs, N_PHASES)),
        agent_terms=np.zeros((n_rows, 2, config.n_evs)),
        phasors=make_phasors(grid, n_rows),
        sizes=np.zeros((n_rows, 2, n_nodes, N_PHASES)),
        idle_phasors=make_phasors(grid, n_rows),
        idle_sizes=np.zeros((n_rows, 2, n_nodes, N_PHASES)),
        work=make_phasors(grid, n_rows),
        worst_kw=np.zeros((n_rows, grid.n_feeders, 2, N_PHASES)),
        series=np.zeros((n_rows, config.n_slots, len(TERMS))),
    )
