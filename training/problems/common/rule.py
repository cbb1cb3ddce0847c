"""What every rule is."""

import abc
from typing import Any, ClassVar

import numpy as np

from ev_envs.core.observation import VEHICLE_FEATURES, Layout

GROUP_UNIT = 10  # observed groups have powers in 10 kW and energies in 10 kWh, for each vehicle


class Rule(abc.ABC):
    """It makes a network's inputs of the observations, and the env's actions of the network's outputs.

    It knows only the episode's observations so far and the env's options. Arrays have a row for each episode, and
    outputs of 0 give the plain rule.
    """

    env_ids: ClassVar[tuple[str, ...]]
    control: ClassVar[str | None]
    """The option `control` that it needs, if the env has that option."""

    n_outputs: ClassVar[int]
    n_constants: ClassVar[int] = 0
    """So many of the last outputs need not depend on the inputs. A search then has fewer weights to find."""

    n_stores: ClassVar[int] = 0
    """How many batteries it works."""

    def __init__(self, layout: Layout, config: Any) -> None:
        if layout.n_stores != self.n_stores:
            fault = "needs a battery" if self.n_stores else "cannot work a battery"
            raise ValueError(f"its rule {fault}: train an agent with --recipe direct or --algo ppo")
        self.layout, self.config = layout, config
        self._places = {name: place for place, name in enumerate([*layout.shared, *layout.unit])}

    @classmethod
    def options(cls) -> dict[str, str]:
        """The env options that it needs."""
        return {"control": cls.control} if cls.control else {}

    @abc.abstractmethod
    def inputs(self, observations: np.ndarray) -> np.ndarray:
        """Called at each step of an episode, before `actions`."""

    @abc.abstractmethod
    def actions(self, observations: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        """In the env's action space."""

    def read(self, observations: np.ndarray, name: str) -> np.ndarray:
        """A shared number, or one of the first unit."""
        return observations[:, self._places[name]]

    def vehicles(self, observations: np.ndarray) -> np.ndarray:
        """The vehicles' blocks, by episode, vehicle and `VEHICLE_FEATURES`."""
        return observations[:, self.layout.vehicles_start :].reshape(len(observations), -1, len(VEHICLE_FEATURES))


class Memory:
    """What a rule keeps from step to step: an array of `shape` for each episode, which starts at 0."""

    def __init__(self, *shape: int, dtype: type = np.float64) -> None:
        self.values: np.ndarray = np.empty((0, *shape), dtype)

    def recall(self, is_starting: np.ndarray) -> np.ndarray:
        """The values, with those of the episodes that start now set back."""
        if len(self.values) != len(is_starting):
            self.values = np.zeros((len(is_starting), *self.values.shape[1:]), self.values.dtype)
        self.values[is_starting] = 0
        return self.values
