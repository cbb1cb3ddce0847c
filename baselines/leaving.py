"""How likely a driver is to leave before the declared departure, judged by the forecast days of charging records."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ev_envs.core.stays import SLOTS_PER_DAY, Stays

_SLOTS = np.arange(SLOTS_PER_DAY)
_WINDOW = np.ones(5)  # a single day has too few early leavers to judge each slot alone


class EarlyLeaving(NamedTuple):
    """A smoothed Kaplan-Meier estimate, by the slots that are left of a declared stay."""

    hazard: np.ndarray  # [slots left]: the chance that a driver who has stayed until then leaves then

    @classmethod
    def of(cls, days: Sequence[Stays]) -> Self:
        """From the stays of some days. With none, or no early leaver among them, nobody leaves early."""
        n_left, n_came = np.zeros(SLOTS_PER_DAY + 1), np.zeros(SLOTS_PER_DAY + 1)
        for stays in days:
            n_left += np.bincount(stays.departure - stays.leave, minlength=n_left.size)
            n_came += np.bincount(stays.departure - stays.arrival, minlength=n_came.size)
        n_present = n_left.cumsum() - n_came.cumsum()
        n_left[0] = n_present[0] = 0.0  # to leave on time is not to leave early
        hazard = np.convolve(n_left, _WINDOW, "same") / np.maximum(np.convolve(n_present, _WINDOW, "same"), 1)
        hazard[0] = 0.0
        return cls(hazard)

    def chance_gone(self, start: np.ndarray, departure: np.ndarray) -> np.ndarray:
        """[stay, slot]: the chance that a vehicle which is there in the slot `start` has left early by a slot."""
        slots_left = np.maximum(departure[:, None] - _SLOTS, 0)
        hazard = np.where(start[:, None] < _SLOTS, self.hazard[slots_left], 0.0)
        return 1 - np.cumprod(1 - hazard, axis=1)

    def share_lost(self, start: np.ndarray, departure: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """[stay, period]: the expected share that is never delivered, of energy spread over a period of the stay."""
        is_due = (start[:, None] <= _SLOTS) & (departure[:, None] > _SLOTS)
        in_period = ((edges[:-1] <= _SLOTS[:, None]) & (edges[1:] > _SLOTS[:, None])).astype(float)
        return (self.chance_gone(start, departure) * is_due) @ in_period / np.maximum(is_due @ in_period, 1)
