"""What an agent observes."""

import math

import numpy as np

from ev_envs.core.kernels import kernel
from ev_envs.core.observation import Layout, put
from ev_envs.stations.config import HOURS
from ev_envs.stations.scenario import Scenario
from ev_envs.stations.schedule import Economy, profits, weigh
from ev_envs.stations.state import State

SHARED_FEATURES = {
    "progress": "Share of the vehicles that has had its turn",
    "hour": "The time of day at which this vehicle leaves home, from 0 to 1",
    "can_charge": "1 if it may charge",
    "can_discharge": "1 if it may discharge",
    "target_soc": "Its target, as a share of the battery",
    "delta": "The option `delta`",
}
STATION_FEATURES = {
    "allowed": "1 if the action mask allows the station",
    "start": "The time of day at which the window starts, from 0 to 1",
    "hours": "The window's length, in units of 6 hours",
    "occupancy": "The station's highest occupancy in the window, as a share of its capacity",
    "mean_load": "Its mean load in the window, in kW per place of capacity",
    "mean_price": "Its mean price per kWh in the window",
    "least_price": "Its lowest price in the window",
    "most_price": "Its highest price in the window",
    "need_kwh": "The target less the energy on arrival, in units of 25 kWh",
    "distance_km": "The distance from home, in units of 5 km",
    "maintenance": "The maintenance fee per hour",
    "labour": "The labour cost per hour",
    "even_profit": "asinh of the weighted profit that the vehicle would add if it drew its need evenly",
}
_N_SHARED = len(SHARED_FEATURES)


def make_layout(n_stations: int) -> Layout:
    return Layout(SHARED_FEATURES, STATION_FEATURES, n_stations)


@kernel
def observe(days: Scenario, state: State, economy: Economy, row: int, observation: np.ndarray) -> None:
    """Write a row's observation. After the last step, the vehicle stays the last one."""
    width = (observation.size - _N_SHARED) // state.mask.shape[1]  # under `observation="full"`, with room for more
    n_evs = days.target_kwh.shape[1]
    vehicle = min(state.vehicle[row], n_evs - 1)
    target_kwh = days.target_kwh[row, vehicle]
    at = put(observation, 0, (state.vehicle[row] / n_evs, days.leave_home_hour[row, vehicle] / HOURS))
    at = put(observation, at, (1.0 * (days.most_kw[row, vehicle] > 0), 1.0 * (days.least_kw[row, vehicle] < 0)))
    at = put(observation, at, (target_kwh / economy.battery_kwh, economy.delta))
    for station in range(state.mask.shape[1]):
        first, end = days.start[row, vehicle, station], days.end[row, vehicle, station]
        load_kw, even_kw = state.load_kw[row, station, first:end], state.scratch[row, first:end]
        need_kwh, capacity = target_kwh - days.arrival_kwh[row, vehicle, station], days.capacity[row, station]
        mean_kw, least_kw, most_kw, occupancy = 0.0, load_kw[0], load_kw[0], 0
        for slot in range(load_kw.size):
            mean_kw += load_kw[slot] / load_kw.size
            least_kw, most_kw = min(least_kw, load_kw[slot]), max(most_kw, load_kw[slot])
            occupancy = max(occupancy, state.occupancy[row, station, first + slot])
            even_kw[slot] = need_kwh / load_kw.size
        window = (1.0 * state.mask[row, station], first / HOURS, load_kw.size / 6, occupancy / capacity)
        at = put(observation, _N_SHARED + station * width, (*window, mean_kw / capacity))
        for kw in (mean_kw, least_kw, most_kw):
            at = put(observation, at, (economy.base_price_per_kwh + economy.price_slope_per_kw * kw,))
        maintenance, labour = days.maintenance_per_hour[row, station], days.labour_per_hour[row, station]
        even_profit = math.asinh(weigh(economy, profits(economy, load_kw, even_kw, maintenance, labour)))
        at = put(
            observation,
            at,
            (need_kwh / 25, days.distance_km[row, vehicle, station] / 5, maintenance, labour, even_profit),
        )
