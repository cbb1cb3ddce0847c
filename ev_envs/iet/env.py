"""The entry points of `EVAggIET-v0`."""

from ev_envs.core.env import Env
from ev_envs.core.vector import VectorEnv
from ev_envs.iet.simulation import IETSimulation


class IETEnv(Env):
    """Aggregators charge and discharge their fleets, trade with each other, and pay for their effect on LMPs."""

    simulation_class = IETSimulation


class IETVectorEnv(VectorEnv):
    """Many episodes of `IETEnv` at once."""

    simulation_class = IETSimulation
