"""The entry points of the Guangdong ids."""

from ev_envs.core.env import Env
from ev_envs.core.vector import VectorEnv
from ev_envs.guangdong.simulation import RealTimeSimulation, TwoPhaseSimulation


class RealTimeEnv(Env):
    """An aggregator charges its fleet against given day-ahead bids."""

    simulation_class = RealTimeSimulation


class RealTimeVectorEnv(VectorEnv):
    """Many days of `RealTimeEnv` at once."""

    simulation_class = RealTimeSimulation


class TwoPhaseEnv(Env):
    """An aggregator bids for each hour of tomorrow, then charges its fleet against those bids."""

    simulation_class = TwoPhaseSimulation


class TwoPhaseVectorEnv(VectorEnv):
    """Many days of `TwoPhaseEnv` at once."""

    simulation_class = TwoPhaseSimulation
