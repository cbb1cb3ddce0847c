"""The entry points of `EVChargingSite-v0`."""

from ev_envs.core.env import Env
from ev_envs.core.vector import VectorEnv
from ev_envs.site.simulation import SiteSimulation


class SiteEnv(Env):
    """One site charges its visitors' vehicles for as low an electricity bill as it can."""

    simulation_class = SiteSimulation


class SiteVectorEnv(VectorEnv):
    """Many episodes of `SiteEnv` at once."""

    simulation_class = SiteSimulation
