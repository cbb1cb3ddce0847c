"""The arrays of a batch of days, besides the fleet's."""

from typing import NamedTuple

import numpy as np

from ev_envs.core.cost import COSTS
from ev_envs.core.interface import Interface
from ev_envs.core.stays import SLOTS_PER_DAY
from ev_envs.guangdong.config import HOURS

CMM, DIM = range(2)  # the fleet's groups

TOTALS = (
    *("profit", "cmm_revenue", "dim_revenue", "day_ahead_cost", "real_time_cost", "penalty"),
    *("cmm_kwh", "dim_kwh", "deviation_kwh", "hours_within_tolerance", "unserved_kwh", "early_shortfall_kwh"),
)
TERMS = (*TOTALS, *COSTS)
PROFIT, EARLY_SHORTFALL = TERMS.index("profit"), TERMS.index("early_shortfall_kwh")

# Rows of `State.hourly`.
DAY_AHEAD, EXPECTED, LOWEST, HIGHEST, CHANCE_DEARER, HINT, BID, USED = range(8)


class State(NamedTuple):
    """The first axis of each array is the day's row."""

    slot: np.ndarray  # from -24 while bidding
    hourly: np.ndarray  # [row, quantity, hour]
    real_time: np.ndarray  # [row, hour now, hour]: as known, or forecast, in the hour now
    drawn_kw: np.ndarray  # [row, slot]
    sums: np.ndarray  # [row, term] so far


class Settings(NamedTuple):
    """The options that the kernels need."""

    dim_response: float
    agreement_price_per_kwh: float
    service_tariff: float
    tolerance: float
    min_bid_kwh: float
    max_bid_kwh: float
    reward_scale: float
    early_shortfall_price: float
    interface: Interface


def make_state(n_rows: int) -> State:
    """Empty arrays."""
    shapes = ((USED + 1, HOURS), (HOURS, HOURS), (SLOTS_PER_DAY,), (len(TERMS),))
    return State(np.zeros(n_rows, np.int64), *(np.zeros((n_rows, *shape)) for shape in shapes))
