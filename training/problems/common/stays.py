"""What tells whether a driver will leave before the declared time.

That depends on how long the stay has lasted, which a vehicle's block does not show. So a rule remembers the arrivals.
"""

import math

import numpy as np

from ev_envs.core.kernels import allocating_kernel, kernel
from ev_envs.core.stays import SLOT_HOURS
from training.problems.common.rule import Memory
from training.problems.common.vehicles import HOURS, LAXITY, LEAST, MOST, TIME_LEFT, full_power_hours

N_TRAITS = 9
_ARRIVAL, _DEPARTURE = range(2)
_WORKING_HOURS = 7.0
_MORNING, _AFTERNOON, _EVENING = 8.0, 15.0, 18.0  # by the clock
_FAR_HOURS = 4.0  # being further past one of those times tells no more


class Arrivals:
    """When the vehicle at each place came."""

    def __init__(self, n_places: int) -> None:
        self._times = Memory(2, n_places)
        self.stayed_hours = np.zeros((0, n_places))
        """By episode and place, as of the last `note`. It means nothing for an empty place."""

    def note(self, vehicles: np.ndarray, hour: np.ndarray) -> None:
        """Call this in each slot. `hour` counts from the episode's start."""
        times = self._times.recall(hour == 0)
        _note_arrivals(vehicles, hour, times)
        self.stayed_hours = hour[:, None] - times[:, _ARRIVAL]


@kernel
def _note_arrivals(vehicles: np.ndarray, hour: np.ndarray, times: np.ndarray) -> None:
    """A stay is new if its place had another declared departure. An empty place's is the present hour."""
    for row in range(len(vehicles)):
        for place in range(vehicles.shape[1]):
            departure = hour[row] + HOURS * vehicles[row, place, TIME_LEFT]
            if abs(departure - times[row, _DEPARTURE, place]) > SLOT_HOURS / 2:
                times[row, _ARRIVAL, place], times[row, _DEPARTURE, place] = hour[row], departure


@allocating_kernel
def weigh_traits(vehicles: np.ndarray, stayed_hours: np.ndarray, clock: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """What the traits of its stay add to the patience of each vehicle that can wait. Each spreads over about 1."""
    patience = np.zeros(stayed_hours.shape)
    for row in range(len(vehicles)):
        for place in range(vehicles.shape[1]):
            vehicle, stayed = vehicles[row, place], stayed_hours[row, place]
            if vehicle[MOST] <= vehicle[LEAST]:
                continue
            needed, left, laxity = full_power_hours(vehicle), HOURS * vehicle[TIME_LEFT], HOURS * vehicle[LAXITY]
            traits = (
                math.log(needed + SLOT_HOURS),
                stayed / 2,
                max(stayed + needed - _WORKING_HOURS, 0.0),  # it would be done only after a working day
                max(clock[row] + needed - _AFTERNOON, 0.0) / 2,  # or only late in the day
                2 * math.log(stayed + left),  # the declared stay
                3 * stayed / (stayed + laxity + SLOT_HOURS),  # the share of its slack that is gone
                min(max(clock[row] - stayed - _MORNING, 0.0), _FAR_HOURS) / 2,  # it came late
                min(max(clock[row] + left - _EVENING, 0.0), _FAR_HOURS) / 2,  # it declared a late departure
                1 / (laxity + 2 * SLOT_HOURS),
            )
            for trait in range(N_TRAITS):
                patience[row, place] += weights[row, trait] * traits[trait]
    return patience
