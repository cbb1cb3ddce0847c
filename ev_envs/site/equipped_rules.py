"""One slot of a site with `equipment`. It adds to the steps of `rules`."""

import numpy as np

from ev_envs.core.dispatch import dispatch, group_power_for, kept_shares, steer
from ev_envs.core.fleet import (
    DISCHARGED_KW,
    EARLY_SHORTFALL_KWH,
    LEAST,
    LEAST_KW,
    MOST_KW,
    MUST_KW,
    NET_KW,
    POWER,
    UNSERVED_KWH,
    Fleet,
    charge,
)
from ev_envs.core.kernels import kernel
from ev_envs.core.observation import put
from ev_envs.core.priority import set_point_kw, share_out
from ev_envs.core.stays import ARRIVAL, CHARGE_KW, DEPARTURE, DISCHARGE_KW, ENERGY, SLOT_HOURS, TARGET, VEHICLE
from ev_envs.site.curve import curve_of, energy_at, hours_at
from ev_envs.site.equipment import (
    BUYBACK_COST,
    DISCHARGED,
    FIXED_CHARGE,
    FLOOR_KWH,
    LENT_KWH,
    STORAGE_KW,
    WEAR_COST,
    Equipment,
    EquipmentSettings,
)
from ev_envs.site.observation import observe
from ev_envs.site.rules import SITE, bill, open_slot, pool_small_powers, round_to_least_power
from ev_envs.site.state import (
    DEMAND_CHARGE,
    IMPORT_KW,
    OTHER_FORECAST_KW,
    OTHER_KW,
    POWER_KW,
    UNSERVED,
    UNSERVED_PRICE,
    Settings,
    State,
)
from ev_envs.site.storage import DEPTH, FALL, STORED_KWH, run_storage, storage_range_kw
from ev_envs.site.wear import cycling_damage


@kernel
def start(
    fleet: Fleet,
    state: State,
    settings: Settings,
    equipment: Equipment,
    more: EquipmentSettings,
    row: int,
    observation: np.ndarray,
) -> None:
    """Open the first slot of a freshly loaded row."""
    open_slot(fleet, settings, row, 0)
    _allow_discharging(fleet, settings, equipment, more, row, 0)
    _observe(fleet, state, settings, equipment, more, row, observation[row])


@kernel
def step(
    fleet: Fleet,
    state: State,
    settings: Settings,
    equipment: Equipment,
    more: EquipmentSettings,
    actions: np.ndarray,
    rows: np.ndarray,
    observation: np.ndarray,
    reward: np.ndarray,
    done: np.ndarray,
    terms: np.ndarray,
) -> None:
    """Run one slot of each of `rows`. Under the site limit, the vehicles come before the battery."""
    storage = more.storage
    for row in rows:
        slot, row_terms, battery = state.slot[row], terms[row], equipment.battery[row]
        least_kw, most_kw = storage_range_kw(storage, battery[STORED_KWH])
        storage_kw = min(max(actions[row, -1] * storage.power_kw, least_kw), most_kw)
        room_kw = settings.site_limit_kw - state.given[row, slot, OTHER_KW]
        _set_powers(fleet, settings, more.has_v2g, row, actions[row], room_kw - min(storage_kw, 0.0))
        row_terms[WEAR_COST] = _wear_vehicles(fleet, settings, equipment, more, row)
        charge(fleet, row)
        open_slot(fleet, settings, row, slot + 1)
        _allow_discharging(fleet, settings, equipment, more, row, slot + 1)

        totals = fleet.totals[row, SITE]
        storage_kw = min(storage_kw, max(room_kw - totals[NET_KW], 0.0))
        if storage.most_kwh:
            row_terms[WEAR_COST] += run_storage(storage, battery, slot, storage_kw)
        done[row] = slot + 1 == state.given.shape[1]
        missing_kwh = max(storage.start_kwh - battery[STORED_KWH], 0.0) if done[row] else 0.0
        row_terms[POWER_KW] = state.power_kw[row, slot] = totals[NET_KW]
        row_terms[STORAGE_KW] = equipment.storage_kw[row, slot] = storage_kw
        row_terms[DISCHARGED] = totals[DISCHARGED_KW]
        row_terms[UNSERVED] = totals[UNSERVED_KWH] + totals[EARLY_SHORTFALL_KWH]
        row_terms[BUYBACK_COST] = missing_kwh * equipment.buyback_price_per_kwh[row]
        row_terms[FIXED_CHARGE] = equipment.fixed_charge_a_slot[row]
        cost = bill(state, row, row_terms, storage_kw)
        cost += _bill_period(equipment, row, slot, row_terms)
        cost += row_terms[WEAR_COST] + row_terms[BUYBACK_COST] + row_terms[FIXED_CHARGE]
        reward[row] = -cost * settings.reward_scale
        for term in range(row_terms.size):
            state.sums[row, term] += row_terms[term]
        state.slot[row] = slot + 1
        _observe(fleet, state, settings, equipment, more, row, observation[row])


