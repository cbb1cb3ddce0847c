"""From observations to a network's inputs. Stored agents name these, so a change needs a new name."""

from collections.abc import Callable

import numpy as np

from ev_envs.core.observation import Layout


def _flat(layout: Layout, observations: np.ndarray) -> np.ndarray:
    return observations


def _per_unit(layout: Layout, observations: np.ndarray) -> np.ndarray:
    """A row for each aggregator or lot: the shared numbers, its own block, and the mean of the blocks."""
    shared, blocks = _split(layout, observations)
    return _rows(layout, shared, blocks, blocks.mean(axis=1, keepdims=True))


def _per_station(layout: Layout, observations: np.ndarray) -> np.ndarray:
    """A row for each station: the shared numbers, its own block, and how that differs from the blocks' mean."""
    shared, blocks = _split(layout, observations)
    column, compared = list(layout.unit).index("even_profit"), blocks.copy()
    compared[..., column] = np.sinh(compared[..., column])  # back to money, where differences count alike
    return _rows(layout, shared, blocks, compared - compared.mean(axis=1, keepdims=True))


def _split(layout: Layout, observations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    n_shared = len(layout.shared)
    blocks = observations[:, n_shared : layout.vehicles_start]
    return observations[:, None, :n_shared], blocks.reshape(len(observations), layout.n_units, -1)


def _rows(layout: Layout, *parts: np.ndarray) -> np.ndarray:
    rows = np.empty((len(parts[0]), layout.n_units, sum(part.shape[2] for part in parts)), np.float32)
    at = 0
    for part in parts:
        rows[..., at : at + part.shape[2]] = part
        at += part.shape[2]
    return rows.reshape(-1, at)


INPUTS: dict[str, Callable[[Layout, np.ndarray], np.ndarray]] = {
    "flat": _flat,
    "per-unit": _per_unit,
    "per-station": _per_station,
}


def choose_inputs(layout: Layout, discrete: bool) -> str:
    """Units share one network wherever each has its own action or score."""
    return "per-station" if discrete else "per-unit" if layout.n_units > 1 and not layout.n_vehicles else "flat"
