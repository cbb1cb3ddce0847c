"""One step: a vehicle goes to a station, which fixes its schedule."""

import numpy as np

from ev_envs.core.cost import book_cost
from ev_envs.core.kernels import kernel
from ev_envs.stations.observation import observe
from ev_envs.stations.scenario import Scenario
from ev_envs.stations.schedule import Economy, flatten, profits, weigh
from ev_envs.stations.state import (
    EV_PROFIT,
    PENALTY,
    PROFIT,
    REDIRECTED,
    STATION_PROFIT,
    TURNED_AWAY,
    UNSERVED,
    State,
    request_of,
)

REWARD_SCALE = 0.1


@kernel
def start(days: Scenario, state: State, economy: Economy, row: int, observation: np.ndarray) -> None:
    """Present the first vehicle of a freshly loaded row."""
    _find_mask(days, state, row)
    observe(days, state, economy, row, observation[row])


@kernel
def step(
    days: Scenario,
    state: State,
    economy: Economy,
    actions: np.ndarray,
    rows: np.ndarray,
    observation: np.ndarray,
    reward: np.ndarray,
    done: np.ndarray,
    terms: np.ndarray,
) -> None:
    """Serve one vehicle in each of `rows`, and skip those after it that nobody can serve."""
    n_evs = days.target_kwh.shape[1]
    for row in rows:
        row_terms, station = terms[row], actions[row]
        row_terms[:] = 0.0
        if not state.mask[row, station]:
            row_terms[REDIRECTED] = 1.0
            station = nearest(days.distance_km[row, state.vehicle[row]], state.mask[row])
        _serve(days, state, economy, row, station, row_terms)
        state.vehicle[row] += 1
        while state.vehicle[row] < n_evs and not _find_mask(days, state, row):
            vehicle = state.vehicle[row]
            closest = nearest(days.distance_km[row, vehicle], days.reachable[row, vehicle])
            row_terms[TURNED_AWAY] += 1
            row_terms[UNSERVED] += abs(days.target_kwh[row, vehicle] - days.arrival_kwh[row, vehicle, closest])
            state.vehicle[row] += 1
        redirect_penalty = row_terms[REDIRECTED] * economy.redirect_penalty
        row_terms[PENALTY] = redirect_penalty + row_terms[TURNED_AWAY] * state.turn_away_penalty[row]
        book_cost(row_terms, row_terms[UNSERVED], 0.0)
        for term in range(row_terms.size):
            state.sums[row, term] += row_terms[term]
        penalty = row_terms[PENALTY] if economy.prices_harm else redirect_penalty
        reward[row] = (row_terms[PROFIT] - penalty) * REWARD_SCALE
        done[row] = state.vehicle[row] == n_evs
        if done[row]:
            state.mask[row] = True  # a mask is never all false
        observe(days, state, economy, row, observation[row])


@kernel
def nearest(distance_km: np.ndarray, allowed: np.ndarray) -> int:
    """The nearest allowed station."""
    best, least = 0, np.inf
    for station in range(allowed.size):
        if allowed[station] and distance_km[station] < least:
            best, least = station, distance_km[station]
    return best


@kernel
def _find_mask(days: Scenario, state: State, row: int) -> bool:
    """Allow the stations that can meet the target and have room (14). Returns whether there is one."""
    vehicle, found = state.vehicle[row], False
    for station in range(state.mask.shape[1]):
        allowed = days.reachable[row, vehicle, station]
        for slot in range(days.start[row, vehicle, station], days.end[row, vehicle, station]):
            allowed &= state.occupancy[row, station, slot] < days.capacity[row, station]
        state.mask[row, station] = allowed
        found |= allowed
    return found


@kernel
def _serve(days: Scenario, state: State, economy: Economy, row: int, station: int, terms: np.ndarray) -> None:
    vehicle = state.vehicle[row]
    first, end = days.start[row, vehicle, station], days.end[row, vehicle, station]
    state.station[row] = station
    state.schedule_kw[row] = 0.0
    load_kw, power_kw = state.load_kw[row, station, first:end], state.schedule_kw[row, first:end]
    flatten(load_kw, request_of(days, economy, row, vehicle, station), power_kw)
    both = profits(
        economy, load_kw, power_kw, days.maintenance_per_hour[row, station], days.labour_per_hour[row, station]
    )
    terms[PROFIT], terms[EV_PROFIT], terms[STATION_PROFIT] = weigh(economy, both), both[0], both[1]
    for slot in range(load_kw.size):
        load_kw[slot] += power_kw[slot]
        state.occupancy[row, station, first + slot] += 1
