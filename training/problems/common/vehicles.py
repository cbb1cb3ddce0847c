"""Kernels on the vehicles' blocks of observations, which are by episode, vehicle and `VEHICLE_FEATURES`."""

import math

import numpy as np

from ev_envs.core.kernels import allocating_kernel, kernel
from ev_envs.core.observation import VEHICLE_FEATURES

TIME_LEFT, LAXITY, ENERGY, NEED, LEAST, MOST = (
    list(VEHICLE_FEATURES).index(name)
    for name in ("time_left", "laxity", "energy_kwh", "need_kwh", "least_kw", "most_kw")
)
HOURS, KWH, KW = 24.0, 100.0, 10.0
"""The units in which those are observed."""

LEAST_LAXITY_FIRST = np.array([1.0, 0, 0, 0, 0, 0])
"""Weights for `patience_of`."""

NO_LIMIT_KW = 1e18
_DEADLINE_HOURS = 0.5  # between the deadlines that are checked


@kernel
def full_power_hours(vehicle: np.ndarray) -> float:
    """How long the vehicle's need takes at full power; always above 0."""
    return max(HOURS * vehicle[TIME_LEFT] - HOURS * vehicle[LAXITY], 1e-6)


@allocating_kernel
def fill_in_order(
    vehicles: np.ndarray,
    patience: np.ndarray,
    target_kw: np.ndarray,
    limit_starts: np.ndarray,
    limit_kw: np.ndarray,
    floor_kw: float,
) -> np.ndarray:
    """Actions that give each vehicle what it must have, and then in turn all it can take, up to `target_kw` in all.

    The lowest `patience` comes first. The vehicles from one of `limit_starts` to the next share `limit_kw`. No charger
    runs below `floor_kw`.
    """
    n_rows, n_vehicles, _ = vehicles.shape
    actions = np.full((n_rows, n_vehicles), -1.0)
    waiting, limit_of, ranks = np.empty(n_vehicles, np.int64), np.empty(n_vehicles, np.int64), np.empty(n_vehicles)
    room_kw = np.empty(limit_starts.size - 1)
    for row in range(n_rows):
        n_waiting, spare_kw = 0, target_kw[row]
        for limit in range(room_kw.size):
            room_kw[limit] = limit_kw[row]
            for vehicle in range(limit_starts[limit], limit_starts[limit + 1]):
                block = vehicles[row, vehicle]
                spare_kw -= KW * block[LEAST]
                room_kw[limit] -= KW * block[LEAST]
                if block[MOST] > block[LEAST]:
                    waiting[n_waiting], limit_of[n_waiting] = vehicle, limit
                    ranks[n_waiting] = patience[row, vehicle]
                    n_waiting += 1
        for turn in np.argsort(ranks[:n_waiting]):
            block = vehicles[row, waiting[turn]]
            span_kw = KW * (block[MOST] - block[LEAST])
            extra_kw = min(span_kw, spare_kw, room_kw[limit_of[turn]])
            is_too_little = extra_kw < span_kw and KW * block[LEAST] + extra_kw < floor_kw
            if extra_kw > 0 and not is_too_little:
                actions[row, waiting[turn]] = 2 * extra_kw / span_kw - 1
                spare_kw -= extra_kw
                room_kw[limit_of[turn]] -= extra_kw
    return actions


@allocating_kernel
def patience_of(vehicles: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For `fill_in_order`: a weighted sum of what is observed of each vehicle that can wait."""
    patience = np.zeros(vehicles.shape[:2])
    for row in range(len(vehicles)):
        for vehicle in range(vehicles.shape[1]):
            if vehicles[row, vehicle, MOST] > vehicles[row, vehicle, LEAST]:
                patience[row, vehicle] = _patience(vehicles[row, vehicle], weights[row])
    return patience


@kernel
def _patience(vehicle: np.ndarray, weights: np.ndarray) -> float:
    """Each term spreads over about 1."""
    laxity_hours = HOURS * vehicle[LAXITY]
    times = weights[0] * math.log(laxity_hours + 0.25) + weights[1] * math.log(HOURS * vehicle[TIME_LEFT])
    energies = (weights[2] * vehicle[NEED] + weights[3] * vehicle[ENERGY]) * KWH / 10
    return times + energies + weights[4] * vehicle[MOST] * KW / 5 + weights[5] * laxity_hours / 4


@allocating_kernel
def lowest_flat_kw(
    vehicles: np.ndarray,
    efficiency: float,
    hour: np.ndarray,
    to_come_kwh: np.ndarray,
    last_hour: np.ndarray,
    limit: tuple[float, float, float],
) -> np.ndarray:
    """The lowest power a vehicle that delivers what is due by each half hour of the day.

    `to_come_kwh` a vehicle falls due ever faster until `last_hour`. `limit` is a start, an end and a power.
    """
    n_rows, n_vehicles, _ = vehicles.shape
    limit_start, limit_end, limit_kw = limit
    flat_kw, bends_kwh = np.zeros(n_rows), np.empty(int(HOURS / _DEADLINE_HOURS) + 3)
    for row in range(n_rows):
        n_deadlines = math.ceil((HOURS - hour[row]) / _DEADLINE_HOURS)
        bends_kwh[:] = 0.0
        for vehicle in range(n_vehicles):
            if vehicles[row, vehicle, MOST] > 0:
                _add_due(vehicles[row, vehicle], efficiency, bends_kwh)
        due_kwh = bends_kwh.cumsum().cumsum()
        hours_of_arrivals = max(last_hour[row] - hour[row], _DEADLINE_HOURS)
        for deadline in range(n_deadlines):
            hours = (deadline + 1) * _DEADLINE_HOURS
            all_kwh = due_kwh[deadline] / n_vehicles + to_come_kwh[row] * min(hours / hours_of_arrivals, 1.0) ** 2
            limited_hours = max(min(hour[row] + hours, limit_end) - max(hour[row], limit_start), 0.0)
            if hours - limited_hours > 1e-3:
                outside_kw = (all_kwh - limited_hours * limit_kw) / (hours - limited_hours)
                flat_kw[row] = max(flat_kw[row], all_kwh / hours, outside_kw)
    return flat_kw


@kernel
def _add_due(vehicle: np.ndarray, efficiency: float, bends_kwh: np.ndarray) -> None:
    """Enter a vehicle that starts as late as it can. What is due by each deadline is the bends, summed up twice."""
    need_kwh, start = KWH * vehicle[NEED] / efficiency, HOURS * vehicle[LAXITY]
    hours = full_power_hours(vehicle)
    step_kwh = need_kwh / hours * _DEADLINE_HOURS
    for hour, bend_kwh in ((start, step_kwh), (start + hours, -step_kwh)):
        deadline, passed = divmod(hour / _DEADLINE_HOURS, 1)
        if deadline + 1 >= bends_kwh.size:  # past the day's end, as a stay of a user's own scenario may be
            return
        bends_kwh[int(deadline)] += (1 - passed) * bend_kwh
        bends_kwh[int(deadline) + 1] += passed * bend_kwh
