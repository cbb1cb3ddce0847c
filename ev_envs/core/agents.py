"""Each unit or vehicle as an agent of its own: its part of the observation, and its part of the action."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from ev_envs.core.kernels import kernel
from ev_envs.core.observation import LIMIT, Layout
from ev_envs.core.spaces import UnitBox

Spans = list[Any]  # each has a first place, and the one after its last


class Agents:
    """Made from an env's own action space, whose marks say how it is laid out.

    All agents have the same spaces. One with fewer vehicles than the others has absent ones in their places.
    """

    def __init__(self, action_space: Any) -> None:
        if not getattr(action_space, "agent_name", None):
            raise ValueError("this env has no multi-agent form, or a wrapper has changed its actions")
        layout: Layout = action_space.layout
        find_parts = _of_vehicles if layout.vehicles_are_agents else _of_units
        spans, places = zip(*find_parts(layout, action_space), strict=True)
        self._spans, self._n_observed = np.array(spans), layout.size
        self._seen_shape = len(spans), int(np.diff(self._spans).sum(axis=1).max())
        self._action_shape = len(places), max(own.size for own in places)
        self._action_order = np.empty(action_space.shape, np.int64)
        for agent, own in enumerate(places):
            self._action_order[own] = agent * self._action_shape[1] + np.arange(own.size)
        self.names = [f"{action_space.agent_name}_{number}" for number in range(len(places))]
        self.observation_space = spaces.Box(-LIMIT, LIMIT, self._seen_shape)
        """[agent, feature]"""
        self.action_space = UnitBox(*self._action_shape)
        """[agent, number]"""

    def observe(self, observations: np.ndarray) -> np.ndarray:
        """[row, agent, feature] of the env's observations, or of one: the shared numbers, and an agent's own blocks."""
        if observations.ndim == 1:
            return self.observe(observations[None])[0]
        if observations.shape[1] != self._n_observed:
            raise ValueError("the agents need the env's own observation, and a wrapper has changed its size")
        seen = np.empty((len(observations), *self._seen_shape), observations.dtype)
        _gather(observations, self._spans, seen)
        return seen

    def act(self, actions: Any, batch_shape: tuple[int, ...] = ()) -> np.ndarray:
        """The env's actions, from those by [..., agent, number]."""
        array, shape = np.asarray(actions), batch_shape + self._action_shape
        if array.shape != shape:
            raise ValueError(f"the agents' actions have shape {array.shape}, but must have shape {shape}")
        return array.reshape(*batch_shape, -1).take(self._action_order, -1, mode="clip")  # "clip" checks the least

    def split(self, observation: np.ndarray) -> dict[str, np.ndarray]:
        """`observe`, by name."""
        return dict(zip(self.names, self.observe(observation), strict=True))

    def join(self, actions: Mapping[str, Any]) -> np.ndarray:
        """`act`, by name."""
        if not isinstance(actions, Mapping):
            raise ValueError(f"the actions must be a dict by agent, not {type(actions).__name__}")
        if odd := set(actions) ^ set(self.names):
            raise ValueError(f"step takes one action for each agent, but differs on {min(map(str, odd))!r}")
        shape = self._action_shape[1:]
        for name in self.names:
            if np.shape(actions[name]) != shape:
                raise ValueError(f"{name}'s action has shape {np.shape(actions[name])}, but must have shape {shape}")
        return self.act(np.array([actions[name] for name in self.names]))


@kernel
def _gather(observations: np.ndarray, spans: np.ndarray, seen: np.ndarray) -> None:
    for row in range(len(seen)):
        for agent in range(len(spans)):
            own = seen[row, agent]
            for span in spans[agent]:
                part = observations[row, span[0] : span[1]]
                for i in range(part.size):
                    own[i] = part[i]
                own = own[part.size :]
            own[:] = 0


def _of_units(layout: Layout, action_space: Any) -> list[tuple[Spans, np.ndarray]]:
    """Each agent's spans of the observation, and its places in the action."""
    n_set_points = action_space.shape[0] - layout.n_vehicles  # 0 under `control="vehicle"`
    parts = []
    for unit in range(layout.n_units):
        vehicles = layout.unit_starts[unit : unit + 2]
        own_block = len(layout.shared) + len(layout.unit) * np.array([unit, unit + 1])
        spans = [(0, len(layout.shared)), own_block, layout.vehicles_start + len(layout.vehicle) * vehicles]
        parts.append((spans, np.r_[np.arange(n_set_points)[unit : unit + 1], n_set_points + np.arange(*vehicles)]))
    return parts


def _of_vehicles(layout: Layout, action_space: Any) -> list[tuple[Spans, np.ndarray]]:
    if action_space.shape != (layout.n_vehicles,):
        raise ValueError(f"each {action_space.agent_name} sets its own vehicle's power, which needs control='vehicle'")
    blocks = itertools.pairwise(range(layout.vehicles_start, layout.size + 1, len(layout.vehicle)))
    return [([(0, len(layout.shared)), block], np.array([number])) for number, block in enumerate(blocks)]
