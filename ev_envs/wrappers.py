"""Gymnasium wrappers for the envs of this package."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from ev_envs.core.observation import LIMIT, Layout

__all__ = ["Entities", "SafetyStep"]


class Entities(gymnasium.ObservationWrapper):
    """Turns the flat observation into a `Dict`, for networks that treat all units or all vehicles alike.

    It takes a single env or a vector env, whose arrays then have a further first axis for the rows.

    | Key | Shape | Meaning |
    |---|---|---|
    | `shared` | features | The numbers that concern the whole env |
    | `units` | units, features | A row for each aggregator, lot, site or station |
    | `unit_mask` | units | 0 for a station that the action must not choose, and otherwise 1 |
    | `vehicles` | vehicles, features | A row for each vehicle, in the order of the action |
    | `vehicle_mask` | vehicles | 1 for a vehicle that is plugged in |

    The last two are there only under the controls `vehicle` and `priority`. The attribute `layout` names the features,
    and its `unit_starts` says which vehicles belong to which unit.
    """

    def __new__(cls, env: Any = None) -> Any:
        return _VectorEntities(env) if isinstance(env, VectorEnv) else super().__new__(cls)

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self.layout = _layout_of(env.unwrapped, env.observation_space)
        self.observation_space = _dict_space(self.layout)

    def observation(self, observation: np.ndarray) -> dict[str, np.ndarray]:
        return _as_entities(self.layout, observation)


class SafetyStep(gymnasium.Wrapper):
    """Gives `step` the six values of Safety-Gymnasium: observation, reward, cost, terminated, truncated and info.

    Put it outermost, and only for training: other wrappers, and `evaluate`, take the usual five.
    """

    def step(self, action: Any) -> Any:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward, info["cost"], terminated, truncated, info


class _VectorEntities(VectorWrapper):
    """Gymnasium's wrapper for observations refuses same-step autoreset, whose `final_obs` this turns too."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self.layout = _layout_of(env.unwrapped, env.single_observation_space)
        self.single_observation_space = _dict_space(self.layout)
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)

    def reset(self, **keywords: Any) -> Any:
        observations, info = self.env.reset(**keywords)
        return _as_entities(self.layout, observations), info

    def step(self, actions: Any) -> Any:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        for row in np.flatnonzero(info.get("_final_obs", ())):
            info["final_obs"][row] = _as_entities(self.layout, info["final_obs"][row])
        return _as_entities(self.layout, observations), rewards, terminated, truncated, info


def _layout_of(unwrapped: Any, observation_space: spaces.Space) -> Layout:
    own_space = getattr(unwrapped, "single_observation_space", unwrapped.observation_space)
    layout = getattr(own_space, "layout", None)
    if layout is None or observation_space != own_space:
        raise ValueError("Entities needs the unchanged observation of an env of ev-envs: put other wrappers around it")
    return layout


def _as_entities(layout: Layout, observations: np.ndarray) -> dict[str, np.ndarray]:
    shared, units, vehicles = layout.split(observations)
    entities = {"shared": shared, "units": units, "unit_mask": layout.allowed(units).astype(np.int8)}
    if layout.n_vehicles:
        entities |= {"vehicles": vehicles, "vehicle_mask": (vehicles[..., 0] > 0).astype(np.int8)}
    return entities


def _dict_space(layout: Layout) -> spaces.Dict:
    example = _as_entities(layout, np.zeros(layout.size, np.float32))
    return spaces.Dict(
        {
            name: spaces.MultiBinary(array.size) if name.endswith("_mask") else spaces.Box(-LIMIT, LIMIT, array.shape)
            for name, array in example.items()
        }
    )
