"""Gymnasium wrappers for the envs of this package."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from ev_envs.core.agents import Agents
from ev_envs.core.observation import LIMIT, Layout

__all__ = ["Entities", "Graph", "SafetyStep"]


class Entities(gymnasium.ObservationWrapper, RecordConstructorArgs):
    """Turns the flat observation into a `Dict`, for networks that treat all units or all vehicles alike.

    It takes a single env or a vector env, whose arrays then have a further first axis for the rows.

    | Key | Shape | Meaning |
    |---|---|---|
    | `shared` | features | The numbers that concern the whole env |
    | `units` | units, features | A row for each aggregator, lot, site or station |
    | `unit_mask` | units | 0 for a station that the action must not choose, and otherwise 1 |
    | `vehicles` | vehicles, features | A row for each vehicle, in the order of the action |
    | `vehicle_mask` | vehicles | 1 for a vehicle that is plugged in |

    The last two are not there under the control `aggregate`. The attribute `layout` names the features,
    and its `unit_starts` says which vehicles belong to which unit.
    """

    def __new__(cls, env: Any = None) -> Any:
        return _VectorEntities(env) if isinstance(env, VectorEnv) else super().__new__(cls)

    def __init__(self, env: Any) -> None:
        RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self.layout = _layout_of("Entities", env.unwrapped, env.observation_space)
        self.observation_space = _dict_space(self.layout)

    def observation(self, observation: np.ndarray) -> dict[str, np.ndarray]:
        return _as_entities(self.layout, observation)


class Graph(gymnasium.ObservationWrapper, RecordConstructorArgs):
    """Turns the observation of the street or of the aggregators into a Gymnasium `Graph` of their grid.

    The first `n_agents` nodes are the houses or the aggregators, in the order of the multi-agent form, and the rest
    are the buses. A node has 1 if it is an agent, then an agent's own observation, and then the `bus_features`. An edge
    joins an agent to its bus or is a line, and is there in both directions. It has 1 along a line, -1 against it and
    0 for an agent's, and then the `line_features`. What does not apply is 0. The street needs `control="vehicle"`.
    """

    def __init__(self, env: Any) -> None:
        if isinstance(env, VectorEnv):
            raise ValueError("Graph takes a single env: give gym.make_vec vectorization_mode='sync', wrappers=[Graph]")
        RecordConstructorArgs.__init__(self)
        super().__init__(env)
        _layout_of("Graph", env.unwrapped, env.observation_space)
        if not hasattr(env.unwrapped.simulation, "graph"):
            raise ValueError("Graph needs an env that has a grid: the street or the aggregators")
        self._agents, grid = Agents(env.unwrapped.action_space), env.unwrapped.simulation.graph(0)
        self.n_agents, n_observed = self._agents.observation_space.shape
        self.bus_features, self.line_features = list(grid.bus_features), list(grid.line_features)
        of_nodes = spaces.Box(-LIMIT, LIMIT, (1 + n_observed + len(self.bus_features),))
        self.observation_space = spaces.Graph(of_nodes, spaces.Box(-LIMIT, LIMIT, (1 + len(self.line_features),)))

    def observation(self, observation: np.ndarray) -> spaces.GraphInstance:
        grid, n_agents = self.get_wrapper_attr("simulation").graph(0), self.n_agents
        of_agents = np.column_stack([np.ones(n_agents), self._agents.observe(observation)])
        of_buses = np.column_stack(list(grid.bus_features.values()))
        nodes = np.pad(of_agents, ((0, len(of_buses)), (0, of_buses.shape[1])))
        nodes[n_agents:, of_agents.shape[1] :] = of_buses

        of_lines = np.column_stack([np.ones(len(grid.line_ends)), *grid.line_features.values()])
        edges = np.tile(np.pad(of_lines, ((0, grid.agent_bus.size), (0, 0))), (2, 1))
        edges[len(edges) // 2 :, 0] *= -1
        to_buses = np.column_stack([np.arange(grid.agent_bus.size), grid.agent_bus + n_agents])
        links = np.r_[grid.line_ends + n_agents, to_buses]
        nodes, edges = (table.clip(-LIMIT, LIMIT).astype(np.float32) for table in (nodes, edges))
        return spaces.GraphInstance(nodes, edges, np.r_[links, links[:, ::-1]])


class SafetyStep(gymnasium.Wrapper, RecordConstructorArgs):
    """Gives `step` the six values of Safety-Gymnasium: observation, reward, cost, terminated, truncated and info.

    It takes a single env, a vector env or the batched multi-agent form. Put it outermost, and only for training: other
    wrappers, and `evaluate`, take the usual five.
    """

    def __new__(cls, env: Any = None) -> Any:
        return _VectorSafetyStep(env) if isinstance(env, VectorEnv) else super().__new__(cls)

    def __init__(self, env: Any) -> None:
        RecordConstructorArgs.__init__(self)
        super().__init__(env)

    def step(self, action: Any) -> Any:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward, info["cost"], terminated, truncated, info


class _VectorSafetyStep(VectorWrapper):
    """A row that starts anew has no cost in `info`, and under same-step autoreset has its last in `final_info`."""

    def step(self, actions: Any) -> Any:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        costs = info.get("cost", np.zeros(self.num_envs)) + info.get("final_info", {}).get("cost", 0.0)
        return observations, rewards, costs, terminated, truncated, info


class _VectorEntities(VectorWrapper):
    """Gymnasium's wrapper for observations refuses same-step autoreset, whose `final_obs` this turns too."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self.layout = _layout_of("Entities", env.unwrapped, env.single_observation_space)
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


def _layout_of(wrapper: str, unwrapped: Any, observation_space: spaces.Space) -> Layout:
    own_space = getattr(unwrapped, "single_observation_space", unwrapped.observation_space)
    layout = getattr(own_space, "layout", None)
    if layout is None or observation_space != own_space:
        raise ValueError(f"{wrapper} needs the unchanged observation of an env of ev-envs: put others around it")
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
