"""What the vehicle whose turn it is and the stations know."""

import dataclasses
import math

import numpy as np

from ev_envs.core.view import View
from ev_envs.stations.config import StationsConfig
from ev_envs.stations.scenario import NOT_GIVEN


@dataclasses.dataclass(frozen=True)
class StationsView(View):
    """Arrays have an entry a station."""

    config: StationsConfig
    action_mask: np.ndarray
    target_kwh: float
    least_kw: float
    most_kw: float
    distance_km: np.ndarray
    arrival_kwh: np.ndarray
    start: np.ndarray
    end: np.ndarray  # the slot after the window's last
    maintenance_per_hour: np.ndarray
    labour_per_hour: np.ndarray
    load_kw: np.ndarray  # [station, slot], with the vehicles served so far
    home_kwh: float = math.nan  # the vehicle's energy on leaving home
    n_to_come: int = 0  # vehicles after this one
    capacity: np.ndarray = dataclasses.field(default_factory=NOT_GIVEN.copy)
    occupancy: np.ndarray = dataclasses.field(default_factory=NOT_GIVEN.copy)  # [station, slot]: places taken
