"""The charging stays of one episode."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ev_envs.core.kernels import allocating_kernel

SLOT_MINUTES = 15
SLOT_HOURS = SLOT_MINUTES / 60
SLOTS_PER_HOUR = 60 // SLOT_MINUTES
SLOTS_PER_DAY = 24 * SLOTS_PER_HOUR

# The rows of a pair of tables, `whole` and `real`, that hold the fields of `Stays`.
VEHICLE, ARRIVAL, DEPARTURE, LEAVE = range(4)
ENERGY, TARGET, CHARGE_KW, DISCHARGE_KW, FEE = range(5)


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

    @classmethod
    def of(cls, whole: np.ndarray, real: np.ndarray) -> "Stays":
        """From the two tables."""
        return cls(whole[0], whole[1], whole[2], whole[3], real[0], real[1], real[2], real[3], real[4])

    def frozen(self) -> "Stays":
        """Make these stays read-only, for a view."""
        for field in self:
            field.flags.writeable = False
        return self

    def excused_kwh(self) -> np.ndarray:
        """The metered energy that an early leaver is not owed: what the rest of its declared stay could deliver."""
        return self.charge_kw * (self.departure - self.leave) * SLOT_HOURS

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
    """`fit_stays`, for stays given field by field."""
    whole = np.array([vehicle, arrival, departure, departure if leave is None else leave], np.int32)
    real = np.empty((FEE + 1, whole.shape[1]))
    for row, values in enumerate((energy_kwh, target_kwh, charge_kw, discharge_kw, fee_per_kwh)):
        real[row] = values
    return Stays.of(*fit_stays(whole, real, n_slots, float(efficiency)))


@allocating_kernel
def fit_stays(whole: np.ndarray, real: np.ndarray, n_slots: int, efficiency: float) -> tuple[np.ndarray, np.ndarray]:
    """Fit stays, given in whole slots, to an episode, and sort them by arrival.

    A target is lowered to what its stay can reach. A stay that crosses either end of the episode is cut
    there and the energy it needs is prorated; one that lies outside is dropped.
    """
    place = np.zeros(n_slots + 1, np.int64)  # of the next stay that arrives in each slot
    for stay in range(whole.shape[1]):
        first = max(whole[ARRIVAL, stay], 0)
        if first < min(whole[DEPARTURE, stay], whole[LEAVE, stay], n_slots):
            place[first + 1] += 1
    for slot in range(n_slots):
        place[slot + 1] += place[slot]
    new_whole, new_real = np.empty((LEAVE + 1, place[-1]), np.int32), np.empty((FEE + 1, place[-1]))
    for stay in range(whole.shape[1]):
        first, last = max(whole[ARRIVAL, stay], 0), min(whole[DEPARTURE, stay], n_slots)
        gone = min(whole[LEAVE, stay], last)
        if first >= gone:
            continue
        at = place[first]
        place[first] += 1
        new_whole[VEHICLE, at], new_whole[ARRIVAL, at] = whole[VEHICLE, stay], first
        new_whole[DEPARTURE, at], new_whole[LEAVE, at] = last, gone
        for field in range(FEE + 1):
            new_real[field, at] = real[field, stay]
        need = max(real[TARGET, stay] - real[ENERGY, stay], 0.0) / (whole[DEPARTURE, stay] - whole[ARRIVAL, stay])
        gain = min(need, real[CHARGE_KW, stay] * (efficiency * SLOT_HOURS))
        new_real[TARGET, at] = real[ENERGY, stay] + gain * (last - first)
    return new_whole, new_real


def group_starts(n_evs: int, n_groups: int) -> np.ndarray:
    """Split vehicles evenly: group `g` holds those from `starts[g]` up to `starts[g + 1]`."""
    return np.arange(n_groups + 1) * n_evs // n_groups


def group_of(vehicle: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The group of each vehicle."""
    return np.searchsorted(starts, vehicle, side="right") - 1
