"""The random draw of one day."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_DAY, SLOTS_PER_HOUR, Stays, make_stays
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


def draw_scenario(
    rng: np.random.Generator, config: ParkingConfig, trips: Sequence[Trip], after_slot: int | None = None
) -> Scenario:
    """The same seed gives the same arrivals in every case. For forecasts, `after_slot` is when none had come yet."""
    trip, vehicle = trips[int(rng.random() * len(trips))], np.arange(config.n_evs)
    battery_kwh, charger_kw = _BATTERY_KWH[vehicle % _BATTERY_KWH.size], _CHARGER_KW[vehicle % _CHARGER_KW.size]
    first_hour, last_hour = (hour + trip.seconds / 3600 - START_HOUR for hour in _LEAVES_HOME_HOUR)
    if after_slot is not None:
        first_hour = max(first_hour, after_slot * SLOT_HOURS + 1e-9)
    hours = rng.uniform(first_hour, max(first_hour, last_hour), config.n_evs)
    arrival = np.ceil(hours * SLOTS_PER_HOUR).astype(np.int32).clip(0, SLOTS_PER_DAY - 1)
    energy_kwh = (rng.uniform(*_CHARGE_AT_HOME, config.n_evs) * battery_kwh - trip.energy_kwh(config)).clip(
        0, battery_kwh
    )

    slots_to_full = np.ceil((battery_kwh - energy_kwh) / (charger_kw * config.charge_efficiency * SLOT_HOURS))
    earliest, latest = arrival + np.maximum(slots_to_full, 1).astype(np.int32), config.latest_departure_slot
    lingers = rng.random(config.n_evs)
    if latest is None:
        departure = np.maximum(earliest, SLOTS_PER_DAY)
    else:
        departure = earliest + (lingers * np.maximum(latest + 1 - earliest, 1)).astype(np.int32)
    stays = make_stays(
        vehicle=vehicle,
        arrival=arrival,
        departure=departure,
        energy_kwh=energy_kwh,
        target_kwh=battery_kwh,
        charge_kw=charger_kw,
        n_slots=SLOTS_PER_DAY,
        efficiency=config.charge_efficiency,
    )
    return Scenario(stays)
