"""Each unit or vehicle as an agent of its own: its part of the observation, and its part of the action."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from ev_envs.core.observation import LIMIT, Layout
from ev_envs.core.spaces import UnitBox


class Agents:
    """Made from an env's own action space, whose marks say how it is laid out."""

    def __init__(self, action_space: Any) -> None:
        layout: Layout = action_space.layout
        own_parts = (
            _of_vehicles(layout, action_space) if layout.vehicles_are_agents else _of_units(layout, action_space)
        )
        self.names = [f"{action_space.agent_name}_{number}" for number in range(len(own_parts))]
        self._seen = {name: seen for name, (seen, _) in zip(self.names, own_parts, strict=True)}
        places_in_action = {name: places for name, (_, places) in zip(self.names, own_parts, strict=True)}
        self._joint_order = np.concatenate(list(places_in_action.values())).argsort()
        self.observation_spaces = {name: spaces.Box(-LIMIT, LIMIT, seen.shape) for name, seen in self._seen.items()}
        self.action_spaces = {name: UnitBox(places.size) for name, places in places_in_action.items()}

    def split(self, observation: np.ndarray) -> dict[str, np.ndarray]:
        """What each agent sees: the shared numbers, its own block and its own vehicles."""
        return {name: observation[seen] for name, seen in self._seen.items()}

    def join(self, actions: Mapping[str, Any]) -> np.ndarray:
        """The env's action, from one for each agent."""
        if not isinstance(actions, Mapping):
            raise ValueError(f"the actions must be a dict by agent, not {type(actions).__name__}")
        if odd := set(actions) ^ set(self.names):
            raise ValueError(f"step takes one action for each agent, but differs on {min(map(str, odd))!r}")
        for name, space in self.action_spaces.items():
            if np.shape(actions[name]) != space.shape:
                raise ValueError(
                    f"{name}'s action has shape {np.shape(actions[name])}, but must have shape {space.shape}"
                )
        return np.concatenate([actions[name] for name in self.names])[self._joint_order]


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
