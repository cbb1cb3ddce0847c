"""The multi-agent forms of the same simulations: PettingZoo's, and a batched one. Needs the extra `multi-agent`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorWrapper
from gymnasium.vector.utils import batch_space

from ev_envs import ENV_IDS, plain_id, simulation_class
from ev_envs.core.agents import Agents
from ev_envs.core.cost import OWN_COST, OWN_REWARD
from ev_envs.core.observation import LIMIT
from ev_envs.core.spaces import UnitBox
from ev_envs.extras import require

__all__ = ["UnitsEnv", "UnitsVectorEnv", "parallel_env", "vector_env"]

if TYPE_CHECKING:
    from pettingzoo import ParallelEnv
else:
    ParallelEnv = require("pettingzoo", "multi-agent").ParallelEnv


class UnitsEnv(ParallelEnv):
    """An agent for each aggregator or lot. It observes the shared numbers, its own block and its own vehicles.

    In `EVFeeder-v0` an agent is a house, and sees only the shared numbers and its own car's block.

    Under `control="priority"`, its action is its set point and then its own vehicles' priorities.
    The agents' rewards sum to the single-agent env's, and so do their `info["cost"]`.
    """

    def __init__(self, env_id: str, render_mode: str | None = None, **options: Any) -> None:
        self._timed = gymnasium.make(plain_id(env_id), render_mode=render_mode, **_for_agents(env_id, options))
        self.env: Any = self._timed.unwrapped
        """The single-agent env that is stepped."""
        self.metadata = {**self.env.metadata, "name": plain_id(env_id), "is_parallelizable": True}
        self.render_mode, self.state_space = render_mode, self.env.observation_space
        self._units = Agents(self.env.action_space)
        self.possible_agents = self._units.names.copy()
        self.agents: list[str] = []
        seen, chosen = self._units.observation_space.shape[1:], self._units.action_space.shape[1:]
        self.observation_spaces = {agent: spaces.Box(-LIMIT, LIMIT, seen) for agent in self.possible_agents}
        self.action_spaces = {agent: UnitBox(*chosen) for agent in self.possible_agents}

    def observation_space(self, agent: str) -> spaces.Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict | None = None) -> tuple[dict, dict]:
        """Of `options` only `scenario` is used; PettingZoo requires that others pass."""
        scenario = {"scenario": options["scenario"]} if options and "scenario" in options else None
        observation, _ = self._timed.reset(seed=seed, options=scenario)
        self.agents = self.possible_agents.copy()
        return self._units.split(observation), {agent: {} for agent in self.agents}

    def step(self, actions: Mapping[str, Any]) -> tuple[dict, dict, dict, dict, dict]:
        if not self.agents:
            raise gymnasium.error.ResetNeeded("call reset() before step()")
        agents, simulation = self.agents, self.env.simulation
        observation, _, terminated, truncated, info = self._timed.step(self._units.join(actions))
        rewards, costs = simulation.agent_terms[0].tolist()
        by_agent = {name.removeprefix(f"{simulation.agent_name}_"): info[name].tolist() for name in simulation.details}
        by_agent["cost"] = costs
        infos = {agent: {name: values[i] for name, values in by_agent.items()} for i, agent in enumerate(agents)}
        if terminated:
            for agent in agents:
                infos[agent]["metrics"] = dict(info["metrics"])
        if terminated or truncated:
            self.agents = []
        flags = dict.fromkeys(agents, terminated), dict.fromkeys(agents, truncated)
        return self._units.split(observation), dict(zip(agents, rewards, strict=True)), *flags, infos

    def state(self) -> np.ndarray:
        """The single-agent observation, for a central critic."""
        return self.env.simulation.observation[0].copy()

    def render(self) -> Any:
        return self.env.render()

    def close(self) -> None:
        self.env.close()


class UnitsVectorEnv(VectorWrapper):
    """Many episodes of `UnitsEnv` at once, on the native vector env, with the agents in the order of `possible_agents`.

    Observations are [row, agent, feature], and actions [row, agent, number]. Rewards and `info["cost"]` are
    [row, agent]. All agents of a row end together, so the flags and the rest of `info` are the vector env's.
    """

    def __init__(self, env_id: str, num_envs: int = 1, **options: Any) -> None:
        super().__init__(gymnasium.make_vec(plain_id(env_id), num_envs, **_for_agents(env_id, options)))
        self._units = Agents(self.env.single_action_space)
        self._native: Any = self.env
        self.possible_agents = self._units.names.copy()
        self.single_observation_space = self._units.observation_space
        self.single_action_space = self._units.action_space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)

    def reset(self, **keywords: Any) -> Any:
        """Take what the vector env's `reset` does."""
        observations, info = self.env.reset(**keywords)
        return self._units.observe(observations), info

    def step(self, actions: Any) -> Any:
        """Step each row by its agents' actions."""
        simulation = self._native.simulation
        restarting = simulation.done.nonzero()[0]  # under next-step autoreset, these rows take no step
        observations, _, terminated, truncated, info = self.env.step(self._units.act(actions, (simulation.n_rows,)))
        own_terms = simulation.agent_terms.swapaxes(0, 1).copy()
        if restarting.size:
            own_terms[:, restarting] = 0.0
        info["cost"] = own_terms[OWN_COST]
        if "final_info" in info:
            ended = info["_final_info"][:, None]
            info["final_info"]["cost"], info["cost"] = info["cost"] * ended, info["cost"] * ~ended
            for row in np.flatnonzero(ended):
                info["final_obs"][row] = self._units.observe(info["final_obs"][row])
        return self._units.observe(observations), own_terms[OWN_REWARD], terminated, truncated, info

    def state(self) -> np.ndarray:
        """Each row's single-agent observation, for a central critic."""
        return self._native.simulation.observation.copy()


def parallel_env(env_id: str, **options: Any) -> UnitsEnv:
    """The multi-agent form of an id that has aggregators, lots or houses, with the keywords of `gym.make`."""
    return UnitsEnv(env_id, **options)


def vector_env(env_id: str, num_envs: int = 1, **options: Any) -> UnitsVectorEnv:
    """The batched form of `parallel_env`, with the keywords of `gym.make_vec`."""
    return UnitsVectorEnv(env_id, num_envs, **options)


def _for_agents(env_id: str, options: Mapping[str, Any]) -> dict[str, Any]:
    if simulation_class(env_id).agent_name is None:
        fitting = [other for other in ENV_IDS if simulation_class(other).agent_name]
        raise ValueError(f"{plain_id(env_id)!r} has no multi-agent form: choose {' or '.join(fitting)}")
    return {**simulation_class(env_id).agent_options, **options}
