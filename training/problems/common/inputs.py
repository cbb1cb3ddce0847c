"""From observations to a network's inputs. Stored agents name these, so a change needs a new name."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from ev_envs.core.observation import Layout
from training.problems.common.rewards import Shaping


class Inputs(NamedTuple):
    """One way to feed a network. Each row that `make` gives goes through the network by itself."""

    make: Callable[[Layout, np.ndarray], np.ndarray]
    row_gives: Literal["all actions", "a unit's action", "a unit's score"]
    shaping: Shaping | None = None  # the learner's reward under these inputs, if it is not the env's

    @property
    def has_sample_a_unit(self) -> bool:
        """Whether the learner takes each unit for an env of its own."""
        return self.row_gives == "a unit's action"


def _flat(layout: Layout, observations: np.ndarray) -> np.ndarray:
    return observations


def per_unit(layout: Layout, observations: np.ndarray) -> np.ndarray:
    """A row for each aggregator or lot: the shared numbers, its own block, and the mean of the blocks."""
    shared, blocks = split_observations(layout, observations)
    return unit_rows(layout, shared, blocks, blocks.mean(axis=1, keepdims=True))


def split_observations(layout: Layout, observations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shared numbers, with an axis for the units, and `unit_blocks`."""
    return observations[:, None, : len(layout.shared)], unit_blocks(layout, observations)


def unit_blocks(layout: Layout, observations: np.ndarray) -> np.ndarray:
    """The units' numbers, by episode, unit and feature."""
    blocks = observations[:, len(layout.shared) : layout.vehicles_start]
    return blocks.reshape(len(observations), layout.n_units, -1)


def unit_rows(layout: Layout, *parts: np.ndarray) -> np.ndarray:
    """The parts side by side, in a row for each episode and unit."""
    rows = np.empty((len(parts[0]), layout.n_units, sum(part.shape[2] for part in parts)), np.float32)
    at = 0
    for part in parts:
        rows[..., at : at + part.shape[2]] = part
        at += part.shape[2]
    return rows.reshape(-1, at)


COMMON_INPUTS = {"flat": Inputs(_flat, "all actions"), "per-unit": Inputs(per_unit, "a unit's action")}
