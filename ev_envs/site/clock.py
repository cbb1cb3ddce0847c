"""The local time of each slot, as numpy's datetime64[m]: what tariffs and daily profiles go by."""

import numpy as np

from ev_envs.core.stays import SLOT_MINUTES

SATURDAY = 5  # as `weekday` counts; the workdays are those before it
_DAY_MINUTES = 24 * 60


def steady_clock(day: np.datetime64, n_slots: int) -> np.ndarray:
    """The slots from a day's midnight, where the clocks do not change."""
    return day + np.arange(n_slots) * np.timedelta64(SLOT_MINUTES, "m")


def slot_of_day(clock: np.ndarray) -> np.ndarray:
    """0 at midnight."""
    return _minutes(clock) % _DAY_MINUTES // SLOT_MINUTES


def weekday(clock: np.ndarray) -> np.ndarray:
    """0 on a Monday."""
    return (_minutes(clock) // _DAY_MINUTES + 3) % 7  # 1970 began on a Thursday


def month(clock: np.ndarray) -> np.ndarray:
    """0 in January."""
    return clock.astype("datetime64[M]").astype(np.int64) % 12


def _minutes(clock: np.ndarray) -> np.ndarray:
    return clock.astype("datetime64[m]", copy=False).view(np.int64)
