"""An upper bound on (8)-(20): a Lagrangian dual value, valid after any number of iterations.

The energy payments' cost, which is convex up to `delta` 0.5, and the ramp cost are replaced by tangents, and
capacity (14) is priced. Each vehicle then picks its best station and schedule alone, exactly. The tangents follow
the mean of those picks, and a place's price follows its demand. Such small steps cannot reach the penalty on turning a
vehicle away, which is what a place is worth when there are too few. An LP then sets the places' prices.
"""

import warnings

import numpy as np

from baselines.policy import Bound
from baselines.stations.places import allot, cheapest, cost_in_turn
from ev_envs.core.kernels import allocating_kernel
from ev_envs.stations.config import StationsConfig
from ev_envs.stations.scenario import Scenario, turn_away_penalty
from ev_envs.stations.schedule import Economy, Request, flatten

_ITERATIONS = 150
_CROWDED_ITERATIONS = 12
_LP_BUDGET_PAIRS = 400_000  # of a vehicle and a station, over all those iterations
_MAX_LP_PAIRS = 1_000_000
_CLOSE_ENOUGH = 0.02  # of the bound: if better prices of places can tighten it by no more, the LP is spared


def has_bound(config: StationsConfig) -> bool:
    return config.delta <= 0.5


def bound(config: StationsConfig, scenario: Scenario) -> Bound:
    """The least dual value that the search finds.

    Its metrics are those of the relaxed plan. As for a policy, `profit` is before the `penalty` on `turned_away`.
    """
    if not has_bound(config):
        raise ValueError("there is no bound for delta above 0.5, where the objective is not concave")
    search = _Search(config, scenario)
    for iteration in range(1, _ITERATIONS + 1):
        search.improve(iteration, crowded=False)
    if search.place_gap() > _CLOSE_ENOUGH * abs(search.least):
        _price_places_exactly(search, config)

    away = (1 - search.best_share.sum(axis=1)).round(6).clip(min=0)
    closest = np.where(scenario.reachable, scenario.distance_km, np.inf).argmin(axis=1)
    need_kwh = np.abs(scenario.target_kwh - scenario.arrival_kwh[np.arange(closest.size), closest])
    penalty = float(away.sum()) * search.penalty
    shortfall = {"penalty": penalty, "turned_away": float(away.sum()), "unserved_kwh": float(away @ need_kwh)}
    return Bound(search.least, {"profit": search.least + penalty, **shortfall})


