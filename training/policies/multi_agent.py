"""Score a PettingZoo policy: the agents act in the single-agent env, whose physics and total reward are the same."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from baselines.policy import Policy
from ev_envs.core.agents import Agents
from ev_envs.core.spaces import UnitBox
from ev_envs.core.view import View
from training.policies.adapters import adapt, owner_of
from training.policies.models import start_episode


class MultiAgent(Policy):
    """It plays under the options that the env's multi-agent form needs."""

    needs_view = False

    def reset(self, action_space: spaces.Space, rng: np.random.Generator) -> None:
        super().reset(action_space, rng)
        self._agents = Agents(action_space)


class AllAgents(MultiAgent):
    """A policy made of a function from the dict of all agents' observations to the dict of their actions."""

    def __init__(self, function: Callable[[dict[str, np.ndarray]], Mapping[str, Any]]) -> None:
        self.function = function

    def reset(self, action_space: spaces.Space, rng: np.random.Generator) -> None:
        super().reset(action_space, rng)
        start_episode(owner_of(self.function))

    def act(self, view: View) -> np.ndarray:
        return self._agents.join(self.function(self._agents.split(view.observation)))


class EachAgent(MultiAgent):
    """A policy in which each agent acts on its own observation alone. Tables mark it as one of local sight.

    Args:
        policies: One function, torch module or model for all the agents, or a dict of them by agent.
        batched: Call the one policy once a step, with a row for each agent, which is far quicker. You thereby state
            that each row's action depends on that row alone.
    """

    is_local = True
    batched = False

    def __init__(self, policies: Any, *, batched: bool = False) -> None:
        if batched and isinstance(policies, Mapping):
            raise ValueError("batched=True takes one policy for all the agents, and not a dict of them")
        self.policies = policies
        if batched:  # a stored policy is known by its attributes, so one without it has none
            self.batched = batched

    def reset(self, action_space: spaces.Space, rng: np.random.Generator) -> None:
        super().reset(action_space, rng)
        if self.batched:
            self._player = adapt("of the agents", self.policies)
            self._player.reset(self._agents.action_space, rng)
            return
        names = self._agents.names
        by_agent = self.policies if isinstance(self.policies, Mapping) else dict.fromkeys(names, self.policies)
        if set(by_agent) != set(names):
            raise ValueError(f"give a policy for each of the agents {', '.join(names)}")
        self._players = {name: adapt(name, by_agent[name]) for name in names}
        for player in self._players.values():
            player.reset(UnitBox(self._agents.action_space.shape[1]), rng)

    def act(self, view: View) -> np.ndarray:
        if self.batched:
            return self._agents.act(self._player.act(View(view.config, self._agents.observe(view.observation))))
        seen = self._agents.split(view.observation)
        return self._agents.join(
            {name: player.act(View(view.config, seen[name])) for name, player in self._players.items()}
        )
