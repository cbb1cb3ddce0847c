"""A network's inputs for each station. Stored agents rely on these as they are."""

import numpy as np

from ev_envs.core.observation import Layout
from training.problems.common.inputs import split_observations, unit_rows


def per_station(layout: Layout, observations: np.ndarray) -> np.ndarray:
    """A row for each station: the shared numbers, its own block, and how that differs from the blocks' mean."""
    shared, blocks = split_observations(layout, observations)
    column, compared = list(layout.unit).index("even_profit"), blocks.copy()
    compared[..., column] = np.sinh(compared[..., column])  # back to money, where differences count alike
    return unit_rows(layout, shared, blocks, compared - compared.mean(axis=1, keepdims=True))