@kernel
def _allow_discharging(
    fleet: Fleet, settings: Settings, equipment: Equipment, more: EquipmentSettings, row: int, slot: int
) -> None:
    """Lower the least power of each vehicle that may lend, as far as its floor and its target allow."""
    if not more.has_v2g:
        return
    whole, real = fleet.whole[row], fleet.real[row]
    for place in range(fleet.n_plugged[row, SITE]):
        lender, energy_kwh = equipment.lenders[row, whole[VEHICLE, place]], real[ENERGY, place]
        if whole[ARRIVAL, place] == slot:
            lender[FLOOR_KWH], lender[LENT_KWH] = max(energy_kwh - more.v2g_reserve_kwh, 0.0), 0.0
        if real[DISCHARGE_KW, place] == 0 or real[LEAST, place] > 0:
            continue
        curve = curve_of(real[TARGET, place], real[CHARGE_KW, place], settings.target_soc, settings.knee_soc)
        later_hours = (whole[DEPARTURE, place] - slot - 1) * SLOT_HOURS
        due_kwh = energy_at(curve, hours_at(curve, real[TARGET, place]) - later_hours)
        spare_kwh = max(energy_kwh - max(due_kwh, lender[FLOOR_KWH]), 0.0)
        real[LEAST, place] = -min(real[DISCHARGE_KW, place], spare_kwh * fleet.discharge_efficiency / SLOT_HOURS)
        fleet.totals[row, SITE, LEAST_KW] += real[LEAST, place]


@kernel
def _set_powers(fleet: Fleet, settings: Settings, two_way: bool, row: int, actions: np.ndarray, room_kw: float) -> None:
    if settings.interface.by_priority:
        total_kw = set_point_kw(fleet, row, SITE, actions[0], settings.interface.set_point_kw_per_ev, two_way)
        share_out(fleet, row, SITE, min(total_kw, max(room_kw, 0.0)), actions[1:], two_way)
    elif settings.per_vehicle:
        steer(fleet, row, SITE, actions, two_way)
        round_to_least_power(fleet, settings, row)
    else:
        total_kw = group_power_for(fleet, row, SITE, actions[0], two_way)
        must_kw = fleet.totals[row, SITE, MUST_KW]  # the limit cuts charging, and never asks for a discharge
        dispatch(fleet, row, SITE, min(total_kw, max(room_kw, must_kw)), two_way)
    _curtail_charging(fleet, row, room_kw)
    pool_small_powers(fleet, settings, row)


