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
    has_come: np.ndarray  # for each vehicle of the fleet
    peak_kw: float  # so far
    trips: tuple[Trip, ...]  # from which the day's was drawn
    forecasts: tuple[Stays, ...] = ()  # with charging records: other days, or other draws

    def sample_arrivals(self, rng: np.random.Generator) -> Stays:
        """A forecast: stays for the vehicles that have not come yet, drawn as the env draws them."""
        if self.forecasts:
            stays = self.forecasts[rng.integers(len(self.forecasts))]
            return stays.select(stays.arrival > self.slot)
        stays = draw_scenario(rng, self.config, self.trips, self.slot).stays
        return stays.select(~self.has_come[stays.vehicle] & (stays.arrival > self.slot))
