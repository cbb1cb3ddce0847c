"""Visits to one site's chargers, as generated days and charging records both give them."""

from typing import NamedTuple

import numpy as np

_MOST_SHIFT_SLOTS = 4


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

    def scaled(self, scale: float) -> "Visits":
        """That many times the visits. A further one is a copy that comes up to an hour sooner or later.

        The choice is always the same, and a larger scale has all the visits of a smaller one.
        """
        if scale == 1:
            return self
        rng, n_visits = np.random.default_rng(0), self.arrival.size
        turn = (rng.permutation(n_visits) + 0.5) / n_visits
        shifts = rng.integers(-_MOST_SHIFT_SLOTS, _MOST_SHIFT_SLOTS + 1, (int(np.ceil(scale)), n_visits))
        shifts[0] = 0
        copy, which = np.nonzero(turn < scale - np.arange(len(shifts))[:, None])
        if not which.size:
            raise ValueError(f"option demand_scale={scale:g} leaves none of the {n_visits:,} records")
        picked, shift = self.select(which), shifts[copy, which]
        moved = picked._replace(
            arrival=picked.arrival + shift, declared=picked.declared + shift, leave=picked.leave + shift
        )
        return moved.select(np.argsort(moved.arrival, kind="stable"))

    def most_at_once(self) -> int:
        """How many chargers they need."""
        gone = np.searchsorted(np.sort(self.leave), self.arrival, side="right")
        return int((np.arange(1, self.arrival.size + 1) - gone).max())
