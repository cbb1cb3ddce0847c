"""The env as a user's wrapper gets it."""

from typing import Any

import gymnasium
import numpy as np

from ev_envs.core.env import Env

_OF_THE_PRESENT = (
    *("layout", "reward_scale", "public_config", "term_names", "action_space", "n_rows"),
    *("action_mask", "graph"),
)
_WRAPPERS_STREAM = 2  # a policy has stream 1


class EnvProxy(gymnasium.Env):
    """Passes everything on to the real env, and notes whether the wrapper reached for the episode's future.

    Its `config` is without the user's data, and its `np_random` is a stream of its own, as a policy's are.
    """

    def __init__(self, env: Env) -> None:
        self._env = env
        self.observation_space, self.action_space = env.observation_space, env.action_space
        self.metadata, self.render_mode, self.spec = env.metadata, env.render_mode, env.spec
        self.config = env.simulation.public_config
        self.simulation = _SimulationProxy(self)
        self.saw_future = False
        if hasattr(env, "action_masks"):
            self.action_masks = env.action_masks

    @property
    def scenario(self) -> Any:
        self.saw_future = True
        return self._env.scenario

    def view(self) -> Any:
        return self._env.view()

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        if seed is not None:
            self.np_random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_WRAPPERS_STREAM,)))
        return self._env.reset(seed=seed, options=options)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        return self._env.step(action)

    def render(self) -> Any:
        return self._env.render()

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        self.saw_future = True  # a copy can be stepped ahead
        return EnvProxy, (self._env,)


class _SimulationProxy:
    def __init__(self, owner: EnvProxy) -> None:
        self._owner = owner

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._owner._env.simulation, name)
        self._owner.saw_future |= name not in _OF_THE_PRESENT
        return found

    def __reduce_ex__(self, protocol: Any) -> Any:
        self._owner.saw_future = True
        return self._owner._env.simulation.__reduce_ex__(protocol)
