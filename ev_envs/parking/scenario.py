"""The random draw of one day."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from ev_envs.core.kernels import allocating_kernel, kernel
from ev_envs.core.stays import (
    ARRIVAL,
    CHARGE_KW,
    DEPARTURE,
    ENERGY,
    FEE,
    LEAVE,
    SLOT_HOURS,
    SLOTS_PER_DAY,
    SLOTS_PER_HOUR,
    TARGET,
    VEHICLE,
    Stays,
    fit_stays,
)
from ev_envs.parking.config import START_HOUR, ParkingConfig
from ev_envs.parking.motion import Trip

# Table I.
_BATTERY_KWH = np.array([36, 33, 28, 100, 24, 23, 27, 16, 18, 40.0])
_CHARGER_KW = np.array([7.2, 7.7, 10, 10, 6.6, 6.6, 6.6, 3.6, 3.6, 6.6])

# Stand-ins.
_LEAVES_HOME_HOUR = (6.75, 18.5)
_CHARGE_AT_HOME = (0.4, 0.8)


@dataclasses.dataclass(frozen=True)
class Scenario:
    """All that a day holds."""

    stays: Stays
    forecast_key: tuple[int, int] = (0, -1)  # with charging records: a seed, and the day that forecasts leave out


def draw_scenario(
    rng: np.random.Generator, config: ParkingConfig, trips: Sequence[Trip], after_slot: int | None = None
) -> Scenario:
    """The same seed gives the same arrivals in every case. For forecasts, `after_slot` is when none had come yet."""
    trip = trips[int(rng.random() * len(trips))]
    chances = rng.random((3, config.n_evs))
    tables = _stays(chances, *_trip_terms(config, trip, after_slot), _latest(config), config.charge_efficiency)
    return Scenario(Stays.of(*tables))


def draw_tables(
    rngs: Sequence[np.random.Generator], config: ParkingConfig, trips: Sequence[Trip]
) -> tuple[np.ndarray, np.ndarray]:
    """The stays that `draw_scenario` gives for each generator, as two tables [day, field, stay]."""
    chances = np.empty((len(rngs), 1 + 3 * config.n_evs))
    for rng, row_chances in zip(rngs, chances, strict=True):
        rng.random(out=row_chances)
    trip_of_day = (chances[:, 0] * len(trips)).astype(np.int64)
    trip_terms = np.array([_trip_terms(config, trip) for trip in trips])[trip_of_day]
    whole, real = np.empty((len(rngs), LEAVE + 1, config.n_evs), np.int32), np.empty((len(rngs), FEE + 1, config.n_evs))
    _fill_tables(chances, trip_terms, _latest(config), config.charge_efficiency, whole, real)
    return whole, real


def _trip_terms(config: ParkingConfig, trip: Trip, after_slot: int | None = None) -> tuple[float, float, float]:
    """The first and the last hour of arrival, from the day's start, and the energy that the trip takes."""
    first_hour = _LEAVES_HOME_HOUR[0] + trip.seconds / 3600 - START_HOUR
    last_hour = _LEAVES_HOME_HOUR[1] + trip.seconds / 3600 - START_HOUR
    if after_slot is not None:
        first_hour = max(first_hour, after_slot * SLOT_HOURS + 1e-9)
    return first_hour, max(first_hour, last_hour), trip.energy_kwh(config)


def _latest(config: ParkingConfig) -> int:
    latest = config.latest_departure_slot
    return -1 if latest is None else latest


@allocating_kernel
def _fill_tables(
    chances: np.ndarray, trip_terms: np.ndarray, latest: int, efficiency: float, whole: np.ndarray, real: np.ndarray
) -> None:
    n_evs = whole.shape[2]  # every vehicle has one stay
    for day in range(len(chances)):
        first_hour, last_hour, trip_kwh = trip_terms[day]
        own_chances = chances[day, 1:].reshape(3, n_evs)
        own_whole, own_real = _stays(own_chances, first_hour, last_hour, trip_kwh, latest, efficiency)
        _copy(own_whole, whole[day])
        _copy(own_real, real[day])


@kernel
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """Assigning to a slice would take seconds to compile."""
    for field in range(source.shape[0]):
        for stay in range(source.shape[1]):
            target[field, stay] = source[field, stay]


@allocating_kernel
def _stays(
    chances: np.ndarray, first_hour: float, last_hour: float, trip_kwh: float, latest: int, efficiency: float
) -> tuple[np.ndarray, np.ndarray]:
    """From three uniform numbers a vehicle. With a negative `latest` departure, all stay to the day's end."""
    whole, real = np.empty((LEAVE + 1, chances.shape[1]), np.int32), np.zeros((FEE + 1, chances.shape[1]))
    for i in range(chances.shape[1]):
        battery_kwh, charger_kw = _BATTERY_KWH[i % _BATTERY_KWH.size], _CHARGER_KW[i % _CHARGER_KW.size]
        hour = first_hour + (last_hour - first_hour) * chances[0, i]
        arrival = min(max(math.ceil(hour * SLOTS_PER_HOUR), 0), SLOTS_PER_DAY - 1)
        at_home = _CHARGE_AT_HOME[0] + (_CHARGE_AT_HOME[1] - _CHARGE_AT_HOME[0]) * chances[1, i]
        energy_kwh = min(max(at_home * battery_kwh - trip_kwh, 0.0), battery_kwh)
        earliest = arrival + max(math.ceil((battery_kwh - energy_kwh) / (charger_kw * efficiency * SLOT_HOURS)), 1)
        if latest < 0:
            departure = max(earliest, SLOTS_PER_DAY)
        else:
            departure = earliest + int(chances[2, i] * max(latest + 1 - earliest, 1))
        whole[VEHICLE, i], whole[ARRIVAL, i], whole[DEPARTURE, i], whole[LEAVE, i] = i, arrival, departure, departure
        real[ENERGY, i], real[TARGET, i], real[CHARGE_KW, i] = energy_kwh, battery_kwh, charger_kw
    return fit_stays(whole, real, SLOTS_PER_DAY, efficiency)
