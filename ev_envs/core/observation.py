"""What the numbers of an observation mean, and kernels that write them."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from ev_envs.core.fleet import LAXITY, LEAST, LEAST_KW, MOST, NEED_6H_KWH, Fleet, places
from ev_envs.core.kernels import kernel
from ev_envs.core.stays import DEPARTURE, ENERGY, SLOTS_PER_DAY, TARGET, VEHICLE, group_starts

LIMIT = 10.0
"""Every observed number is cut to this size."""

DAYS_A_SLOT = 1 / SLOTS_PER_DAY  # multiplying is quicker than dividing


GROUP_FEATURES = {
    "plugged": "Share of the group's vehicles that is plugged in",
    "least_kw": "Least feasible power, in units of 10 kW per vehicle of the group",
    "must_kw": "Power that must be drawn now to meet the targets, in the same unit",
    "most_kw": "Most feasible power, in the same unit",
    "steady_kw": "Power if each vehicle spread its need evenly over the rest of its stay, in the same unit",
    "need_kwh": "Energy still to store, in units of 10 kWh per vehicle of the group",
    "need_1h_kwh": "The part of that energy whose vehicles can wait less than 1 hour",
    "need_3h_kwh": "The part whose vehicles can wait less than 3 hours",
    "need_6h_kwh": "The part whose vehicles can wait less than 6 hours",
}

VEHICLE_FEATURES = {
    "plugged": "1 if plugged in; an absent vehicle's block is all 0",
    "time_left": "Time to the declared departure, in days",
    "laxity": "How long charging can wait, in days",
    "energy_kwh": "Stored energy, in units of 100 kWh",
    "need_kwh": "Energy still to store, in units of 100 kWh",
    "least_kw": "Least feasible power, in units of 10 kW",
    "most_kw": "Most feasible power, in units of 10 kW",
}
_N_VEHICLE_FEATURES = len(VEHICLE_FEATURES)


@dataclasses.dataclass(frozen=True)
class Layout:
    """A flat observation: the shared numbers, a block for each unit, then a block for each vehicle.

    A unit is an aggregator, a lot, a site or a station. Each mapping goes from a number's name to its meaning.
    """

    shared: Mapping[str, str]
    unit: Mapping[str, str] = dataclasses.field(default_factory=dict)
    n_units: int = 0
    n_vehicles: int = 0  # 0 under `control="aggregate"`
    vehicle: Mapping[str, str] = dataclasses.field(default_factory=VEHICLE_FEATURES.copy)
    n_stores: int = 0
    """How many of the last units are batteries. They have no vehicles, and their numbers end the action."""

    vehicles_are_agents: bool = False
    """Whether the multi-agent form has an agent for each vehicle, which sees no unit's block, and not for each unit."""

    @property
    def vehicles_start(self) -> int:
        """Where the vehicles' blocks begin."""
        return len(self.shared) + self.n_units * len(self.unit)

    @property
    def size(self) -> int:
        return self.vehicles_start + self.n_vehicles * len(self.vehicle)

    @property
    def unit_starts(self) -> np.ndarray:
        """Unit `u` has the vehicles from `unit_starts[u]` up to `unit_starts[u + 1]`."""
        starts = group_starts(self.n_vehicles, self.n_groups)
        return np.r_[starts, starts[-1:].repeat(self.n_stores)]

    @property
    def n_groups(self) -> int:
        """How many units are not batteries."""
        return self.n_units - self.n_stores

    def space(self) -> spaces.Box:
        return spaces.Box(-LIMIT, LIMIT, (self.size,), np.float32)

    def split(self, observations: Any) -> tuple[Any, Any, Any]:
        """The shared numbers [..., feature], the units [..., unit, feature] and the vehicles [..., vehicle, feature].

        It takes one observation or a batch, as an array or as a tensor.
        """
        batch, n_shared = observations.shape[:-1], len(self.shared)
        units = observations[..., n_shared : self.vehicles_start].reshape(*batch, self.n_units, len(self.unit))
        vehicles = observations[..., self.vehicles_start :].reshape(*batch, self.n_vehicles, len(self.vehicle))
        return observations[..., :n_shared], units, vehicles

    def allowed(self, units: Any) -> Any:
        """Which of the units that `split` gave an action may choose. Only a station is ever ruled out."""
        return units[..., 0] > (0 if "allowed" in self.unit else -np.inf)

    def columns(self, name: str) -> np.ndarray:
        """Where a shared number is, or that number of each unit."""
        if name in self.shared:
            return np.array([list(self.shared).index(name)])
        return len(self.shared) + list(self.unit).index(name) + len(self.unit) * np.arange(self.n_units)


@kernel
def put(observation: np.ndarray, start: int, values: tuple[float, ...]) -> int:
    """Write floats, cut to `LIMIT`, from `start` on. Returns where the next one goes."""
    for i in range(len(values)):
        observation[np.uint64(start + i)] = min(max(values[i], -LIMIT), LIMIT)
    return start + len(values)


@kernel
def put_group(observation: np.ndarray, start: int, fleet: Fleet, row: int, group: int) -> int:
    """Write a group's `GROUP_FEATURES`. Returns where the next number goes."""
    per_vehicle = 1 / max(fleet.starts[group + 1] - fleet.starts[group], 1)
    start = put(observation, start, (fleet.n_plugged[row, group] * per_vehicle,))
    for column in range(LEAST_KW, NEED_6H_KWH + 1):
        start = put(observation, start, (fleet.totals[row, group, column] * per_vehicle / 10,))
    return start


@kernel
def put_vehicles(blocks: np.ndarray, fleet: Fleet, row: int, group: int, slot: int, n_more: int = 0) -> None:
    """Write a group's `VEHICLE_FEATURES` into `blocks`, the observation from `vehicles_start` on.

    Each block has room for `n_more` numbers after them.
    """
    width = _N_VEHICLE_FEATURES + n_more
    blocks[fleet.starts[group] * width : fleet.starts[group + 1] * width] = 0
    whole, real = fleet.whole[row], fleet.real[row]
    first, last = places(fleet, row, group)
    for place in range(first, last):
        features = (
            1.0,
            (whole[DEPARTURE, place] - slot) * DAYS_A_SLOT,
            real[LAXITY, place] * DAYS_A_SLOT,
            real[ENERGY, place] * 0.01,
            (real[TARGET, place] - real[ENERGY, place]) * 0.01,
            real[LEAST, place] * 0.1,
            real[MOST, place] * 0.1,
        )
        put(blocks, whole[VEHICLE, place] * width, features)
