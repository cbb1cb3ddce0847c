"""What `observation="full"` adds."""

import numpy as np

from ev_envs.core.facts import GROUP_FACTS, VEHICLE_FACTS, Timetable
from ev_envs.core.interface import FactNames
from ev_envs.core.stays import SLOTS_PER_HOUR
from ev_envs.iet.state import BUY, DAY_AHEAD, LMP_IMPACT

_HOURS_AHEAD = (2, 4, 7, 10)  # day-ahead prices are always out at least 11 hours ahead
_HOURS_BACK = (1, 6)
_UNIT_PRICE_PER_KWH = 0.01

NAMES = FactNames(
    {"base_load_6h": "Base load 6 hours ahead"},
    {
        **GROUP_FACTS,
        **{
            f"day_ahead_{n}h": f"asinh of the day-ahead price in {n} hours less the real-time price now, in cents"
            for n in _HOURS_AHEAD
        },
        **{
            f"surprise_{n}h": f"The mean of the last {n} h of real-time less day-ahead price, likewise"
            for n in _HOURS_BACK
        },
        "lmp_impact_3h": "`lmp_impact` in 3 hours, likewise",
    },
    VEHICLE_FACTS,
)


def timetable(tables: np.ndarray, base_load: np.ndarray) -> Timetable:
    """`tables` is the row's part of the state. After the last slot, the prices stay those of that slot."""
    last = base_load.size - 1
    slots = np.minimum(np.arange(base_load.size + 1), last)

    def ahead(values: np.ndarray, hours: int) -> np.ndarray:
        return values[np.minimum(slots + hours * SLOTS_PER_HOUR, last)]

    day_ahead, price = tables[DAY_AHEAD].T, tables[BUY].T
    prices = {f"day_ahead_{hours}h": ahead(day_ahead, hours) - price[slots] for hours in _HOURS_AHEAD}
    surprises_before = np.pad(price - day_ahead, ((1, 0), (0, 0))).cumsum(axis=0)
    for hours in _HOURS_BACK:
        n_slots = hours * SLOTS_PER_HOUR
        since = np.maximum(slots - n_slots, 0)
        prices[f"surprise_{hours}h"] = (surprises_before[slots] - surprises_before[since]) / n_slots
    prices["lmp_impact_3h"] = ahead(tables[LMP_IMPACT].T, 3)
    squashed = {name: np.arcsinh(values / _UNIT_PRICE_PER_KWH) for name, values in prices.items()}
    return squashed | {"base_load_6h": ahead(base_load, 6)}