def _price_places_exactly(search: "_Search", config: StationsConfig) -> None:
    n_pairs = config.n_evs * config.n_stations
    if n_pairs > _MAX_LP_PAIRS:
        message = f"stations fill up, and with n_evs x n_stations over {_MAX_LP_PAIRS:,} the bound may be very loose"
        warnings.warn(message, stacklevel=3)
        return
    n_lps = np.clip(_LP_BUDGET_PAIRS // n_pairs, 1, _CROWDED_ITERATIONS)
    for iteration in range(1, n_lps + 1):
        search.improve(iteration, crowded=True)


class _Search:
    """The tangents, the places' prices, and the least dual value so far with its plan."""

    def __init__(self, config: StationsConfig, day: Scenario) -> None:
        self._config, self._day = config, day
        self._economy = Economy.of(config)
        self._weight = 1 - 2 * config.delta  # of what vehicles pay stations, in (7)
        self._mean_kw = np.zeros(day.base_load_kw.shape)
        self._place_price = np.zeros(day.base_load_kw.shape)
        self._ramps_kw = np.zeros((*day.start.shape, (day.end - day.start).max()))
        self._schedules_kw = np.zeros(self._ramps_kw.shape)
        self.penalty = turn_away_penalty(config, day)
        self.least = np.inf
        self.best_share = np.zeros(day.start.shape)

    def improve(self, iteration: int, crowded: bool) -> None:
        """Find the dual value at the present tangents, then move them towards its plan."""
        config, day = self._config, self._day
        cost = self._costs()
        if crowded:
            share, self._place_price = allot(day, cost, self.penalty)
            least_cost, _ = cheapest(day, cost, self._place_price, self.penalty)
        else:
            least_cost, share = cheapest(day, cost, self._place_price, self.penalty)

        tangent_gain = self._weight * config.price_slope_per_kw * (self._mean_kw**2).sum() / 2
        if (value := float(tangent_gain - least_cost)) < self.least:
            self.least, self.best_share = value, share

        power_kw, occupancy = _load_and_occupancy(day, share, self._schedules_kw)
        self._mean_kw += (power_kw - self._mean_kw) * 2 / (iteration + 3)
        excess = occupancy / day.capacity[:, None] - 1
        self._place_price = np.maximum(self._place_price + 0.1 * excess / iteration**0.5, 0)

    def place_gap(self) -> float:
        """The most by which better prices of places could lower the dual value at the present tangents."""
        problem = (self._day, self._costs(), self._place_price, self.penalty)
        least_cost, _ = cheapest(*problem)
        return cost_in_turn(*problem) - least_cost

    def _costs(self) -> np.ndarray:
        config, day = self._config, self._day
        price = config.base_price_per_kwh + config.price_slope_per_kw * (day.base_load_kw + self._mean_kw)
        hourly_cost = self._weight * day.maintenance_per_hour + config.delta * day.labour_per_hour
        return _best_schedules(
            day, self._economy, self._weight * price, hourly_cost, self._ramps_kw, self._schedules_kw
        )


@allocating_kernel
def _best_schedules(
    day: Scenario,
    economy: Economy,
    price: np.ndarray,
    hourly_cost: np.ndarray,
    ramps_kw: np.ndarray,
    schedules_kw: np.ndarray,
) -> np.ndarray:
    """Write each vehicle's best schedule at each station, and return its cost. Moves the ramp cost's tangents too."""
    wear, ramp = (1 - economy.delta) * economy.wear_cost_per_kw2, (1 - economy.delta) * economy.ramp_cost_per_kw2
    damping = wear / (wear + 2 * ramp)
    costs, level = np.empty(day.start.shape), np.empty(price.shape[1])
    for vehicle in range(day.target_kwh.size):
        target_kwh, least_kw, most_kw = day.target_kwh[vehicle], day.least_kw[vehicle], day.most_kw[vehicle]
        for station in range(price.shape[0]):
            if not day.reachable[vehicle, station]:
                costs[vehicle, station] = np.inf
                continue
            first, tangent = day.start[vehicle, station], ramps_kw[vehicle, station]
            n = day.end[vehicle, station] - first
            for i in range(n):  # a linear cost plus the wear is (21) on this load
                slope = price[station, first + i] + 2 * ramp * (tangent[i] - (tangent[i + 1] if i + 1 < n else 0.0))
                level[i] = slope / (2 * wear)
            request = Request(day.arrival_kwh[vehicle, station], target_kwh, least_kw, most_kw, economy.battery_kwh)
            power_kw = schedules_kw[vehicle, station, :n]
            flatten(level[:n], request, power_kw)
            cost = n * hourly_cost[station]
            for i in range(n):
                cost += wear * power_kw[i] * (power_kw[i] + 2 * level[i]) - ramp * tangent[i] ** 2
                tangent[i] += damping * (power_kw[i] - (power_kw[i - 1] if i else 0.0) - tangent[i])
            costs[vehicle, station] = cost
    return costs


@allocating_kernel
def _load_and_occupancy(day: Scenario, share: np.ndarray, schedules_kw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    power_kw, occupancy = np.zeros(day.base_load_kw.shape), np.zeros(day.base_load_kw.shape)
    for vehicle, station in zip(*np.nonzero(share)):  # noqa: B905 (numba has no `strict`)
        first = day.start[vehicle, station]
        for slot in range(first, day.end[vehicle, station]):
            power_kw[station, slot] += share[vehicle, station] * schedules_kw[vehicle, station, slot - first]
            occupancy[station, slot] += share[vehicle, station]
    return power_kw, occupancy
