"""What an agent observes."""

import math

import numpy as np

from ev_envs.core.fleet import LEAST_KW, MOST_KW, MUST_KW, Fleet
from ev_envs.core.kernels import kernel
from ev_envs.core.observation import GROUP_FEATURES, Layout, put, put_group, put_vehicles
from ev_envs.core.stays import SLOTS_PER_DAY, SLOTS_PER_HOUR
from ev_envs.site import state as columns
from ev_envs.site.config import SiteConfig
from ev_envs.site.state import OTHER_FORECAST_KW, SITE, Settings, State
from ev_envs.site.storage import DEPTH, FALL, STORED_KWH, storage_range_kw

SHARED_FEATURES = {
    "progress": "Share of the episode that has passed",
    "time_sin": "Sine of the time of day",
    "time_cos": "Cosine of the time of day",
    "weekday": "From 0 on a Monday to 1 on a Sunday",
    "price": "The price of an imported kWh with its carbon, in tenths of the default unserved price",
    "price_1h": "That price in 1 hour",
    "price_2h": "That price in 2 hours",
    "price_4h": "That price in 4 hours",
    "price_8h": "That price in 8 hours",
    "export_price": "The price of an exported kWh, in the same unit",
    "demand_charge": "The episode's charge for a kW of peak, over 10 times that default price",
    "other_kw": "The forecast of the building's load less the solar power, in units of 10 kW per charger",
    "other_1h_kw": "That forecast for 1 hour ahead",
    "other_2h_kw": "That forecast for 2 hours ahead",
    "other_4h_kw": "That forecast for 4 hours ahead",
    "other_8h_kw": "That forecast for 8 hours ahead",
    "other_error_kw": "The last slot's true value less its forecast, in the same unit",
    "limit_kw": "The site limit, in the same unit; 0 without one",
    "peak_kw": "The peak import that is paid for so far, in the same unit",
    "peak_action": "The action that would import that peak by the forecast; cut to [-1, 1]",
}
STORAGE_FEATURES = {
    "storage_soc": "The state of charge of the site's battery",
    "storage_fall": "How far that is below its highest of the day",
    "storage_depth": "The deepest such fall of the day, by which its discharges wear it",
}
PERIOD_FEATURES = {
    "period_charge": "`demand_charge`, of the demand period that this slot is in; 0 in none",
    "period_peak_kw": "`peak_kw`, of that period",
}
UNIT_FEATURES = {"is_storage": "1 in the block of the site's battery, and 0 in that of the chargers"}
_HOURS_AHEAD = (0, 1, 2, 4, 8)  # a file's prices are always published at least 11 hours ahead
_ANGLES = 2 * np.pi * np.arange(SLOTS_PER_DAY) / SLOTS_PER_DAY
_CLOCK_HAND = np.column_stack([np.sin(_ANGLES), np.cos(_ANGLES)])


def make_layout(config: SiteConfig, n_periods: int) -> Layout:
    """Lay out the default observation, in which a battery is a second unit."""
    of_periods = PERIOD_FEATURES if n_periods else {}
    if not config.storage_kwh:
        return Layout(SHARED_FEATURES | of_periods, GROUP_FEATURES, 1, config.n_evs)
    shared = SHARED_FEATURES | STORAGE_FEATURES | of_periods
    return Layout(shared, GROUP_FEATURES | UNIT_FEATURES, 2, config.n_evs, n_stores=1)


@kernel
def observe(fleet: Fleet, state: State, settings: Settings, row: int, observation: np.ndarray) -> None:
    """Write a row's observation. What lies beyond the episode's end is shown as its last slot."""
    slot, given, peak = state.slot[row], state.given[row], state.peaks[row, columns.WHOLE_EPISODE]
    last = len(given) - 1
    now = given[min(slot, last)]
    sine, cosine = _CLOCK_HAND[int(now[columns.SLOT_OF_DAY])]
    at = put(observation, 0, (slot / len(given), sine, cosine, now[columns.WEEKDAY] / 6))

    per_price = 10 / now[columns.USUAL_UNSERVED_PRICE]
    for hours in _HOURS_AHEAD:
        then = given[min(slot + hours * SLOTS_PER_HOUR, last)]
        at = put(observation, at, ((then[columns.PRICE] + then[columns.CARBON_PRICE]) * per_price,))
    at = put(observation, at, (now[columns.EXPORT_PRICE] * per_price, peak[columns.CHARGE_PER_KW] * per_price / 100))

    per_kw = 1 / (10 * fleet.starts[-1])
    for hours in _HOURS_AHEAD:
        at = put(observation, at, (given[min(slot + hours * SLOTS_PER_HOUR, last), OTHER_FORECAST_KW] * per_kw,))
    error_kw = given[slot - 1, columns.OTHER_KW] - given[slot - 1, OTHER_FORECAST_KW] if slot else 0.0
    limit_kw = now[columns.LIMIT_KW] if math.isfinite(now[columns.LIMIT_KW]) else 0.0
    peak_kw = peak[columns.PEAK_KW]
    peak_action = _action_for(fleet.totals[row, SITE], peak_kw - now[OTHER_FORECAST_KW], settings.has_v2g)
    at = put(observation, at, (error_kw * per_kw, limit_kw * per_kw, peak_kw * per_kw, peak_action))

    storage, battery, interface = settings.storage, state.battery[row], settings.interface
    if storage.most_kwh:
        at = put(observation, at, (battery[STORED_KWH] / storage.most_kwh, battery[FALL], battery[DEPTH]))
    if state.peaks.shape[1] > 1:
        period = int(now[columns.PERIOD])
        charge_per_kw, paid_kw = state.peaks[row, period]
        in_period = (charge_per_kw * per_price / 100, paid_kw * per_kw)
        at = put(observation, at, in_period if period >= 0 else (0.0, 0.0))

    at = put_group(observation, at + interface.n_more_shared, fleet, row, SITE) + interface.n_more_unit
    if storage.most_kwh:
        least_kw, most_kw = storage_range_kw(storage, battery[STORED_KWH])
        need = (storage.start_kwh - battery[STORED_KWH]) * per_kw
        block = (0.0, least_kw * per_kw, 0.0, most_kw * per_kw, 0.0, need, 0.0, 0.0, 0.0, 1.0)
        at = put(observation, at + 1, block) + interface.n_more_unit  # the chargers' `is_storage` stays 0
    if interface.per_vehicle:
        put_vehicles(observation[at:], fleet, row, SITE, slot, interface.n_more_vehicle)


@kernel
def _action_for(totals: np.ndarray, power_kw: float, two_way: bool) -> float:
    """Return the aggregate action that comes nearest to a power of the chargers."""
    if two_way:
        extra_kw = power_kw - totals[MUST_KW]
        action = extra_kw / max(abs(totals[MOST_KW if extra_kw > 0 else LEAST_KW] - totals[MUST_KW]), 1e-6)
    else:
        action = 2 * (power_kw - totals[LEAST_KW]) / max(totals[MOST_KW] - totals[LEAST_KW], 1e-6) - 1
    return min(max(action, -1.0), 1.0)
