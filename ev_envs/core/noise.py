"""Noise that changes slowly."""

import numpy as np

from ev_envs.core.stays import SLOTS_PER_HOUR

_ERROR_SLOTS = 3 * SLOTS_PER_HOUR  # a forecast's error changes over about this time


def drift(rng: np.random.Generator, size: int, width: int) -> np.ndarray:
    """Standard normal numbers, of which those less than `width` apart are alike."""
    return np.convolve(rng.standard_normal(size + width - 1), np.full(width, width**-0.5), "valid")


def forecast_factor(rng: np.random.Generator, n_slots: int, error: float) -> np.ndarray:
    """What a forecast is of the truth. `error` is its standard deviation."""
    return np.maximum(1 + error * drift(rng, n_slots, _ERROR_SLOTS), 0)
