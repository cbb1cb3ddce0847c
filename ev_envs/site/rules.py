"""One slot: what each vehicle can take, the site limit, the least power, the battery, and the bill."""

import numpy as np

from ev_envs.core.cost import book_cost
from ev_envs.core.dispatch import curtail, set_powers
from ev_envs.core.fleet import (
    AVOIDABLE_KWH,
    DISCHARGED_KW,
    EARLY_SHORTFALL_KWH,
    LAXITY,
    LEAST,
    MOST,
    NET_KW,
    POWER,
    REACH,
    UNSERVED_KWH,
    Fleet,
    charge,
    move_vehicles,
    sum_group,
)
from ev_envs.core.kernels import kernel
from ev_envs.core.stays import ARRIVAL, CHARGE_KW, DEPARTURE, ENERGY, LEAVE, SLOT_HOURS, TARGET
from ev_envs.site import state as columns
from ev_envs.site.curve import curve_of, energy_at, hours_at
from ev_envs.site.observation import observe
from ev_envs.site.state import SITE, Settings, State
from ev_envs.site.storage import STORED_KWH, run_storage, storage_range_kw
from ev_envs.site.v2g import allow_discharging, discharge_wear_cost

_ROUNDING = 1e-9


@kernel
def start(fleet: Fleet, state: State, settings: Settings, row: int, observation: np.ndarray) -> None:
    """Open the first slot of a freshly loaded row."""
    _open_slot(fleet, state, settings, row, 0)
    observe(fleet, state, settings, row, observation[row])


@kernel
def step(
    fleet: Fleet,
    state: State,
    settings: Settings,
    actions: np.ndarray,
    rows: np.ndarray,
    observation: np.ndarray,
    reward: np.ndarray,
    done: np.ndarray,
    terms: np.ndarray,
) -> None:
    """Run one slot of each of `rows`. Under the site limit, the vehicles come before the battery."""
    storage = settings.storage
    for row in rows:
        slot, row_terms, battery = state.slot[row], terms[row], state.battery[row]
        least_kw, most_kw = storage_range_kw(storage, battery[STORED_KWH])
        storage_kw = min(max(actions[row, -1] * storage.power_kw, least_kw), most_kw)
        room_kw = state.given[row, slot, columns.LIMIT_KW] - state.given[row, slot, columns.OTHER_KW]
        if fleet.n_plugged[row, SITE]:
            _run_chargers(fleet, settings, row, actions[row], room_kw - min(storage_kw, 0.0))
        row_terms[columns.WEAR_COST] = discharge_wear_cost(fleet, state, settings, row) if settings.has_v2g else 0.0
        charge(fleet, row)
        _open_slot(fleet, state, settings, row, slot + 1)

        totals = fleet.totals[row, SITE]
        storage_kw = min(storage_kw, max(room_kw - totals[NET_KW], 0.0))
        if storage.most_kwh:
            row_terms[columns.WEAR_COST] += run_storage(storage, battery, slot, storage_kw)
            state.storage_kw[row, slot] = row_terms[columns.STORAGE_KW] = storage_kw
        done[row] = slot + 1 == state.given.shape[1]
        missing_kwh = max(storage.start_kwh - battery[STORED_KWH], 0.0) if done[row] else 0.0
        row_terms[columns.POWER_KW] = state.power_kw[row, slot] = totals[NET_KW]
        row_terms[columns.DISCHARGED] = totals[DISCHARGED_KW]
        row_terms[columns.UNSERVED] = totals[UNSERVED_KWH] + totals[EARLY_SHORTFALL_KWH]
        row_terms[columns.BUYBACK_COST] = missing_kwh * state.rates[row, columns.BUYBACK_PRICE]
        row_terms[columns.FIXED_CHARGE] = state.rates[row, columns.FIXED_CHARGE_A_SLOT]
        book_cost(row_terms, totals[AVOIDABLE_KWH], 0.0)  # neither the chargers nor the battery can pass the limit
        cost = _bill(state, row, row_terms)
        cost += row_terms[columns.UNSERVED_COST] if settings.interface.prices_harm else 0.0
        cost += _bill_period(state, row, row_terms)
        cost += row_terms[columns.WEAR_COST] + row_terms[columns.BUYBACK_COST] + row_terms[columns.FIXED_CHARGE]
        reward[row] = -cost * settings.reward_scale
        for term in range(row_terms.size):
            state.sums[row, term] += row_terms[term]
        state.slot[row] = slot + 1
        observe(fleet, state, settings, row, observation[row])


@kernel
def _open_slot(fleet: Fleet, state: State, settings: Settings, row: int, slot: int) -> None:
    """Move the vehicles, and find each one's least and most mean power on its charge curve."""
    move_vehicles(fleet, row, slot)
    real = fleet.real[row]
    unit_hours = hours_at(curve_of(1.0, 1.0, settings.target_soc, settings.knee_soc), 1.0)  # all curves have one shape
    for place in range(fleet.n_plugged[row, SITE]):
        energy_kwh, target_kwh = real[ENERGY, place], real[TARGET, place]
        slots_left = fleet.whole[row, DEPARTURE, place] - slot
        if target_kwh - energy_kwh <= _ROUNDING:
            real[LEAST, place] = real[MOST, place] = 0.0
            real[LAXITY, place] = slots_left
            continue
        curve = curve_of(target_kwh, real[CHARGE_KW, place], settings.target_soc, settings.knee_soc)
        now_hours, done_hours = hours_at(curve, energy_kwh), unit_hours * target_kwh / curve.charge_kw
        if fleet.whole[row, ARRIVAL, place] == slot:
            real[REACH, place] = energy_at(curve, now_hours + (fleet.whole[row, LEAVE, place] - slot) * SLOT_HOURS)
        most_kw = (min(energy_at(curve, now_hours + SLOT_HOURS), target_kwh) - energy_kwh) / SLOT_HOURS
        most_kw = min(most_kw, curve.charge_kw)  # against rounding
        laxity = slots_left - (done_hours - now_hours) / SLOT_HOURS
        must_kw = 0.0
        if laxity < 1 - _ROUNDING:  # later slots cannot make up for all of this one
            due_kwh = energy_at(curve, done_hours - (slots_left - 1) * SLOT_HOURS)
            must_kw = min(max((due_kwh - energy_kwh) / SLOT_HOURS, settings.least_power_kw), most_kw)
        real[LEAST, place] = must_kw
        real[MOST, place] = most_kw
        real[LAXITY, place] = max(laxity, 0.0)
    sum_group(fleet, row, SITE, slot)
    if settings.has_v2g:
        allow_discharging(fleet, state, settings, row, slot)


