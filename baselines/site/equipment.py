"""The data that a battery and discharging vehicles add to the site's LP.

Wear is the highest of a few lines, each of which lies under the env's curve. So the LP never counts more than the env.
"""

import functools
from typing import NamedTuple

import numpy as np

from ev_envs.core.stays import SLOTS_PER_DAY
from ev_envs.site.storage import Storage
from ev_envs.site.wear import least_cycling_damage, resting_damage

_TOUCHING_DEPTHS = np.array([0.0, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8])
_SOC_KNOTS = (0.1, 0.5, 0.7, 1.0)  # the resting damage is nearly straight between them


class Lines(NamedTuple):
    """The highest of `slope * x + offset`."""

    slopes: np.ndarray
    offsets: np.ndarray


class Battery(NamedTuple):
    """The site's battery at the start of a plan. `fall` and `depth` are those of the day so far."""

    limits: Storage
    stored_kwh: float
    buyback_price_per_kwh: float  # of what it lacks at the plan's end
    fall: float = 0.0
    depth: float = 0.0

    def days(self, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each period's day, counted from the plan's first, and which periods go on with the day of the one before."""
        day = edges[:-1] // SLOTS_PER_DAY - edges[0] // SLOTS_PER_DAY
        return day, np.flatnonzero(day[1:] == day[:-1]) + 1


class Lending(NamedTuple):
    """For each stay, what its vehicle may give back."""

    discharge_kw: np.ndarray
    spare_kwh: np.ndarray  # how far its energy may fall below what it has now
    lent_kwh: np.ndarray  # before the plan
    efficiency: float
    replacement_price_per_kwh: float


@functools.cache
def shallow_damage() -> float:
    """Of discharging a whole capacity in cycles of no depth."""
    return least_cycling_damage(1, 0)


@functools.cache
def depth_lines() -> Lines:
    """What one cycle's depth adds to that. The curve is convex, so its tangents lie under it."""

    def added(depths: np.ndarray) -> np.ndarray:
        return np.array([least_cycling_damage(depth, depth) - depth * shallow_damage() for depth in depths])

    nudge = 1e-7
    slopes = (added(_TOUCHING_DEPTHS + nudge) - added(_TOUCHING_DEPTHS)) / nudge * (_TOUCHING_DEPTHS > 0)
    return Lines(slopes, added(_TOUCHING_DEPTHS) - slopes * _TOUCHING_DEPTHS)


@functools.cache
def resting_lines() -> Lines:
    """The damage of a day at a state of charge."""
    socs = np.linspace(0, 1, 1001)
    damages = np.array([resting_damage(soc, 1.0) for soc in socs])
    slopes = np.diff([resting_damage(soc, 1.0) for soc in _SOC_KNOTS]) / np.diff(_SOC_KNOTS)
    return Lines(slopes, (damages - slopes[:, None] * socs).min(axis=1))
