"""What an agent observes."""

import math

import numpy as np

from ev_envs.core.fleet import LEAST_KW, MOST_KW, Fleet
from ev_envs.core.kernels import kernel
from ev_envs.core.observation import GROUP_FEATURES, Layout, put, put_group, put_vehicles
from ev_envs.core.stays import SLOTS_PER_DAY, SLOTS_PER_HOUR
from ev_envs.site.state import (
    CARBON_PRICE,
    EXPORT_PRICE,
    OTHER_FORECAST_KW,
    OTHER_KW,
    PRICE,
    SLOT_OF_DAY,
    UNSERVED_PRICE,
    WEEKDAY,
    Settings,
    State,
)

SHARED_FEATURES = {
    "progress": "Share of the episode that has passed",
    "time_sin": "Sine of the time of day",
    "time_cos": "Cosine of the time of day",
    "weekday": "From 0 on a Monday to 1 on a Sunday",
    "price": "The price of an imported kWh with its carbon, in tenths of the unserved price",
    "price_1h": "That price in 1 hour",
    "price_2h": "That price in 2 hours",
    "price_4h": "That price in 4 hours",
    "price_8h": "That price in 8 hours",
    "export_price": "The price of an exported kWh, in the same unit",
    "demand_charge": "The episode's charge for a kW of peak, over the price of 10 unserved kWh",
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
_HOURS_AHEAD = (0, 1, 2, 4, 8)  # a file's prices are always published at least 11 hours ahead


def make_layout(n_vehicles: int) -> Layout:
    return Layout(SHARED_FEATURES, GROUP_FEATURES, 1, n_vehicles)


@kernel
def observe(fleet: Fleet, state: State, settings: Settings, row: int, observation: np.ndarray) -> None:
    """Write a row's observation. What lies beyond the episode's end is shown as its last slot."""
    slot, given = state.slot[row], state.given[row]
    last = len(given) - 1
    now = given[min(slot, last)]
    angle = 2 * math.pi * now[SLOT_OF_DAY] / SLOTS_PER_DAY
    at = put(observation, 0, (slot / len(given), math.sin(angle), math.cos(angle), now[WEEKDAY] / 6))

    per_price = 10 / now[UNSERVED_PRICE]
    for hours in _HOURS_AHEAD:
        then = given[min(slot + hours * SLOTS_PER_HOUR, last)]
        at = put(observation, at, ((then[PRICE] + then[CARBON_PRICE]) * per_price,))
    at = put(observation, at, (now[EXPORT_PRICE] * per_price, state.demand_charge_per_kw[row] * per_price / 100))

    per_kw = 1 / (10 * fleet.starts[-1])
    for hours in _HOURS_AHEAD:
        at = put(observation, at, (given[min(slot + hours * SLOTS_PER_HOUR, last), OTHER_FORECAST_KW] * per_kw,))
    error_kw = given[slot - 1, OTHER_KW] - given[slot - 1, OTHER_FORECAST_KW] if slot else 0.0
    limit_kw = settings.site_limit_kw if math.isfinite(settings.site_limit_kw) else 0.0
    least_kw, most_kw = fleet.totals[row, 0, LEAST_KW], fleet.totals[row, 0, MOST_KW]
    peak_share = (state.peak_kw[row] - now[OTHER_FORECAST_KW] - least_kw) / max(most_kw - least_kw, 1e-6)
    peak_action = min(max(2 * peak_share - 1, -1.0), 1.0)
    at = put(observation, at, (error_kw * per_kw, limit_kw * per_kw, state.peak_kw[row] * per_kw, peak_action))

    interface = settings.interface
    at = put_group(observation, at + interface.n_more_shared, fleet, row, 0) + interface.n_more_unit
    if settings.per_vehicle:
        put_vehicles(observation[at:], fleet, row, 0, slot, interface.n_more_vehicle)
