"""What an agent observes. The shared numbers are those that every house knows."""

import numpy as np

from ev_envs.core.clock import as_published, slot_of_day
from ev_envs.core.fleet import Fleet
from ev_envs.core.kernels import kernel
from ev_envs.core.observation import GROUP_FEATURES, LIMIT, VEHICLE_FEATURES, Layout, put, put_group, put_vehicles
from ev_envs.core.stays import SLOT_MINUTES, SLOTS_PER_DAY, SLOTS_PER_HOUR, VEHICLE
from ev_envs.feeder.config import START_SLOT, FeederConfig
from ev_envs.feeder.flow import VOLTAGE_PU, Flow
from ev_envs.feeder.grid import N_PHASES, Grid
from ev_envs.feeder.scenario import Scenario
from ev_envs.feeder.state import FORECAST_KW, SHOWN, Settings, State

_HOURS_AHEAD = (1, 2, 4, 8)  # prices are always published at least 11 hours ahead
KNOWN_SLOTS = 11 * SLOTS_PER_HOUR
VOLTAGE_UNIT = 0.05

SHARED_FEATURES = {
    "progress": "Share of the episode that has passed",
    "time_sin": "Sine of the time of day",
    "time_cos": "Cosine of the time of day",
    "price": "The price of a kWh, in tenths of the currency; for prices over 1, of the next power of ten",
    **{f"price_{hours}h": f"That price in {hours} hour{'s' * (hours > 1)}" for hours in _HOURS_AHEAD},
    "lowest_price": "The lowest such price of the next 11 hours",
}
STREET_FEATURES = {
    "other_kw": "The forecast of the houses' load less the solar power, in kW per house",
    "lowest_voltage": "The last slot's lowest voltage above its limit, in units of 0.05 pu",
    "highest_voltage": "Its highest voltage below its limit, in the same unit",
    "transformer_loading": "The transformer's loading then, over its limit",
    "line_loading": "The highest of a line",
}
HOUSE_FEATURES = {
    "house_kw": "Its house's load in the last slot, in units of 10 kW",
    "voltage": "The lowest voltage of its own phases then, above the limit, in units of 0.05 pu",
    "single_phase": "1 if it charges on one phase",
}
_N_CAR_FEATURES, _N_HOUSE_FEATURES = len(VEHICLE_FEATURES), len(HOUSE_FEATURES)


def make_layout(n_vehicles: int) -> Layout:
    vehicle = {**VEHICLE_FEATURES, **HOUSE_FEATURES}
    return Layout(
        SHARED_FEATURES, {**GROUP_FEATURES, **STREET_FEATURES}, 1, n_vehicles, vehicle, vehicles_are_agents=True
    )


def known_prices(scenario: Scenario, slot: int, *, are_published: bool) -> np.ndarray:
    """From a slot of the episode to its end. Those that are not yet published repeat the last day that is."""
    first = START_SLOT + slot
    return as_published(scenario.price_per_kwh, first) if are_published else scenario.price_per_kwh[first:]


def prices_ahead(scenario: Scenario, price_unit: float) -> np.ndarray:
    """[slot, slots ahead] as observed, with a further slot. What lies beyond the end is shown as the last slot."""
    prices = scenario.price_per_kwh[START_SLOT:] * 10 / price_unit
    return np.lib.stride_tricks.sliding_window_view(np.r_[prices, prices[-1:].repeat(KNOWN_SLOTS)], KNOWN_SLOTS)


def clock_slots(scenario: Scenario) -> np.ndarray:
    """What the local clock shows at each slot and at the episode's end, in slots from the first midnight."""
    slots = slot_of_day(scenario.clock[:1]) + (scenario.clock - scenario.clock[0]) // np.timedelta64(SLOT_MINUTES, "m")
    return np.append(slots, slots[-1] + 1)


def shared_table(config: FeederConfig, scenario: Scenario, price_unit: float) -> np.ndarray:
    """The `SHARED_FEATURES` of each slot, and of the episode's end."""
    slots, ahead = np.arange(config.n_slots + 1), prices_ahead(scenario, price_unit)
    angle = 2 * np.pi * clock_slots(scenario) / SLOTS_PER_DAY
    prices = ahead[:, [0, *(hours * SLOTS_PER_HOUR for hours in _HOURS_AHEAD)]]
    table = np.column_stack([slots / config.n_slots, np.sin(angle), np.cos(angle), prices, ahead.min(axis=1)])
    return table.clip(-LIMIT, LIMIT)


@kernel
def observe(
    fleet: Fleet, grid: Grid, state: State, settings: Settings, row: int, flow: Flow, observation: np.ndarray
) -> None:
    """Write a row's observation, with `flow` as the last that was solved."""
    slot, interface, limits = state.slot[row], settings.interface, settings.limits
    now = state.given[row, slot]
    for column in range(SHOWN, now.size):
        observation[column - SHOWN] = now[column]
    at = put_group(observation, now.size - SHOWN + interface.n_more_shared, fleet, row, 0)
    street = (
        now[FORECAST_KW] / grid.house_node.size,
        (flow.lowest_voltage_pu - limits.least_voltage_pu) / VOLTAGE_UNIT,
        (limits.most_voltage_pu - flow.highest_voltage_pu) / VOLTAGE_UNIT,
        flow.transformer_loading / limits.most_loading,
        flow.line_loading / limits.most_loading,
    )
    at = put(observation, at, street) + interface.n_more_unit
    if not interface.per_vehicle:
        return
    blocks, n_more = observation[at:], _N_HOUSE_FEATURES + interface.n_more_vehicle
    put_vehicles(blocks, fleet, row, 0, slot, n_more)
    for place in range(fleet.n_plugged[row, 0]):
        vehicle = fleet.whole[row, VEHICLE, place]
        house, shares = state.vehicle_house[row, vehicle], state.vehicle_phases[row, vehicle]
        voltage_pu, is_single = 2.0, 0.0
        for phase in range(N_PHASES):
            if shares[phase] > 0:
                voltage_pu = min(voltage_pu, state.sizes[row, VOLTAGE_PU, grid.house_node[house], phase])
            else:
                is_single = 1.0
        features = (
            0.1 * np.float64(state.last_house_kw[row, house]),
            (voltage_pu - limits.least_voltage_pu) / VOLTAGE_UNIT,
            is_single,
        )
        put(blocks, vehicle * (_N_CAR_FEATURES + n_more) + _N_CAR_FEATURES, features)
