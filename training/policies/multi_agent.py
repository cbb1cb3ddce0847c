"""Score a PettingZoo policy: the agents act in the single-agent env, whose physics and total reward are the same."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from baselines.policy import Policy
from ev_envs.core.agents import Agents
from ev_envs.core.view import View
from training.policies.adapters import adapt, owner_of
from training.policies.models import start_episode


class _MultiAgent(Policy):
    needs_view = False

    def reset(self, action_space: spaces.Space, rng: np.random.Generator) -> None:
        super().reset(action_space, rng)
        if not getattr(action_space, "agent_name", None):
            raise ValueError("this env has no multi-agent form, or a wrapper has changed its actions")
        self._agents = Agents(action_space)


class AllAgents(_MultiAgent):
    """A policy made of a function from the dict of all agents' observations to the dict of their actions."""

    def __init__(self, function: Callable[[dict[str, np.ndarray]], Mapping[str, Any]]) -> None:
        self.function = function

    def reset(self, action_space: spaces.Space, rng: np.random.Generator) -> None:
        super().reset(action_space, rng)
        start_episode(owner_of(self.function))

    def act(self, view: View) -> np.ndarray:
        return self._agents.join(self.function(self._agents.split(view.observation)))


class EachAgent(_MultiAgent):
    """A policy in which each agent acts on its own observation alone.

    Args:
        policies: One function, torch module or model for all the agents, or a dict of them by agent.
    """

    is_local = True

    def __init__(self, policies: Any) -> None:
        self.policies = policies

    def reset(self, action_space: spaces.Space, rng: np.random.Generator) -> None:
        super().reset(action_space, rng)
        names = self._agents.names
        by_agent = self.policies if isinstance(self.policies, Mapping) else dict.fromkeys(names, self.policies)
        if set(by_agent) != set(names):
            raise ValueError(f"give a policy for each of the agents {', '.join(names)}")
        self._players = {name: adapt(name, by_agent[name]) for name in names}
        for name, player in self._players.items():
            player.reset(self._agents.action_spaces[name], rng)

    def act(self, view: View) -> np.ndarray:
        seen = self._agents.split(view.observation)
        return self._agents.join(
            {name: player.act(View(view.config, seen[name])) for name, player in self._players.items()}
        )
