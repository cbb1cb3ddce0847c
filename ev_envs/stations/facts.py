"""What `observation="full"` adds."""

import numpy as np

from ev_envs.core.interface import FactNames
from ev_envs.core.kernels import kernel
from ev_envs.core.observation import put
from ev_envs.stations.observation import SHARED_FEATURES, STATION_FEATURES
from ev_envs.stations.scenario import Scenario
from ev_envs.stations.schedule import Economy
from ev_envs.stations.state import State

_N_HOURS = 6

NAMES = FactNames(
    unit={
        **{f"price_{n + 1}": f"Its price in hour {n + 1} of the window, or in the last one" for n in range(_N_HOURS)},
        "mean_occupancy": "Its mean occupancy in the window, as a share of its capacity",
        "capacity": "Its capacity, as a share of an even part of all the vehicles",
    }
)
_N_SHARED, _N_DEFAULT = len(SHARED_FEATURES), len(STATION_FEATURES)


@kernel
def write_facts(days: Scenario, state: State, economy: Economy, rows: np.ndarray, observation: np.ndarray) -> None:
    """Fill the room that `observe` leaves after each station's numbers."""
    n_evs, n_stations = days.target_kwh.shape[1], state.mask.shape[1]
    for row in rows:
        vehicle, at = min(state.vehicle[row], n_evs - 1), _N_SHARED
        for station in range(n_stations):
            first, end = days.start[row, vehicle, station], days.end[row, vehicle, station]
            at += _N_DEFAULT
            for hour in range(first, first + _N_HOURS):
                load_kw = state.load_kw[row, station, min(hour, end - 1)]
                at = put(observation[row], at, (economy.base_price_per_kwh + economy.price_slope_per_kw * load_kw,))
            occupancy, capacity = (
                state.occupancy[row, station, first:end].sum() / (end - first),
                days.capacity[row, station],
            )
            at = put(observation[row], at, (occupancy / capacity, capacity * n_stations / n_evs))
