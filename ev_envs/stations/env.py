"""The entry points of `EVStationSelect-v0`."""

import numpy as np

from ev_envs.core.env import Env
from ev_envs.core.vector import VectorEnv
from ev_envs.stations.simulation import StationsSimulation


class StationsEnv(Env):
    """Each step sends one vehicle to a station, which schedules it to flatten its own load."""

    simulation_class = StationsSimulation

    def action_masks(self) -> np.ndarray:
        """The stations that have room for this vehicle and can meet its target."""
        self._require_reset("action_masks()")
        return np.array(self.simulation.action_mask)[0]


class StationsVectorEnv(VectorEnv):
    """Many days of `StationsEnv` at once."""

    simulation_class = StationsSimulation

    def action_masks(self) -> np.ndarray:
        """A row of `StationsEnv.action_masks` for each day."""
        return np.array(self.simulation.action_mask)
