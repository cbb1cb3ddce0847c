"""What the operator knows in a slot."""

import dataclasses

import numpy as np

from ev_envs.core.stays import Stays
from ev_envs.core.view import PluggedVehicles, View
from ev_envs.parking.config import ParkingConfig
from ev_envs.parking.motion import Trip
from ev_envs.parking.scenario import draw_scenario

__all__ = ["ParkingView"]


@dataclasses.dataclass(frozen=True)
class ParkingView(View):
    """What the operator of `EVParkingLot-v0` knows.

    Attributes:
        slot: The slot of 15 minutes for which to act. Slot 0 starts at 07:00.
        vehicles: The plugged vehicles. A vehicle's group is its lot.
        has_come: For each vehicle of the fleet, whether it has arrived today.
        peak_kw: The highest total power of all the lots so far.
        trips: The drive cycles from which the day's trip to the lots was drawn.
        forecasts: With charging records, the stays of other days or of other draws; otherwise empty.
            `sample_arrivals` draws from them.
    """

    config: ParkingConfig
    slot: int
    vehicles: PluggedVehicles
    has_come: np.ndarray
    peak_kw: float
    trips: tuple[Trip, ...]
    forecasts: tuple[Stays, ...] = ()

    def sample_arrivals(self, rng: np.random.Generator) -> Stays:
        """A forecast: stays for the vehicles that have not come yet, drawn as the env draws them."""
        if self.forecasts:
            stays = self.forecasts[rng.integers(len(self.forecasts))]
            return stays.select(stays.arrival > self.slot)
        stays = draw_scenario(rng, self.config, self.trips, self.slot).stays
        return stays.select(~self.has_come[stays.vehicle] & (stays.arrival > self.slot))
