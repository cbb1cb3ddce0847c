"""The arrays of a batch of episodes, besides the fleet's."""

from typing import NamedTuple

import numpy as np

from ev_envs.core.cost import COSTS
from ev_envs.core.interface import Interface
from ev_envs.iet.config import IETConfig
from ev_envs.iet.grid import Grid

LEDGER = ("fee_income", "overstay_income", "grid_cost", "trade_cost", "lmp_charge", "wear_cost", "penalty")
"""An aggregator's accounts. Its profit is the two incomes less the five costs."""

ENERGIES = ("charged_kwh", "discharged_kwh", "traded_kwh", "unserved_kwh", "early_shortfall_kwh")
GRID_TERMS = ("binding_lines", "overload_kwh", "lost_load_kwh")
SUMMED_TERMS = ("profit", *LEDGER, *ENERGIES, *GRID_TERMS)
TERMS = (*SUMMED_TERMS, "power_kw", "trade_price_per_kwh", *COSTS)

# Rows of `State.tables`.
DAY_AHEAD, BUY, SELL, OVERSTAY, BASE_LMP, LMP_IMPACT = range(6)


class State(NamedTuple):
    """The first axis of each array is the episode's row. Powers and money include `ev_weight`."""

    slot: np.ndarray
    tables: np.ndarray  # [row, table, aggregator, slot]
    base_load: np.ndarray  # [row, slot]
    idle_excess_kwh: np.ndarray  # [row, slot]: the overload and the lost load if the aggregators draw nothing
    dual: np.ndarray  # [row, constraint] of the last OPF
    drawn_kw: np.ndarray  # [row, slot], by all the aggregators
    sums: np.ndarray  # [row, term] over the episode so far
    ledger: np.ndarray  # [row, aggregator, account] over the episode so far
    agent_terms: np.ndarray  # as in `Simulation`
    # The last slot's results, [row, aggregator]:
    profit: np.ndarray
    fee_income: np.ndarray
    power_kw: np.ndarray
    trade_kw: np.ndarray
    lmp_change: np.ndarray


class Settings(NamedTuple):
    """The options that the kernels need."""

    trading: bool
    ev_weight: float
    wear_cost_per_kwh: float
    unserved_penalty_per_kwh: float
    reward_scale: float
    early_shortfall_price: float
    interface: Interface


def make_state(n_rows: int, config: IETConfig, grid: Grid) -> State:
    """Empty arrays."""
    n_aggregators = len(grid.aggregator_buses)
    return State(
        np.zeros(n_rows, np.int64),
        np.zeros((n_rows, LMP_IMPACT + 1, n_aggregators, config.n_slots)),
        np.zeros((n_rows, config.n_slots)),
        np.zeros((n_rows, config.n_slots)),
        np.zeros((n_rows, grid.factors.shape[0])),
        np.zeros((n_rows, config.n_slots)),
        np.zeros((n_rows, len(TERMS))),
        np.zeros((n_rows, n_aggregators, len(LEDGER))),
        np.zeros((n_rows, 2, n_aggregators)),
        *(np.zeros((n_rows, n_aggregators)) for _ in range(5)),
    )
