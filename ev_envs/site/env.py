"""The entry points of `EVChargingSite-v0` and `-v1`."""

from ev_envs.core.env import Env
from ev_envs.core.vector import VectorEnv
from ev_envs.site.simulation import SiteSimulation, SiteV1Simulation


class SiteEnv(Env):
    """One site charges its visitors' vehicles for as low an electricity bill as it can."""

    simulation_class = SiteSimulation


class SiteVectorEnv(VectorEnv):
    """Many episodes of `SiteEnv` at once."""

    simulation_class = SiteSimulation


class SiteV1Env(SiteEnv):
    """`SiteEnv` with generated needs that tell nothing of when a driver will really leave."""

    simulation_class = SiteV1Simulation


class SiteV1VectorEnv(SiteVectorEnv):
    """Many episodes of `SiteV1Env` at once."""

    simulation_class = SiteV1Simulation
