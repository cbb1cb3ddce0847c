"""What the operator knows in a slot."""

import dataclasses

import numpy as np

from ev_envs.core.stays import Stays
from ev_envs.core.view import PluggedVehicles, View
from ev_envs.parking.config import ParkingConfig
from ev_envs.parking.motion import Trip
from ev_envs.parking.scenario import draw_scenario


@dataclasses.dataclass(frozen=True)
class ParkingView(View):
    """A vehicle's group is its lot."""

    config: ParkingConfig
    slot: int
    vehicles: PluggedVehicles
    peak_kw: float  # so far
    trips: tuple[Trip, ...]  # from which the day's was drawn

    def sample_day(self, rng: np.random.Generator) -> Stays:
        """A forecast: another day from the same distribution."""
        return draw_scenario(rng, self.config, self.trips).stays
