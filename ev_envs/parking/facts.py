"""What `observation="full"` adds."""

from collections.abc import Sequence

import numpy as np

from ev_envs.core.facts import GROUP_FACTS, VEHICLE_FACTS, Timetable, arriving_kwh
from ev_envs.core.interface import FactNames
from ev_envs.core.stays import SLOTS_PER_DAY, SLOTS_PER_HOUR, Stays
from ev_envs.parking.config import ParkingConfig

NAMES = FactNames(
    {
        "progress_sin": "Sine of `progress`, as an angle of one turn a day",
        "progress_cos": "Its cosine",
        "come_kwh": "The need of the vehicles that have come today, in units of 10 kWh per vehicle",
        "usual_come_kwh": "Its mean at this time over 32 other days, drawn as the view's forecasts are",
        "usual_2h_kwh": "The mean need that comes within the next 2 hours on those days",
        "usual_to_come_kwh": "The mean need that comes at any later time on them",
    },
    GROUP_FACTS,
    VEHICLE_FACTS,
)
_SLOTS = np.arange(SLOTS_PER_DAY + 1)
_ANGLES = 2 * np.pi * _SLOTS / SLOTS_PER_DAY
_IN_2_HOURS = np.minimum(_SLOTS + 2 * SLOTS_PER_HOUR, SLOTS_PER_DAY)


def usual_come_kwh(days: Sequence[Stays]) -> np.ndarray:
    """For each slot, the mean need of those who have come by then."""
    return np.mean([arriving_kwh(stays, _SLOTS.size) for stays in days], axis=0).cumsum()


def timetable(config: ParkingConfig, stays: Stays, usual_kwh: np.ndarray) -> Timetable:
    """`usual_kwh` is the `usual_come_kwh` of other days."""
    per_vehicle = 1 / (10 * config.n_evs)
    usual = usual_kwh * per_vehicle
    return {
        "progress_sin": np.sin(_ANGLES),
        "progress_cos": np.cos(_ANGLES),
        "come_kwh": arriving_kwh(stays, _SLOTS.size).cumsum() * per_vehicle,
        "usual_come_kwh": usual,
        "usual_2h_kwh": usual[_IN_2_HOURS] - usual,
        "usual_to_come_kwh": usual[-1] - usual,
    }
