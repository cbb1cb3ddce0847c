"""PettingZoo envs over the same simulations. Needs the extra `multi-agent`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

import gymnasium
import numpy as np
from gymnasium import spaces

from ev_envs import ENV_IDS, plain_id, simulation_class
from ev_envs.core.agents import Agents
from ev_envs.extras import require

__all__ = ["UnitsEnv", "parallel_env"]

if TYPE_CHECKING:
    from pettingzoo import ParallelEnv
else:
    ParallelEnv = require("pettingzoo", "multi-agent").ParallelEnv


class UnitsEnv(ParallelEnv):
    """An agent for each aggregator or lot. It observes the shared numbers, its own block and its own vehicles.

    In `EVFeeder-v0` an agent is a house, and sees only the shared numbers and its own car's block.

    Under `control="priority"`, its action is its set point and then its own vehicles' priorities.
    The agents' rewards sum to the single-agent env's: an aggregator or a house gets its own profit, and a lot an
    equal share. Each one's `info["cost"]` is an equal share too.
    """

    def __init__(self, env_id: str, render_mode: str | None = None, **options: Any) -> None:
        env_id = plain_id(env_id)
        self._agent_name = simulation_class(env_id).agent_name
        if self._agent_name is None:
            fitting = [other for other in ENV_IDS if simulation_class(other).agent_name]
            raise ValueError(f"{env_id!r} has no multi-agent form: choose {' or '.join(fitting)}")
        self.env = cast(
            Any,
            gymnasium.make(
                env_id, render_mode=render_mode, **{**simulation_class(env_id).agent_options, **options}
            ).unwrapped,
        )
        """The single-agent env that is stepped."""
        self.metadata = {**self.env.metadata, "name": env_id, "is_parallelizable": True}
        self.render_mode, self.state_space = render_mode, self.env.observation_space
        self._units = Agents(self.env.action_space)
        self.possible_agents = self._units.names.copy()
        self.agents: list[str] = []
        self.observation_spaces, self.action_spaces = self._units.observation_spaces, self._units.action_spaces

    def observation_space(self, agent: str) -> spaces.Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict | None = None) -> tuple[dict, dict]:
        """Of `options` only `scenario` is used; PettingZoo requires that others pass."""
        scenario = {"scenario": options["scenario"]} if options and "scenario" in options else None
        observation, _ = self.env.reset(seed=seed, options=scenario)
        self.agents = self.possible_agents.copy()
        return self._units.split(observation), {agent: {} for agent in self.agents}

    def step(self, actions: Mapping[str, Any]) -> tuple[dict, dict, dict, dict, dict]:
        if not self.agents:
            raise gymnasium.error.ResetNeeded("call reset() before step()")
        agents = self.agents
        observation, _, ended, _, info = self.env.step(self._units.join(actions))
        prefix = f"{self._agent_name}_"
        by_agent = {name.removeprefix(prefix): info[name].tolist() for name in self.env.simulation.details}
        rewards, costs = self.env.simulation.agent_terms[0].tolist()
        infos: dict[str, Any] = {
            agent: {name: values[i] for name, values in by_agent.items()} | {"cost": costs[i]}
            for i, agent in enumerate(agents)
        }
        if ended:
            self.agents = []
            for agent in agents:
                infos[agent]["metrics"] = dict(info["metrics"])
        flags = dict.fromkeys(agents, ended), dict.fromkeys(agents, False)
        return self._units.split(observation), dict(zip(agents, rewards, strict=True)), *flags, infos

    def state(self) -> np.ndarray:
        """The single-agent observation, for a central critic."""
        return self.env.simulation.observation[0].copy()

    def render(self) -> Any:
        return self.env.render()

    def close(self) -> None:
        self.env.close()


def parallel_env(env_id: str, **options: Any) -> UnitsEnv:
    """The multi-agent form of an id that has aggregators, lots or houses, with the keywords of `gym.make`."""
    return UnitsEnv(env_id, **options)
