"""Who gets the stations' places, and what a place is worth.

Each function seeks the least total of `cost`, which is by vehicle and station, and of `penalty` for each vehicle
turned away.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array, vstack

from ev_envs.core.kernels import allocating_kernel, kernel
from ev_envs.stations.config import HOURS
from ev_envs.stations.scenario import Scenario


class Allotment(NamedTuple):
    """What is left of a vehicle's shares is turned away."""

    share: np.ndarray  # [vehicle, station]
    place_price: np.ndarray  # [station, slot]: the dual value of capacity (14)


def allot(day: Scenario, cost: np.ndarray, penalty: float) -> Allotment:
    """The optimum if a vehicle may be split among stations: an LP."""
    n_evs, n_stations = cost.shape
    vehicle, station = np.nonzero(cost < penalty)
    hours = np.arange(HOURS)
    pair, slot = np.nonzero((day.start[vehicle, station, None] <= hours) & (hours < day.end[vehicle, station, None]))
    takes_place = csr_array(
        (np.ones(pair.size), (station[pair] * HOURS + slot, pair)), (n_stations * HOURS, vehicle.size)
    )
    serves = csr_array((np.ones(vehicle.size), (vehicle, np.arange(vehicle.size))), (n_evs, vehicle.size))
    most = np.r_[day.capacity.repeat(HOURS), np.ones(n_evs)]
    result = linprog(cost[vehicle, station] - penalty, vstack([takes_place, serves]), most, method="highs-ipm")
    if not result.success:
        raise RuntimeError(f"HiGHS could not allot the stations' places: {result.message}")
    share = np.zeros(cost.shape)
    share[vehicle, station] = result.x
    place_price = np.maximum(-result.ineqlin.marginals[: n_stations * HOURS], 0)
    return Allotment(share, place_price.reshape(n_stations, HOURS))


@allocating_kernel
def cheapest(day: Scenario, cost: np.ndarray, place_price: np.ndarray, penalty: float) -> tuple[float, np.ndarray]:
    """A total below the optimum, with its shares: each vehicle buys the places that suit it, however full they are."""
    total, share, no_one = 0.0, np.zeros(cost.shape), np.zeros(place_price.shape)
    for vehicle in range(len(cost)):
        station, paid = _choose(day, vehicle, cost, place_price, penalty, no_one)
        total += paid
        if station >= 0:
            share[vehicle, station] = 1.0
    for station in range(len(place_price)):
        total -= place_price[station].sum() * day.capacity[station]
    return total, share


def cost_in_turn(day: Scenario, cost: np.ndarray, place_price: np.ndarray, penalty: float) -> float:
    """A total above the optimum: vehicles buy free places in turn, those with the fewest stations to choose first."""
    return _cost_in_turn(day, cost, place_price, penalty, day.reachable.sum(axis=1).argsort(kind="stable"))


@allocating_kernel
def _cost_in_turn(day: Scenario, cost: np.ndarray, place_price: np.ndarray, penalty: float, order: np.ndarray) -> float:
    total, occupancy = 0.0, np.zeros(place_price.shape)
    for vehicle in order:
        station, _ = _choose(day, vehicle, cost, place_price, penalty, occupancy)
        if station < 0:
            total += penalty
            continue
        total += cost[vehicle, station]
        for slot in range(day.start[vehicle, station], day.end[vehicle, station]):
            occupancy[station, slot] += 1
    return total


@kernel
def _choose(
    day: Scenario, vehicle: int, cost: np.ndarray, place_price: np.ndarray, penalty: float, occupancy: np.ndarray
) -> tuple[int, float]:
    """The cheapest station that has room, or -1, and what the vehicle then pays."""
    best, least = -1, penalty
    for station in range(cost.shape[1]):
        paid, has_room = cost[vehicle, station], True
        for slot in range(day.start[vehicle, station], day.end[vehicle, station]):
            paid += place_price[station, slot]
            has_room &= occupancy[station, slot] < day.capacity[station]
        if has_room and paid < least:
            best, least = station, paid
    return best, least
