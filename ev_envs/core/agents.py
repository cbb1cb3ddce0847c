"""Each unit or vehicle as an agent of its own: its part of the observation, and its part of the action."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from ev_envs.core.kernels import kernel
from ev_envs.core.observation import LIMIT, Layout
from ev_envs.core.spaces import UnitBox

_PADDING = -1


class Agents:
    """Made from an env's own action space, whose marks say how it is laid out.

    All agents have the same spaces. One with fewer vehicles than the others has absent ones in their places.
    """

    def __init__(self, action_space: Any) -> None:
        if not getattr(action_space, "agent_name", None):
            raise ValueError("this env has no multi-agent form, or a wrapper has changed its actions")
        layout: Layout = action_space.layout
        find_parts = _of_vehicles if layout.vehicles_are_agents else _of_units
        self._seen, places = map(_padded, zip(*find_parts(layout, action_space), strict=True))
        self._action_order = places.argsort(axis=None)[np.count_nonzero(places == _PADDING) :]
        self.names = [f"{action_space.agent_name}_{number}" for number in range(len(places))]
        self.observation_space = spaces.Box(-LIMIT, LIMIT, self._seen.shape)
        """[agent, feature]"""
        self.action_space = UnitBox(*places.shape)
        """[agent, number]"""

    def observe(self, observations: np.ndarray) -> np.ndarray:
        """[..., agent, feature] of the env's observations: the shared numbers, an agent's block and its vehicles."""
        seen = np.empty(observations.shape[:-1] + self._seen.shape, observations.dtype)
        _gather(observations.reshape(-1, observations.shape[-1]), self._seen.ravel(), seen.reshape(-1, self._seen.size))
        return seen

    def act(self, actions: Any, batch_shape: tuple[int, ...] = ()) -> np.ndarray:
        """The env's actions, from those by [..., agent, number]."""
        shape = batch_shape + self.action_space.shape
        if np.shape(actions) != shape:
            raise ValueError(f"the agents' actions have shape {np.shape(actions)}, but must have shape {shape}")
        return np.asarray(actions).reshape(*batch_shape, -1).take(self._action_order, axis=-1)

    def split(self, observation: np.ndarray) -> dict[str, np.ndarray]:
        """`observe`, by name."""
        return dict(zip(self.names, self.observe(observation), strict=True))

    def join(self, actions: Mapping[str, Any]) -> np.ndarray:
        """`act`, by name."""
        if not isinstance(actions, Mapping):
            raise ValueError(f"the actions must be a dict by agent, not {type(actions).__name__}")
        if odd := set(actions) ^ set(self.names):
            raise ValueError(f"step takes one action for each agent, but differs on {min(map(str, odd))!r}")
        shape = self.action_space.shape[1:]
        for name in self.names:
            if np.shape(actions[name]) != shape:
                raise ValueError(f"{name}'s action has shape {np.shape(actions[name])}, but must have shape {shape}")
        return self.act(np.array([actions[name] for name in self.names]))


@kernel
def _gather(source: np.ndarray, places: np.ndarray, gathered: np.ndarray) -> None:
    for row in range(len(source)):
        for i in range(places.size):
            gathered[row, i] = 0 if places[i] == _PADDING else source[row, np.uint64(places[i])]


def _padded(parts: Sequence[np.ndarray]) -> np.ndarray:
    size = max(part.size for part in parts)
    return np.array([np.pad(part, (0, size - part.size), constant_values=_PADDING) for part in parts])


def _of_units(layout: Layout, action_space: Any) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each agent's places in the observation and in the action."""
    shared, units, vehicles = layout.split(np.arange(layout.size))
    n_set_points = action_space.shape[0] - layout.n_vehicles  # 0 under `control="vehicle"`
    parts = []
    for unit in range(layout.n_units):
        own_vehicles = np.arange(*layout.unit_starts[unit : unit + 2])
        seen = np.r_[shared, units[unit], vehicles[own_vehicles].ravel()]
        parts.append((seen, np.r_[np.arange(n_set_points)[unit : unit + 1], n_set_points + own_vehicles]))
    return parts


def _of_vehicles(layout: Layout, action_space: Any) -> list[tuple[np.ndarray, np.ndarray]]:
    if action_space.shape != (layout.n_vehicles,):
        raise ValueError(f"each {action_space.agent_name} sets its own vehicle's power, which needs control='vehicle'")
    shared, _, vehicles = layout.split(np.arange(layout.size))
    return [(np.r_[shared, own], np.array([number])) for number, own in enumerate(vehicles)]
