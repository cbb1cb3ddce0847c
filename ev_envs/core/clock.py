"""The local time of each slot, as numpy's datetime64[m]: what tariffs and daily profiles go by."""

import numpy as np

from ev_envs.core.stays import SLOT_MINUTES, SLOTS_PER_DAY, SLOTS_PER_HOUR

SATURDAY = 5  # as `weekday` counts; the workdays are those before it
_PUBLISHED_AT_SLOT = 13 * SLOTS_PER_HOUR  # of the day before, as day-ahead markets do
_DAY_MINUTES = 24 * 60


def steady_clock(day: np.datetime64, n_slots: int) -> np.ndarray:
    """The slots from a day's midnight, where the clocks do not change."""
    first = _minutes(np.asarray(day)).item()
    return np.arange(first, first + n_slots * SLOT_MINUTES, SLOT_MINUTES).view("datetime64[m]")


def slot_of_day(clock: np.ndarray) -> np.ndarray:
    """0 at midnight."""
    return _minutes(clock) % _DAY_MINUTES // SLOT_MINUTES


def weekday(clock: np.ndarray) -> np.ndarray:
    """0 on a Monday."""
    return (_minutes(clock) // _DAY_MINUTES + 3) % 7  # 1970 began on a Thursday


def month(clock: np.ndarray) -> np.ndarray:
    """0 in January."""
    return clock.astype("datetime64[M]").astype(np.int64) % 12


def day_by_slot(day: tuple[float, ...]) -> np.ndarray:
    """The mean in each slot of a day's evenly spaced values."""
    return np.repeat(day, SLOTS_PER_DAY).reshape(SLOTS_PER_DAY, -1).mean(axis=1)


def published_until(slot: np.ndarray | int) -> np.ndarray | int:
    """The first slot whose value a file of prices or of carbon has not yet published."""
    return ((slot - _PUBLISHED_AT_SLOT) // SLOTS_PER_DAY + 2) * SLOTS_PER_DAY


def as_published(values: np.ndarray, slot: int) -> np.ndarray:
    """From this slot on, with slots counted from a midnight. What is not yet published repeats the last day that is."""
    known = published_until(slot)
    if known >= values.size:
        return values[slot:]
    guess = np.resize(values[known - SLOTS_PER_DAY : known], values.size - known)
    return np.concatenate([values[slot:known], guess])


def _minutes(clock: np.ndarray) -> np.ndarray:
    return clock.astype("datetime64[m]", copy=False).view(np.int64)
