"""Visits to one site's chargers, as generated days and charging records both give them."""

from typing import NamedTuple

import numpy as np


class Visits(NamedTuple):
    """One entry a visit, in order of arrival. Times are slots, and a visit ends before its last-named slot."""

    arrival: np.ndarray
    declared: np.ndarray  # the departure that the driver announced
    leave: np.ndarray  # the real one
    need_kwh: np.ndarray
    charge_kw: np.ndarray

    def select(self, which: np.ndarray | slice) -> "Visits":
        """The visits picked by a mask, by indices or by a slice."""
        return Visits(*(field[which] for field in self))

    def most_at_once(self) -> int:
        """How many chargers they need."""
        gone = np.searchsorted(np.sort(self.leave), self.arrival, side="right")
        return int((np.arange(1, self.arrival.size + 1) - gone).max())