@kernel
def _run_chargers(fleet: Fleet, settings: Settings, row: int, actions: np.ndarray, room_kw: float) -> None:
    """Set the powers that the action asks for, as far as the site limit and the chargers' least power allow."""
    interface = settings.interface
    set_powers(fleet, row, SITE, interface, actions, settings.has_v2g, room_kw)
    if interface.per_vehicle and not interface.by_priority:
        _round_to_least_power(fleet, settings, row)
    curtail(fleet, row, SITE, room_kw)
    _pool_small_powers(fleet, settings, row)


@kernel
def _floor_kw(fleet: Fleet, settings: Settings, row: int, place: int) -> float:
    """The least power above 0. A vehicle that can take less than the charger's least takes all that it can."""
    return min(settings.least_power_kw, fleet.real[row, MOST, place])


@kernel
def _round_to_least_power(fleet: Fleet, settings: Settings, row: int) -> None:
    """A power that the charger cannot give becomes the nearest one that it can."""
    power = fleet.real[row, POWER]
    for place in range(fleet.n_plugged[row, SITE]):
        floor_kw = _floor_kw(fleet, settings, row, place)
        if 0 < power[place] < floor_kw:
            power[place] = floor_kw if 2 * power[place] >= floor_kw else 0.0


@kernel
def _pool_small_powers(fleet: Fleet, settings: Settings, row: int) -> None:
    """Shares that are too small for their chargers are pooled to run some of them. The total never rises."""
    power, n_plugged = fleet.real[row, POWER], fleet.n_plugged[row, SITE]
    pool_kw = 0.0
    for place in range(n_plugged):
        pool_kw += max(power[place], 0.0) if power[place] < _floor_kw(fleet, settings, row, place) else 0.0
    if not pool_kw:
        return
    for place in range(n_plugged):
        floor_kw = _floor_kw(fleet, settings, row, place)
        if 0 < power[place] < floor_kw:
            power[place] = floor_kw if pool_kw >= floor_kw * (1 - 1e-12) else 0.0
            pool_kw -= power[place]


@kernel
def _bill(state: State, row: int, terms: np.ndarray) -> float:
    """Write the slot's money from its powers and unserved energy, raise the peak, and return what is billed."""
    given = state.given[row, state.slot[row]]
    meter_kw = terms[columns.POWER_KW] + given[columns.OTHER_KW] + terms[columns.STORAGE_KW]
    terms[columns.IMPORT_KW] = import_kw = max(meter_kw, 0.0)
    terms[columns.ENERGY_COST] = import_kw * SLOT_HOURS * given[columns.PRICE]
    terms[columns.CARBON_COST] = import_kw * SLOT_HOURS * given[columns.CARBON_PRICE]
    export_kw = import_kw - meter_kw
    if given[columns.EXPORT_PRICE] < 0:  # the panels are curtailed
        export_kw = max(export_kw - given[columns.SOLAR_KW], 0.0)
    terms[columns.EXPORT_INCOME] = export_kw * SLOT_HOURS * given[columns.EXPORT_PRICE]
    rates = state.rates[row]
    if state.slot[row] % int(rates[columns.WINDOW_SLOTS]) == 0:
        rates[columns.DEMAND_KW] = 0.0
    rates[columns.DEMAND_KW] += import_kw / rates[columns.WINDOW_SLOTS]
    terms[columns.DEMAND_CHARGE] = _raise_peak(state.peaks[row, columns.WHOLE_EPISODE], rates[columns.DEMAND_KW])
    terms[columns.UNSERVED_COST] = terms[columns.UNSERVED] * given[columns.UNSERVED_PRICE]
    charged = terms[columns.ENERGY_COST] + terms[columns.DEMAND_CHARGE] + terms[columns.CARBON_COST]
    return charged - terms[columns.EXPORT_INCOME]


@kernel
def _bill_period(state: State, row: int, terms: np.ndarray) -> float:
    """Raise the peak of the slot's demand period, and return what that adds to the demand charge."""
    period = int(state.given[row, state.slot[row], columns.PERIOD])
    cost = _raise_peak(state.peaks[row, period], state.rates[row, columns.DEMAND_KW]) if period >= 0 else 0.0
    terms[columns.DEMAND_CHARGE] += cost
    return cost


@kernel
def _raise_peak(peak: np.ndarray, import_kw: float) -> float:
    """Return the charge for what an import adds to an entry of `State.peaks`."""
    rise_kw = max(import_kw - peak[columns.PEAK_KW], 0.0)
    peak[columns.PEAK_KW] = max(peak[columns.PEAK_KW], import_kw)
    return rise_kw * peak[columns.CHARGE_PER_KW]
