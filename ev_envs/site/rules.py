"""One slot: what each vehicle can take, the site limit, the least power, and the bill."""

import numpy as np

from ev_envs.core.dispatch import curtail, dispatch, group_power_for, steer
from ev_envs.core.fleet import (
    EARLY_SHORTFALL_KWH,
    LAXITY,
    LEAST,
    MOST,
    NET_KW,
    POWER,
    UNSERVED_KWH,
    Fleet,
    charge,
    move_vehicles,
    sum_group,
)
from ev_envs.core.kernels import kernel
from ev_envs.core.priority import set_point_kw, share_out
from ev_envs.core.stays import CHARGE_KW, DEPARTURE, ENERGY, SLOT_HOURS, TARGET
from ev_envs.site.curve import curve_of, energy_at, hours_at
from ev_envs.site.observation import observe
from ev_envs.site.state import (
    CARBON_COST,
    CARBON_PRICE,
    DEMAND_CHARGE,
    ENERGY_COST,
    EXPORT_INCOME,
    EXPORT_PRICE,
    IMPORT_KW,
    OTHER_KW,
    POWER_KW,
    PRICE,
    UNSERVED,
    UNSERVED_COST,
    UNSERVED_PRICE,
    Settings,
    State,
)

SITE = 0  # the fleet's only group, whose places therefore start at 0
_ROUNDING = 1e-9


@kernel
def start(fleet: Fleet, state: State, settings: Settings, row: int, observation: np.ndarray) -> None:
    """Open the first slot of a freshly loaded row."""
    open_slot(fleet, settings, row, 0)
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
    """Run one slot of each of `rows`."""
    for row in rows:
        slot, row_terms = state.slot[row], terms[row]
        if fleet.n_plugged[row, SITE]:
            room_kw = max(settings.site_limit_kw - state.given[row, slot, OTHER_KW], 0.0)
            _set_powers(fleet, settings, row, actions[row], room_kw)
        charge(fleet, row)
        open_slot(fleet, settings, row, slot + 1)

        totals = fleet.totals[row, SITE]
        row_terms[POWER_KW] = state.power_kw[row, slot] = totals[NET_KW]
        row_terms[UNSERVED] = totals[UNSERVED_KWH] + totals[EARLY_SHORTFALL_KWH]
        reward[row] = -bill(state, row, row_terms, 0.0) * settings.reward_scale
        for term in range(row_terms.size):
            state.sums[row, term] += row_terms[term]
        state.slot[row] = slot + 1
        done[row] = slot + 1 == state.given.shape[1]
        observe(fleet, state, settings, row, observation[row])


@kernel
def open_slot(fleet: Fleet, settings: Settings, row: int, slot: int) -> None:
    """Move the vehicles, and find each one's least and most mean power on its charge curve."""
    move_vehicles(fleet, row, slot)
    real = fleet.real[row]
    for place in range(fleet.n_plugged[row, SITE]):
        energy_kwh, target_kwh = real[ENERGY, place], real[TARGET, place]
        slots_left = fleet.whole[row, DEPARTURE, place] - slot
        if target_kwh - energy_kwh <= _ROUNDING:
            real[LEAST, place] = real[MOST, place] = 0.0
            real[LAXITY, place] = slots_left
            continue
        curve = curve_of(target_kwh, real[CHARGE_KW, place], settings.target_soc, settings.knee_soc)
        now_hours, done_hours = hours_at(curve, energy_kwh), hours_at(curve, target_kwh)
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


@kernel
def _set_powers(fleet: Fleet, settings: Settings, row: int, actions: np.ndarray, room_kw: float) -> None:
    if settings.interface.by_priority:
        total_kw = set_point_kw(fleet, row, SITE, actions[0], settings.interface.set_point_kw_per_ev, False)
        share_out(fleet, row, SITE, min(total_kw, room_kw), actions[1:], False)
    elif settings.per_vehicle:
        steer(fleet, row, SITE, actions, False)
        round_to_least_power(fleet, settings, row)
    else:
        dispatch(fleet, row, SITE, min(group_power_for(fleet, row, SITE, actions[0], False), room_kw), False)
    curtail(fleet, row, SITE, room_kw)
    pool_small_powers(fleet, settings, row)


@kernel
def _floor_kw(fleet: Fleet, settings: Settings, row: int, place: int) -> float:
    """The least power above 0. A vehicle that can take less than the charger's least takes all that it can."""
    return min(settings.least_power_kw, fleet.real[row, MOST, place])


@kernel
def round_to_least_power(fleet: Fleet, settings: Settings, row: int) -> None:
    """A power that the charger cannot give becomes the nearest one that it can."""
    power = fleet.real[row, POWER]
    for place in range(fleet.n_plugged[row, SITE]):
        floor_kw = _floor_kw(fleet, settings, row, place)
        if 0 < power[place] < floor_kw:
            power[place] = floor_kw if 2 * power[place] >= floor_kw else 0.0


@kernel
def pool_small_powers(fleet: Fleet, settings: Settings, row: int) -> None:
    """Shares that are too small for their chargers are pooled to run some of them. The total never rises."""
    power, n_plugged = fleet.real[row, POWER], fleet.n_plugged[row, SITE]
    pool_kw = 0.0
    for place in range(n_plugged):
        if 0 < power[place] < _floor_kw(fleet, settings, row, place):
            pool_kw += power[place]
    for place in range(n_plugged):
        floor_kw = _floor_kw(fleet, settings, row, place)
        if 0 < power[place] < floor_kw:
            power[place] = floor_kw if pool_kw >= floor_kw * (1 - 1e-12) else 0.0
            pool_kw -= power[place]


@kernel
def bill(state: State, row: int, terms: np.ndarray, storage_kw: float) -> float:
    """Write the slot's money from its power and unserved energy, raise the peak, and return the cost in all."""
    given = state.given[row, state.slot[row]]
    meter_kw = terms[POWER_KW] + given[OTHER_KW] + storage_kw
    terms[IMPORT_KW] = import_kw = max(meter_kw, 0.0)
    terms[ENERGY_COST] = import_kw * SLOT_HOURS * given[PRICE]
    terms[CARBON_COST] = import_kw * SLOT_HOURS * given[CARBON_PRICE]
    terms[EXPORT_INCOME] = (import_kw - meter_kw) * SLOT_HOURS * given[EXPORT_PRICE]
    terms[DEMAND_CHARGE] = max(import_kw - state.peak_kw[row], 0.0) * state.demand_charge_per_kw[row]
    terms[UNSERVED_COST] = terms[UNSERVED] * given[UNSERVED_PRICE]
    state.peak_kw[row] = max(state.peak_kw[row], import_kw)
    billed = terms[ENERGY_COST] + terms[DEMAND_CHARGE] + terms[CARBON_COST] - terms[EXPORT_INCOME]
    return billed + terms[UNSERVED_COST]
