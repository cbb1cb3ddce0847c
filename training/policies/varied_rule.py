"""A rule for episodes that have options of their own."""

from collections.abc import Iterator

import numpy as np

from ev_envs.core.simulation import Simulation
from ev_envs.core.varied import Part, VariedSimulation
from training.problems.common.rule import Rule


def open_rule(rule_class: type[Rule], simulation: Simulation) -> "Rule | VariedRule":
    """The rule for a simulation's episodes."""
    if isinstance(simulation, VariedSimulation):
        return VariedRule(rule_class, simulation)
    return rule_class(simulation.layout, simulation.public_config)


class VariedRule:
    """Each episode gets a rule of its own, which knows that episode's options and fleet."""

    def __init__(self, rule_class: type[Rule], simulation: VariedSimulation) -> None:
        self._class, self._simulation = rule_class, simulation
        self._rules: dict[int, Rule] = {}  # by the first row of each episode
        first = next(self._each())[1]
        self.n_outputs, self.n_constants = first.n_outputs, first.n_constants

    def inputs(self, observations: np.ndarray) -> np.ndarray:
        return np.vstack([rule.inputs(observations[part.rows, part.observed]) for part, rule in self._each()])

    def actions(self, observations: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        space = self._simulation.action_space
        actions = np.zeros((len(observations), *(space.shape or (1,))), space.dtype)
        for part, rule in self._each():
            own = rule.actions(observations[part.rows, part.observed], outputs[part.rows])
            actions[part.rows, part.acted] = own.reshape(len(own), -1)
        return actions.reshape(-1, *(space.shape or ()))

    def _each(self) -> Iterator[tuple[Part, Rule]]:
        for part in self._simulation.parts():
            own, first = part.simulation, part.rows.start
            if first not in self._rules or self._rules[first].config is not own.public_config:
                self._rules[first] = self._class(own.layout, own.public_config)
            yield part, self._rules[first]
