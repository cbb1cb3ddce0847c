"""The arrays of a batch of days, besides the fleet's."""

from typing import NamedTuple

import numpy as np

from ev_envs.core.cost import COSTS
from ev_envs.core.interface import Interface
from ev_envs.core.stays import SLOTS_PER_DAY

TERMS = ("power_kw", "peak_rise_kw", "unserved_kwh", "limit_excess_kwh", "early_shortfall_kwh", *COSTS)
POWER_KW, PEAK_RISE_KW, UNSERVED, LIMIT_EXCESS, EARLY_SHORTFALL = range(5)


class State(NamedTuple):
    """The first axis of each array is the day's row."""

    slot: np.ndarray
    lot_kw: np.ndarray  # [row, slot, lot]
    sums: np.ndarray  # [row, term] so far; the peak's rises sum to the running peak
    agent_terms: np.ndarray  # as in `Simulation`


class Settings(NamedTuple):
    """The options that the kernels need."""

    limit_start: int
    limit_stop: int
    lots_per_limit: int
    each_limit_kw: float
    unserved_penalty_kw_per_kwh: float
    reward_scale: float
    early_shortfall_price: float
    interface: Interface


def make_state(n_rows: int, n_lots: int) -> State:
    """Empty arrays."""
    shapes = ((SLOTS_PER_DAY, n_lots), (len(TERMS),), (2, n_lots))
    return State(np.zeros(n_rows, np.int64), *(np.zeros((n_rows, *shape)) for shape in shapes))
