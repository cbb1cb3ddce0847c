"""The energy of the trip to the lot, by the motion model (1)-(7)."""

import math
from typing import NamedTuple

import numpy as np

from ev_envs.parking.config import ParkingConfig

_GRAVITY = 9.81


class Trip(NamedTuple):
    """All that the model needs of a 1 Hz speed trace `v`, in m/s: on a constant slope it is linear in these."""

    seconds: float
    distance: float  # sum of v
    cubes: float  # sum of v^3
    acceleration: float  # sum of v(t) (v(t) - v(t - 1))

    @classmethod
    def of(cls, speed: np.ndarray) -> "Trip":
        return cls(speed.size - 1, speed.sum(), (speed**3).sum(), (speed[1:] * np.diff(speed)).sum())

    def energy_kwh(self, car: ParkingConfig) -> float:
        """As (6) is printed, braking returns all of its energy."""
        air = car.air_density_kg_m3 * car.frontal_area_m2 * car.drag_coefficient / 2  # (2)
        road = _GRAVITY * (car.rolling_coefficient * math.cos(car.slope_rad) + math.sin(car.slope_rad))  # (3), (4)
        joules = air * self.cubes + car.mass_kg * (road * self.distance + self.acceleration)
        return joules / car.drive_efficiency / 3.6e6


CYCLES = {
    "UDDS": Trip(1369, 11990, 2630301, 267.6),
    "IM240": Trip(240, 3152, 1029545, 59.9),
    "FTP": Trip(1874, 17769, 4549907, 372.9),
    "HD-UDDS": Trip(1060, 8935, 3228890, 115.5),
    "HWFET": Trip(765, 16507, 8540124, 34.2),
    "US06": Trip(600, 12888, 9926276, 292.0),
    "EUDC": Trip(400, 6955, 3583395, 28.5),
    "LA92": Trip(1435, 15797, 6019405, 454.3),
}


def possible_trips(config: ParkingConfig) -> tuple[Trip, ...]:
    """The trips from which each day draws one."""
    if config.speed_traces:
        from ev_envs.data import read_speed_trace  # pandas is slow to import

        return tuple(Trip.of(read_speed_trace(path, unit=config.speed_unit)) for path in config.speed_traces)
    return (CYCLES[config.drive_cycle],) if config.drive_cycle else tuple(CYCLES.values())
