"""The arrays of a batch of days."""

from typing import NamedTuple

import numpy as np

from ev_envs.core.cost import COSTS
from ev_envs.core.kernels import kernel
from ev_envs.stations.config import HOURS
from ev_envs.stations.scenario import Scenario
from ev_envs.stations.schedule import Economy, Request

TOTALS = ("profit", "ev_profit", "station_profit", "penalty", "redirected", "turned_away", "unserved_kwh")
TERMS = (*TOTALS, *COSTS)
PROFIT, EV_PROFIT, STATION_PROFIT, PENALTY, REDIRECTED, TURNED_AWAY, UNSERVED = range(len(TOTALS))


class State(NamedTuple):
    """The first axis of each array is the day's row."""

    vehicle: np.ndarray  # whose turn it is
    turn_away_penalty: np.ndarray
    load_kw: np.ndarray  # [row, station, slot]
    occupancy: np.ndarray  # [row, station, slot]
    mask: np.ndarray  # [row, station]
    sums: np.ndarray  # [row, term] so far
    station: np.ndarray  # [row], where the last vehicle went
    schedule_kw: np.ndarray  # [row, slot], and what it draws there
    scratch: np.ndarray  # [row, slot]


def make_state(n_rows: int, n_stations: int) -> State:
    """Empty arrays."""
    return State(
        np.zeros(n_rows, np.int64),
        np.zeros(n_rows),
        np.zeros((n_rows, n_stations, HOURS)),
        np.zeros((n_rows, n_stations, HOURS), np.int64),
        np.zeros((n_rows, n_stations), np.bool_),
        np.zeros((n_rows, len(TERMS))),
        np.zeros(n_rows, np.int64),
        np.zeros((n_rows, HOURS)),
        np.zeros((n_rows, HOURS)),
    )


@kernel
def request_of(days: Scenario, economy: Economy, row: int, vehicle: int, station: int) -> Request:
    """From a `Scenario` whose arrays have a row a day."""
    energies = days.arrival_kwh[row, vehicle, station], days.target_kwh[row, vehicle]
    return Request(
        energies[0], energies[1], days.least_kw[row, vehicle], days.most_kw[row, vehicle], economy.battery_kwh
    )
