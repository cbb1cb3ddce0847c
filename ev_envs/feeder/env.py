"""The entry points of `EVFeeder-v0`."""

from typing import Any, cast

from ev_envs.core.env import Env
from ev_envs.core.vector import VectorEnv
from ev_envs.feeder.simulation import FeederSimulation


class FeederEnv(Env):
    """A street's cars charge at the lowest cost that its low-voltage grid allows."""

    simulation_class = FeederSimulation

    def to_pandapower(self) -> Any:
        """The net with the last slot's loads, ready for `pandapower.runpp_3ph`."""
        self._require_reset("to_pandapower()")
        return cast(FeederSimulation, self.simulation).to_pandapower(0)


class FeederVectorEnv(VectorEnv):
    """Many episodes of `FeederEnv` at once."""

    simulation_class = FeederSimulation
