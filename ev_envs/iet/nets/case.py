"""A grid as each of the readers gives it."""

import dataclasses
from typing import NamedTuple

import numpy as np

MAX_BUSES = 3000
UNLIMITED_MW = 1e9
_ROUNDING_PER_MWH = 1e-3  # published piecewise costs fall by this much where their points were rounded


class Unit(NamedTuple):
    """What the OPF may dispatch, at `square` x output^2 + `linear` x output an hour. Consumption is negative output."""

    bus: int
    square: float
    linear: float
    least_mw: float
    most_mw: float


@dataclasses.dataclass(frozen=True)
class Case:
    """Only what is in service. Buses are numbered by their position, from 0."""

    base_mva: float
    bus: np.ndarray  # MATPOWER's table; its demand is all that the OPF does not dispatch
    branch: np.ndarray  # MATPOWER's table
    load_mw: np.ndarray  # [bus]: the part of that demand which follows the base load's curve
    units: list[Unit]
    bus_index: np.ndarray  # the user's numbers of the buses
    bus_position: np.ndarray  # the position of each of those
    coordinates: np.ndarray | None = None  # [bus, 2], if each has a place


def check_size(n_buses: int) -> None:
    """Refuse a net whose table of shift factors would be too large."""
    if n_buses > MAX_BUSES:
        raise ValueError(f"the net has {n_buses:,} buses; the limit is {MAX_BUSES:,}")


def polynomial_unit(name: str, bus: int, limits_mw: tuple[float, float], square: float, linear: float) -> Unit:
    """A unit with a linear or quadratic cost. `name` is what an error calls it."""
    least_mw, most_mw = limits_mw
    if not least_mw <= most_mw:
        raise ValueError(f"{name} has a least power above its largest")
    if not np.isfinite([square, linear]).all():
        raise ValueError(f"{name} has a cost that is not a finite number")
    if square < 0:
        raise ValueError(f"{name} has a cost with a negative quadratic term; the OPF needs convex costs")
    return Unit(bus, square, linear, max(least_mw, -UNLIMITED_MW), min(most_mw, UNLIMITED_MW))


def piecewise_units(
    name: str, bus: int, limits_mw: tuple[float, float], breaks_mw: np.ndarray, slopes: np.ndarray
) -> list[Unit]:
    """A unit for each piece of a cost. `breaks_mw` lie between the pieces; the outer ones run on to the limits."""
    whole = polynomial_unit(name, bus, limits_mw, 0.0, slopes[0])
    if (np.diff(slopes) < -_ROUNDING_PER_MWH).any():
        raise ValueError(f"{name} has a piecewise cost with a falling marginal price; the OPF needs convex costs")
    ends_mw = np.r_[np.clip(breaks_mw, whole.least_mw, whole.most_mw), whole.most_mw]
    later = zip(slopes[1:], np.diff(ends_mw), strict=True)
    pieces = [polynomial_unit(name, bus, (0.0, width_mw), 0.0, slope) for slope, width_mw in later]
    return [whole._replace(most_mw=ends_mw[0]), *pieces]
