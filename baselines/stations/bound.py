"""An upper bound on (8)-(20): a Lagrangian dual value, valid after any number of iterations.

The energy payments' cost, which is convex up to `delta` 0.5, and the ramp cost are replaced by tangents, and
capacity (14) is priced. Each vehicle then picks its best station and schedule alone, exactly.
"""

import numpy as np

from baselines.policy import Bound
from ev_envs.core.kernels import allocating_kernel
from ev_envs.stations.config import StationsConfig
from ev_envs.stations.scenario import Scenario, turn_away_penalty
from ev_envs.stations.schedule import Economy, Request, flatten

_ITERATIONS = 150


def has_bound(config: StationsConfig) -> bool:
    return config.delta <= 0.5


def bound(config: StationsConfig, scenario: Scenario) -> Bound:
    """The least dual value that the search finds."""
    if not has_bound(config):
        raise ValueError("there is no bound for delta above 0.5, where the objective is not concave")
    economy, weight, capacity = Economy.of(config), 1 - 2 * config.delta, scenario.capacity[:, None]
    hourly_cost = weight * scenario.maintenance_per_hour + config.delta * scenario.labour_per_hour
    mean_kw, place_price, least = np.zeros(scenario.base_load_kw.shape), np.zeros(scenario.base_load_kw.shape), np.inf
    ramps_kw = np.zeros((*scenario.start.shape, (scenario.end - scenario.start).max()))
    penalty = turn_away_penalty(config, scenario)
    for iteration in range(1, _ITERATIONS + 1):
        price = weight * (config.base_price_per_kwh + config.price_slope_per_kw * (scenario.base_load_kw + mean_kw))
        place_cost = hourly_cost[:, None] + place_price
        cost, power_kw, occupancy = _respond(scenario, economy, penalty, price, place_cost, ramps_kw)
        constant = weight * config.price_slope_per_kw * (mean_kw**2).sum() / 2 + (place_price * capacity).sum()
        least = min(least, constant - cost)
        mean_kw += (power_kw - mean_kw) * 2 / (iteration + 3)
        place_price = np.maximum(place_price + 0.1 * (occupancy / capacity - 1) / iteration**0.5, 0)
    return Bound(float(least), {"profit": float(least)})


@allocating_kernel
def _respond(
    day: Scenario, economy: Economy, penalty: float, price: np.ndarray, place_cost: np.ndarray, ramps_kw: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """The vehicles' least total cost, with the load and occupancy it brings. Moves the ramp cost's tangents too."""
    wear, ramp = (1 - economy.delta) * economy.wear_cost_per_kw2, (1 - economy.delta) * economy.ramp_cost_per_kw2
    damping = wear / (wear + 2 * ramp)
    total, total_kw, occupancy = 0.0, np.zeros(price.shape), np.zeros(price.shape)
    schedules, level = np.empty(price.shape), np.empty(price.shape[1])
    for vehicle in range(day.target_kwh.size):
        best, least = -1, penalty
        for station in range(price.shape[0]):
            if not day.reachable[vehicle, station]:
                continue
            first, tangent = day.start[vehicle, station], ramps_kw[vehicle, station]
            n = day.end[vehicle, station] - first
            for i in range(n):  # a linear cost plus the wear is (21) on this load
                slope = price[station, first + i] + 2 * ramp * (tangent[i] - (tangent[i + 1] if i + 1 < n else 0.0))
                level[i] = slope / (2 * wear)
            limits = day.least_kw[vehicle], day.most_kw[vehicle]
            request = Request(
                day.arrival_kwh[vehicle, station], day.target_kwh[vehicle], limits[0], limits[1], economy.battery_kwh
            )
            power_kw = schedules[station, :n]
            flatten(level[:n], request, power_kw)
            cost = 0.0
            for i in range(n):
                cost += wear * power_kw[i] * (power_kw[i] + 2 * level[i]) - ramp * tangent[i] ** 2
                cost += place_cost[station, first + i]
                tangent[i] += damping * (power_kw[i] - (power_kw[i - 1] if i else 0.0) - tangent[i])
            if cost < least:
                best, least = station, cost
        total += least
        if best >= 0:
            for slot in range(day.start[vehicle, best], day.end[vehicle, best]):
                total_kw[best, slot] += schedules[best, slot - day.start[vehicle, best]]
                occupancy[best, slot] += 1
    return total, total_kw, occupancy
