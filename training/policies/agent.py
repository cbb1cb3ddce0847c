"""A trained agent as a policy that needs numpy alone."""

import dataclasses
import warnings
from pathlib import Path
from typing import Any, Self

import gymnasium
import numpy as np
from gymnasium import spaces

from baselines.policy import Policy
from ev_envs import base_id
from ev_envs.core.config import SPACE_OPTIONS
from ev_envs.core.observation import LIMIT
from ev_envs.core.simulation import Simulation
from training.policies.entity_network import EntityNetwork
from training.policies.network import Network
from training.policies.run_folder import OFF_POLICY, Run, read_run
from training.policies.sources import Relative, Source
from training.policies.stored_wrappers import read_copies
from training.policies.varied_rule import VariedRule, open_rule
from training.problems import problem_of
from training.problems.common.rule import Rule


class Agent(Policy):
    """A trained agent, acting deterministically."""

    def __init__(self, run: Run, network: Network | EntityNetwork, wrappers: tuple[Source, ...] = ()) -> None:
        self.run, self.network = run, network
        self.wrappers = wrappers
        """Those that it was trained under. `evaluate` applies them, and then `learners_spaces`."""
        self.needs_view = run.algo == "maskable-ppo"  # for the mask
        self._rule: Rule | VariedRule | None = None
        if run.rule:
            self.options = problem_of(run.env).rules[run.rule].options()
        elif chosen := {name: value for name, value in run.options.items() if name in SPACE_OPTIONS}:
            self.options = chosen

    @property
    def interface(self) -> dict[str, str]:
        """The interface options that it was trained with. `evaluate` plays it under those."""
        return self.run.interface | dict(self.options)

    @classmethod
    def load(cls, folder: Path | str) -> Self:
        """The agent of a run folder."""
        run, network = read_run(Path(folder))
        if not run.is_finished:
            warnings.warn(f"{folder} has had {run.steps:,} of its {run.total_steps:,} training steps", stacklevel=2)
        return cls(run, network, read_copies(Path(folder), run.wrappers))

    def fit(self, env_id: str, simulation: Simulation, wrapped: gymnasium.Env | None = None) -> None:
        """Prepare to act in an env, or in the wrappers around it, or say why it cannot."""
        if self.run.wrappers and wrapped is None:
            raise ValueError("the agent was trained under wrappers: play it with `training.evaluate`")
        if base_id(env_id) != base_id(self.run.env):
            raise ValueError(f"the agent was trained on {self.run.env}, not on {env_id}")
        if simulation.config.interface != self.interface:
            needed = " and ".join(f"{name}={value!r}" for name, value in self.interface.items())
            raise ValueError(f"the agent does not fit this env: it was trained with {needed}")
        if isinstance(self.network, EntityNetwork):
            self._fit_entities(self.network, simulation, wrapped)
        elif self.run.rule:
            self._fit_rule(problem_of(env_id).rules[self.run.rule], simulation, wrapped)
        else:
            self._fit_spaces(self.network, simulation, wrapped)

    def _fit_entities(self, network: EntityNetwork, simulation: Simulation, wrapped: gymnasium.Env | None) -> None:
        _require_own_spaces(simulation, wrapped)
        if not network.fits(simulation.layout):
            raise ValueError("it does not fit these observations, to which a battery or a tariff adds: train anew")
        self._layout, self._space = simulation.layout, simulation.action_space

    def _fit_rule(self, rule: type[Rule], simulation: Simulation, wrapped: gymnasium.Env | None) -> None:
        _require_own_spaces(simulation, wrapped)
        self._rule = open_rule(rule, simulation)

    def _fit_spaces(self, network: Network, simulation: Simulation, wrapped: gymnasium.Env | None) -> None:
        layout = simulation.layout
        space = wrapped.action_space if wrapped else simulation.action_space
        n_observed = spaces.flatdim(wrapped.observation_space) if wrapped else layout.size
        if self.run.inputs != "flat" and n_observed != layout.size:
            raise ValueError("the agent was not trained under a wrapper that changes the observations")
        self._layout, self._discrete = layout, isinstance(space, spaces.Discrete)
        n_rows, n_inputs = self._inputs(np.zeros((1, n_observed), np.float32)).shape
        n_outputs = space.n if isinstance(space, spaces.Discrete) else np.prod(space.shape or ())
        weights = network.layers[0][0], network.layers[-1][0]
        if (n_inputs, n_outputs) != (weights[0].shape[1], n_rows * len(weights[1])) or (
            n_rows > 1 and layout.n_vehicles
        ):
            raise ValueError(
                f"the agent does not fit this env's observations and actions: "
                f"use options like those it was trained with, {self.run.options}"
            )

    def actions(self, observations: np.ndarray, masks: np.ndarray | None = None) -> np.ndarray:
        """An action for each row of observations. Only an agent that was trained with masks heeds them."""
        if isinstance(self.network, EntityNetwork):
            return self.network.actions(self._layout, self._space, observations)
        is_squashed = self.run.algo in OFF_POLICY
        if self._rule:
            outputs = self.network(self._rule.inputs(observations), self.run.activation)
            return self._rule.actions(observations, np.tanh(outputs) if is_squashed else outputs.clip(-LIMIT, LIMIT))
        inputs = self._inputs(observations)
        outputs = self.network(inputs, self.run.activation).reshape(len(observations), -1)
        if self._discrete:
            return np.where(masks if masks is not None and self.needs_view else True, outputs, -np.inf).argmax(axis=1)
        return np.tanh(outputs) if is_squashed else outputs.clip(-1, 1)

    def _inputs(self, observations: np.ndarray) -> np.ndarray:
        return problem_of(self.run.env).inputs[self.run.inputs].make(self._layout, observations)

    def act(self, view: Any) -> Any:
        return self.actions(view.observation[None], view.action_mask if self.needs_view else None)[0]


@dataclasses.dataclass(frozen=True)
class Trained(Source):
    """An agent of `ev-envs train`, with its run folder if it was named by that."""

    agent: Agent
    folder: Path | None = None
    is_users = False

    def load(self) -> Agent:
        return self.agent

    def origin(self, relative: Relative) -> dict[str, Any] | None:
        return {"run": relative(self.folder)} if self.folder else None

    def run(self) -> Run:
        return self.agent.run

    def kept_wrappers(self) -> tuple[Source, ...]:
        return self.agent.wrappers

    def n_steps(self) -> int:
        return self.agent.run.steps


def _require_own_spaces(simulation: Simulation, wrapped: gymnasium.Env | None) -> None:
    if wrapped is None:
        return
    if wrapped.observation_space.shape != (simulation.layout.size,) or wrapped.action_space != simulation.action_space:
        raise ValueError("the agent was not trained under a wrapper that changes the observations or actions")


def learners_spaces(env: gymnasium.Env) -> gymnasium.Env:
    """A wrapped env with what our networks need: flat observations, and actions that are a choice or in [-1, 1]."""
    if len(env.observation_space.shape or ()) != 1:
        env = gymnasium.wrappers.FlattenObservation(env)
    space = env.action_space
    if isinstance(space, spaces.Discrete) and space.start == 0:
        return env
    if not (isinstance(space, spaces.Box) and len(space.shape) == 1 and space.is_bounded()):
        raise ValueError(f"training needs a wrapper's actions to be Discrete or a bounded, flat Box, not {space}")
    is_unit = (space.low == -1).all() and (space.high == 1).all()
    return env if is_unit else gymnasium.wrappers.RescaleAction(env, np.float32(-1), np.float32(1))
