"""A network's inputs for each aggregator. Stored agents rely on these as they are."""

import numpy as np

from ev_envs.core.observation import Layout
from training.problems.common.inputs import split_observations, unit_rows

_LOW_PRICE_PER_KWH = 0.01  # around 0, differences stand in for ratios
_SMALL_RATIO = 0.2  # as a logarithm; larger ones are drawn in


def per_aggregator(layout: Layout, observations: np.ndarray) -> np.ndarray:
    """A row for each aggregator: the shared numbers, its own block with prices as ratios, and a few derived numbers.

    Losses and the grid's margin are shares of a price, so whether storing pays depends on the ratio of two prices.
    """
    shared, blocks = split_observations(layout, observations)
    place = {name: number for number, name in enumerate(layout.unit)}
    block = {name: blocks[..., number, None] for name, number in place.items()}
    price = _unsquash(block["price"])
    others = slice(place["surprise"], place["most_stay"] + 1)
    gaps = _unsquash(blocks[..., others])
    gaps[..., 0] *= -1  # the surprise alone is the price less the other one

    with_ratios = blocks.copy()
    with_ratios[..., place["price"], None] = level = np.arcsinh(price / _LOW_PRICE_PER_KWH)
    with_ratios[..., others] = np.arcsinh((np.arcsinh((price + gaps) / _LOW_PRICE_PER_KWH) - level) / _SMALL_RATIO)
    haste = block["steady_kw"] / (block["most_kw"] + 1e-3)
    per_plugged = [block[name] / (block["plugged"] + 1e-2) for name in ("need_kwh", "least_kw", "most_kw")]
    dearer = block["price"] - block["price"].mean(axis=1, keepdims=True)
    return unit_rows(
        layout, shared, with_ratios, haste, *per_plugged, dearer, block["power_kw"].mean(axis=1, keepdims=True)
    )


def _unsquash(observed: np.ndarray) -> np.ndarray:
    """An observed price, back in money per kWh."""
    return np.sign(observed) * ((np.abs(observed) / 2 + 1) ** 2 - 1) / 75
