"""A choice of station that allows for the vehicles still to come."""

import numpy as np
from gymnasium import spaces
from scipy.special import ndtr

from baselines.policy import Policy
from ev_envs.core.kernels import allocating_kernel
from ev_envs.stations.config import HOURS, StationsConfig
from ev_envs.stations.scenario import draw_scenario, turn_away_penalty
from ev_envs.stations.schedule import Economy, Request, flatten, profits, weigh
from ev_envs.stations.view import StationsView

# Chosen on seeds from 10,000.
_LAST_PLACE_SHARE = 0.005  # of the penalty on turning a vehicle away
_DEMAND_SHARE = 0.2  # of the later vehicles' usual demand for places, since they too can go elsewhere
_LOAD_SHARE = 0.4  # of their usual load, likewise


class PricedPlaces(Policy):
    """The best exact quote, less what the load and the places taken will cost later vehicles.

    Those vehicles are forecast by a day that it draws itself, on which each goes to its nearest possible station.
    """

    def reset(self, action_space: spaces.Space, rng: np.random.Generator) -> None:
        super().reset(action_space, rng)
        self._forecast: _Forecast | None = None

    def act(self, view: StationsView) -> int:
        config = view.config
        if self._forecast is None:
            self._forecast = _Forecast(config, self.rng)
        later_places = self._forecast.places[view.n_to_come]
        free_places = view.capacity[:, None] - view.occupancy - 1
        chance_short = ndtr((_DEMAND_SHARE * later_places - free_places) / np.sqrt(later_places + 1))
        place_price = _LAST_PLACE_SHARE * self._forecast.penalty * chance_short * np.minimum(later_places, 1)
        later_kw = _LOAD_SHARE * self._forecast.load_kw[view.n_to_come]
        energy_price = (1 - 2 * config.delta) * config.price_slope_per_kw * later_kw

        vehicle = (view.target_kwh, view.least_kw, view.most_kw)
        stations = (view.action_mask, view.arrival_kwh, view.start, view.end)
        costs = (view.maintenance_per_hour, view.labour_per_hour)
        return _best_station(Economy.of(config), vehicle, stations, costs, view.load_kw, energy_price, place_price)


class _Forecast:
    """What the last `n` vehicles of a day bring to an average station. Arrays are by `n` and slot."""

    def __init__(self, config: StationsConfig, rng: np.random.Generator) -> None:
        day, hours = draw_scenario(rng, config), np.arange(HOURS)
        nearest = np.arange(config.n_evs), np.where(day.reachable, day.distance_km, np.inf).argmin(axis=1)
        start, end = day.start[nearest], day.end[nearest]
        is_there = (start[:, None] <= hours) & (hours < end[:, None])
        even_kw = (day.target_kwh - day.arrival_kwh[nearest]) / (end - start)
        self.places = _sums_of_last(is_there) / config.n_stations
        self.load_kw = _sums_of_last(is_there * even_kw[:, None]) / config.n_stations
        self.penalty = turn_away_penalty(config, day)


def _sums_of_last(rows: np.ndarray) -> np.ndarray:
    return np.vstack([np.zeros(HOURS), rows[::-1].cumsum(axis=0)])


@allocating_kernel
def _best_station(
    economy: Economy,
    vehicle: tuple[float, float, float],
    stations: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    costs: tuple[np.ndarray, np.ndarray],
    load_kw: np.ndarray,
    energy_price: np.ndarray,
    place_price: np.ndarray,
) -> int:
    target_kwh, least_kw, most_kw = vehicle
    allowed, arrival_kwh, start, end = stations
    maintenance, labour = costs
    best, highest, scratch = 0, -np.inf, np.empty(HOURS)
    for station in np.flatnonzero(allowed):
        first, last = start[station], end[station]
        window_kw, power_kw = load_kw[station, first:last], scratch[first:last]
        flatten(window_kw, Request(arrival_kwh[station], target_kwh, least_kw, most_kw, economy.battery_kwh), power_kw)
        worth = weigh(economy, profits(economy, window_kw, power_kw, maintenance[station], labour[station]))
        for slot in range(first, last):
            worth -= energy_price[slot] * scratch[slot] + place_price[station, slot]
        if worth > highest:
            best, highest = int(station), worth
    return best
