"""The charging stays of one episode."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

SLOT_MINUTES = 15
SLOT_HOURS = SLOT_MINUTES / 60
SLOTS_PER_HOUR = 60 // SLOT_MINUTES
SLOTS_PER_DAY = 24 * SLOTS_PER_HOUR


class Stays(NamedTuple):
    """One entry a stay, in order of arrival. Times are slots, and a stay ends before its last-named slot.

    One vehicle's stays never overlap. Energies are stored energy; powers are metered at the charger.
    """

    vehicle: np.ndarray
    arrival: np.ndarray
    departure: np.ndarray  # as declared; the target is due then
    leave: np.ndarray  # the end of charging: the departure, or sooner for an early leaver
    energy_kwh: np.ndarray  # on arrival
    target_kwh: np.ndarray
    charge_kw: np.ndarray
    discharge_kw: np.ndarray  # 0 without V2G
    fee_per_kwh: np.ndarray

    def select(self, which: np.ndarray) -> "Stays":
        """The stays picked by a mask or by indices."""
        return Stays(*(field[which] for field in self))


def make_stays(
    *,
    vehicle: np.ndarray,
    arrival: np.ndarray,
    departure: np.ndarray,
    energy_kwh: ArrayLike,
    target_kwh: ArrayLike,
    charge_kw: ArrayLike,
    discharge_kw: ArrayLike = 0.0,
    fee_per_kwh: ArrayLike = 0.0,
    leave: np.ndarray | None = None,
    n_slots: int,
    efficiency: float,
) -> Stays:
    """Fit stays, given in whole slots, to an episode.

    A target is lowered to what its stay can reach. A stay that crosses either end of the episode is cut
    there and the energy it needs is prorated; one that lies outside is dropped.
    """
    first, last = np.maximum(arrival, 0), np.minimum(departure, n_slots)
    gone = last if leave is None else np.minimum(leave, last)
    kept = np.flatnonzero(first < gone)
    kept = kept[np.argsort(first[kept].astype(np.uint16), kind="stable")]  # 16 bits: a radix sort

    def pick(values: ArrayLike) -> np.ndarray:
        array = np.asarray(values, dtype=np.float64)
        return array[kept] if array.ndim else np.full(kept.size, array)

    first, last, gone = first[kept], last[kept], gone[kept]
    energy, charge = pick(energy_kwh), pick(charge_kw)
    need_per_slot = np.maximum(pick(target_kwh) - energy, 0) / (departure - arrival)[kept]
    target = energy + np.minimum(need_per_slot, charge * (efficiency * SLOT_HOURS)) * (last - first)
    whole = (array.astype(np.int32) for array in (vehicle[kept], first, last, gone))
    return Stays(*whole, energy, target, charge, pick(discharge_kw), pick(fee_per_kwh))  # type: ignore[call-arg]


def group_starts(n_evs: int, n_groups: int) -> np.ndarray:
    """Split vehicles evenly: group `g` holds those from `starts[g]` up to `starts[g + 1]`."""
    return np.arange(n_groups + 1) * n_evs // n_groups


def group_of(vehicle: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The group of each vehicle."""
    return np.searchsorted(starts, vehicle, side="right") - 1