@kernel
def _curtail_charging(fleet: Fleet, row: int, room_kw: float) -> None:
    """`curtail`, where what some vehicles give back makes room for the others."""
    power, least, n_plugged = fleet.real[row, POWER], fleet.real[row, LEAST], fleet.n_plugged[row, SITE]
    charging_kw = 0.0
    for place in range(n_plugged):
        charging_kw += max(power[place], 0.0)
        room_kw -= min(power[place], 0.0)
    keep_must, keep_extra = kept_shares(charging_kw, fleet.totals[row, SITE, MUST_KW], max(room_kw, 0.0))
    for place in range(n_plugged):
        if power[place] > 0:
            must_kw = max(least[place], 0.0)
            power[place] = must_kw * keep_must + (power[place] - must_kw) * keep_extra


@kernel
def _wear_vehicles(fleet: Fleet, settings: Settings, equipment: Equipment, more: EquipmentSettings, row: int) -> float:
    """The cost of this slot's discharges. All that a vehicle lends in one stay counts as one cycle."""
    real, cost = fleet.real[row], 0.0
    for place in range(fleet.n_plugged[row, SITE]):
        if real[POWER, place] < 0:
            lender = equipment.lenders[row, fleet.whole[row, VEHICLE, place]]
            battery_kwh = real[TARGET, place] / settings.target_soc
            before = lender[LENT_KWH] / battery_kwh
            lender[LENT_KWH] -= real[POWER, place] * SLOT_HOURS / fleet.discharge_efficiency
            after, soc = lender[LENT_KWH] / battery_kwh, real[ENERGY, place] / battery_kwh
            damage = cycling_damage(after, after, soc) - cycling_damage(before, before, soc)
            cost += damage * battery_kwh * more.replacement_price_per_kwh
    return cost


@kernel
def _bill_period(equipment: Equipment, row: int, slot: int, terms: np.ndarray) -> float:
    """Raise the peak of the slot's demand period, and return what that adds to the demand charge."""
    period = equipment.period[row, slot]
    if period < 0:
        return 0.0
    rise_kw = max(terms[IMPORT_KW] - equipment.period_peak_kw[row, period], 0.0)
    equipment.period_peak_kw[row, period] += rise_kw
    cost = rise_kw * equipment.period_charge_per_kw[row, period]
    terms[DEMAND_CHARGE] += cost
    return cost


@kernel
def _observe(
    fleet: Fleet,
    state: State,
    settings: Settings,
    equipment: Equipment,
    more: EquipmentSettings,
    row: int,
    observation: np.ndarray,
) -> None:
    """Fill the room that `observe` leaves, in its units."""
    observe(fleet, state, settings, row, observation)
    slot = min(state.slot[row], state.given.shape[1] - 1)
    now, totals, per_kw = state.given[row, slot], fleet.totals[row, SITE], 1 / (10 * fleet.starts[-1])
    if more.has_v2g:
        extra_kw = state.peak_kw[row] - now[OTHER_FORECAST_KW] - totals[MUST_KW]
        span_kw = abs(totals[MOST_KW if extra_kw > 0 else LEAST_KW] - totals[MUST_KW])
        observation[more.peak_action_at] = min(max(extra_kw / max(span_kw, 1e-6), -1.0), 1.0)
    if more.period_features_at >= 0:
        period = equipment.period[row, slot]
        charge_per_kw = equipment.period_charge_per_kw[row, period] if period >= 0 else 0.0
        peak_kw = equipment.period_peak_kw[row, period] if period >= 0 else 0.0
        put(observation, more.period_features_at, (charge_per_kw / (10 * now[UNSERVED_PRICE]), peak_kw * per_kw))
    if more.storage_block_at >= 0:
        storage, battery = more.storage, equipment.battery[row]
        soc = battery[STORED_KWH] / storage.most_kwh
        put(observation, more.storage_features_at, (soc, battery[FALL], battery[DEPTH]))
        least_kw, most_kw = storage_range_kw(storage, battery[STORED_KWH])
        need = (storage.start_kwh - battery[STORED_KWH]) * per_kw
        block = (0.0, least_kw * per_kw, 0.0, most_kw * per_kw, 0.0, need, 0.0, 0.0, 0.0, 1.0)
        put(observation, more.storage_block_at, block)
