"""A rule for station selection.

A vehicle's cost depends on its schedule, and that on the station's load in each hour. An observation has only a
window's lowest, mean and highest price, so the rule keeps its own account of the loads and checks it against those.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ev_envs.core.kernels import allocating_kernel, kernel
from ev_envs.core.observation import Layout
from ev_envs.stations.config import HOURS
from ev_envs.stations.observation import SHARED_FEATURES, STATION_FEATURES
from ev_envs.stations.schedule import Economy, Request, flatten, profits, weigh
from training.problems.common.inputs import unit_blocks
from training.problems.common.rule import Memory, Rule

_HOUR, _CAN_CHARGE, _CAN_DISCHARGE, _TARGET_SOC = (
    list(SHARED_FEATURES).index(name) for name in ("hour", "can_charge", "can_discharge", "target_soc")
)
_ALLOWED, _START, _LENGTH, _OCCUPANCY, _NEED, _MAINTENANCE, _LABOUR = (
    list(STATION_FEATURES).index(name)
    for name in ("allowed", "start", "hours", "occupancy", "need_kwh", "maintenance", "labour")
)
_LEAST_PRICE, _MEAN_PRICE, _MOST_PRICE = (
    list(STATION_FEATURES).index(name) for name in ("least_price", "mean_price", "most_price")
)
_LENGTH_HOURS, _NEED_KWH = 6, 25  # the units in which those are observed

_N_LOAD_WEIGHTS, _N_PLACE_WEIGHTS = 10, 6
_LATER_KW, _PLACE_PRICE, _SHARE = 20.0, 0.02, 0.3  # what a weight of 1 stands for
_USUAL_SPARE_PLACES = 7  # of a station whose capacity is drawn
_USUAL_HOURS_AHEAD, _USUAL_FEE_GAP = 3.0, 0.05
_LAST_PLACE_PRICE, _CROWDING_SLOPE, _CROWDING_AHEAD = 0.2, 12.0, 0.1  # rough first guesses


class _Terms(NamedTuple):
    """The options that the kernels need."""

    economy: Economy
    charge_kw: float
    discharge_kw: float
    capacity: float


class PricedQuotes(Rule):
    """Choose the best quote, less the network's prices for the load and the places that later vehicles will miss."""

    env_ids = ("EVStationSelect-v0",)
    control = None
    n_outputs = _N_LOAD_WEIGHTS + _N_PLACE_WEIGHTS

    def __init__(self, layout: Layout, config: Any) -> None:
        super().__init__(layout, config)
        capacity = config.station_capacity or config.n_evs // config.n_stations + _USUAL_SPARE_PLACES
        self._terms = _Terms(Economy.of(config), config.charge_kw, config.discharge_kw, float(capacity))
        self.load_kw = Memory(config.n_stations, HOURS)
        self.occupancy = Memory(config.n_stations, HOURS)

    def inputs(self, observations: np.ndarray) -> np.ndarray:
        progress = self.read(observations, "progress")
        accounts = self.load_kw.recall(progress == 0), self.occupancy.recall(progress == 0)
        _check_accounts(unit_blocks(self.layout, observations), self._terms.economy, *accounts)
        kinds = observations[:, _CAN_CHARGE : _CAN_DISCHARGE + 1]
        return np.column_stack([progress, (2 * progress - 1) ** 2, kinds])

    def actions(self, observations: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        stations = unit_blocks(self.layout, observations)
        accounts = self.load_kw.values, self.occupancy.values
        return _choose(observations, stations, outputs.astype(float), self._terms, *accounts)


@kernel
def _window(station: np.ndarray) -> tuple[int, int]:
    first = round(HOURS * station[_START])
    return first, first + round(_LENGTH_HOURS * station[_LENGTH])


@kernel
def _check_accounts(stations: np.ndarray, economy: Economy, load_kw: np.ndarray, occupancy: np.ndarray) -> None:
    """Make each observed window of the accounts agree with what is observed of it."""
    kw_per_price = 1 / economy.price_slope_per_kw if economy.price_slope_per_kw else 0.0
    for row in range(len(stations)):
        for number in range(stations.shape[1]):
            station = stations[row, number]
            first, end = _window(station)
            if first == end:
                continue
            least_kw = (station[_LEAST_PRICE] - economy.base_price_per_kwh) * kw_per_price
            mean_kw = (station[_MEAN_PRICE] - economy.base_price_per_kwh) * kw_per_price
            most_kw = (station[_MOST_PRICE] - economy.base_price_per_kwh) * kw_per_price
            _fit(load_kw[row, number, first:end], least_kw, mean_kw, most_kw)
            for slot in range(first, end):
                occupancy[row, number, slot] = min(occupancy[row, number, slot], station[_OCCUPANCY])


@kernel
def _fit(values: np.ndarray, least: float, mean: float, most: float) -> None:
    """Set the lowest and the highest of the values, and move the others alike to give the mean."""
    lowest = highest = 0
    for i in range(values.size):
        if values[i] < values[lowest]:
            lowest = i
        if values[i] >= values[highest]:
            highest = i
    values[lowest], values[highest] = least, most
    missing = mean * values.size - values.sum()
    for i in range(values.size):
        if i != lowest and i != highest:
            values[i] = min(max(values[i] + missing / (values.size - 2), least), most)


@allocating_kernel
def _choose(
    observations: np.ndarray,
    stations: np.ndarray,
    outputs: np.ndarray,
    terms: _Terms,
    load_kw: np.ndarray,
    occupancy: np.ndarray,
) -> np.ndarray:
    """Each row's station, which is also entered in the accounts."""
    chosen, power_kw = np.zeros(len(stations), np.int64), np.empty((stations.shape[1], HOURS))
    for row in range(len(stations)):
        shared, highest = observations[row], -np.inf
        load_weights, place_weights = outputs[row, :_N_LOAD_WEIGHTS], outputs[row, _N_LOAD_WEIGHTS:]
        mean_fee = stations[row, :, _MAINTENANCE].mean()
        for number in range(stations.shape[1]):
            station = stations[row, number]
            if not station[_ALLOWED]:
                continue
            first, end = _window(station)
            window_kw, own_kw = load_kw[row, number, first:end], power_kw[number, first:end]
            flatten(window_kw, _request(shared, station, terms), own_kw)
            quote = profits(terms.economy, window_kw, own_kw, station[_MAINTENANCE], station[_LABOUR])
            worth = weigh(terms.economy, quote)
            hours_ahead = first - HOURS * shared[_HOUR]
            dearness = (station[_MAINTENANCE] - mean_fee) / _USUAL_FEE_GAP
            worth -= _load_cost(terms.economy, load_weights, hours_ahead, dearness, window_kw, own_kw)
            worth -= _places_cost(place_weights, hours_ahead, dearness, occupancy[row, number, first:end])
            if worth > highest:
                chosen[row], highest = number, worth
        first, end = _window(stations[row, chosen[row]])
        for slot in range(first, end):
            load_kw[row, chosen[row], slot] += power_kw[chosen[row], slot]
            occupancy[row, chosen[row], slot] += 1 / terms.capacity
    return chosen


@kernel
def _request(shared: np.ndarray, station: np.ndarray, terms: _Terms) -> Request:
    battery_kwh = terms.economy.battery_kwh
    target_kwh = shared[_TARGET_SOC] * battery_kwh
    least_kw, most_kw = -terms.discharge_kw * shared[_CAN_DISCHARGE], terms.charge_kw * shared[_CAN_CHARGE]
    return Request(target_kwh - _NEED_KWH * station[_NEED], target_kwh, least_kw, most_kw, battery_kwh)


@kernel
def _load_cost(
    economy: Economy,
    weights: np.ndarray,
    hours_ahead: float,
    dearness: float,
    load_kw: np.ndarray,
    power_kw: np.ndarray,
) -> float:
    """What a schedule costs later vehicles: its energy times the rise in price, times the load that they will bring."""
    always, by_ahead, by_ahead_squared, by_fee, by_fee_ahead = weights[:5]
    by_mean_load, by_slots_load, by_slots_load_ahead, by_mean_power, by_slots_power = weights[5:]
    mean_load_kw, mean_power_kw, total = load_kw.mean(), power_kw.mean(), 0.0
    for slot in range(power_kw.size):
        ahead = (hours_ahead + slot) / _USUAL_HOURS_AHEAD
        of_time = always + by_ahead * ahead + by_ahead_squared * (ahead - 1) ** 2
        of_fee = dearness * (by_fee + by_fee_ahead * ahead)
        above_mean_kw = load_kw[slot] - mean_load_kw
        of_load = by_mean_load * mean_load_kw + (by_slots_load + by_slots_load_ahead * (ahead - 1)) * above_mean_kw
        of_power = by_mean_power * mean_power_kw + by_slots_power * (power_kw[slot] - mean_power_kw)
        later_kw = _LATER_KW * (of_time + of_fee) + _SHARE * (of_load + of_power)
        total += power_kw[slot] * later_kw
    return (1 - 2 * economy.delta) * economy.price_slope_per_kw * total


@kernel
def _places_cost(weights: np.ndarray, hours_ahead: float, dearness: float, occupancy: np.ndarray) -> float:
    """A price for each hour's place. It rises steeply as the station fills, and sooner for an hour further ahead."""
    always, by_ahead, by_fee, sooner, higher, steeper = weights
    slope, total = _CROWDING_SLOPE * (1 + _SHARE * steeper), 0.0
    for slot in range(occupancy.size):
        ahead = (hours_ahead + slot) / _USUAL_HOURS_AHEAD
        total += _PLACE_PRICE * (always + by_ahead * (ahead - 1) + by_fee * dearness)
        fullness = occupancy[slot] + _CROWDING_AHEAD * (1 + sooner) * min(ahead, 1.0)
        total += _LAST_PLACE_PRICE * math.exp(higher + slope * (fullness - 1))
    return total
