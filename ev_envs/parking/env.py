"""The entry points of `EVParkingLot-v0`."""

from ev_envs.core.env import Env
from ev_envs.core.vector import VectorEnv
from ev_envs.parking.simulation import ParkingSimulation


class ParkingEnv(Env):
    """Parking lots fill their vehicles with as low a regional peak as they can, under midday limits."""

    simulation_class = ParkingSimulation


class ParkingVectorEnv(VectorEnv):
    """Many days of `ParkingEnv` at once."""

    simulation_class = ParkingSimulation
