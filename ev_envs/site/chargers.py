"""From visits to stays: each vehicle takes a free charger, and gets a battery and a departure that fit its need."""

import math

import numpy as np

from ev_envs.core.kernels import kernel
from ev_envs.core.stays import ARRIVAL, CHARGE_KW, DEPARTURE, ENERGY, FEE, LEAVE, SLOT_HOURS, TARGET, VEHICLE, Stays
from ev_envs.site.config import SiteConfig
from ev_envs.site.curve import curve_of, energy_at, hours_at
from ev_envs.sources.visits import Visits

_NONE = -1


def plug_in(visits: Visits, config: SiteConfig, n_slots: int) -> tuple[Stays, int]:
    """The stays of an episode, whose `vehicle` is the charger, and how many vehicles found none free.

    Nothing that a policy sees of a stay depends on when its driver really leaves.
    """
    n_visits = visits.arrival.size
    whole, real = np.empty((LEAVE + 1, n_visits), np.int32), np.zeros((FEE + 1, n_visits))
    lists = np.empty(config.n_evs, np.int64), np.empty(n_slots + 1, np.int64)
    battery = config.battery_kwh * config.target_soc, config.target_soc, config.knee_soc
    n_stays, n_turned_away = _fill_stays(*visits, *lists, *battery, whole, real)
    return Stays.of(whole[:, :n_stays], real[:, :n_stays]), n_turned_away


@kernel
def _fill_stays(
    arrival: np.ndarray,
    declared: np.ndarray,
    leave: np.ndarray,
    need_kwh: np.ndarray,
    charge_kw: np.ndarray,
    links: np.ndarray,
    freed_at: np.ndarray,
    usual_target_kwh: float,
    target_soc: float,
    knee_soc: float,
    whole: np.ndarray,
    real: np.ndarray,
) -> tuple[int, int]:
    """Write the tables of `Stays` in linear time. Returns how many there are, and how many vehicles were turned away.

    The free chargers form a list, and so do those that each slot frees: `links` has the next charger in each's list.
    """
    for charger in range(links.size):
        links[charger] = charger + 1 if charger + 1 < links.size else _NONE
    freed_at[:] = _NONE
    for visit in range(arrival.size):  # in a loop of its own, or the compiler would cancel the need out of `_fit`
        target_kwh = real[TARGET, visit] = max(usual_target_kwh, need_kwh[visit])
        real[ENERGY, visit] = target_kwh - need_kwh[visit]
    n_slots, free, slot, stay, n_turned_away = freed_at.size - 1, 0, 0, 0, 0
    for visit in range(arrival.size):
        while slot < arrival[visit]:
            slot += 1
            while freed_at[slot] != _NONE:
                charger = freed_at[slot]
                freed_at[slot] = links[charger]
                links[charger] = free
                free = charger
        if free == _NONE:
            n_turned_away += 1
            continue
        charger, gone = free, min(leave[visit], n_slots)
        free = links[charger]
        links[charger] = freed_at[gone]
        freed_at[gone] = charger

        real[ENERGY, stay], real[TARGET, stay] = real[ENERGY, visit], real[TARGET, visit]
        real[CHARGE_KW, stay] = charge_kw[visit]
        departure = _fit(real[:, stay], arrival[visit], declared[visit], n_slots, target_soc, knee_soc)
        whole[VEHICLE, stay], whole[ARRIVAL, stay] = charger, max(arrival[visit], 0)
        whole[DEPARTURE, stay], whole[LEAVE, stay] = departure, min(gone, departure)
        stay += departure > 0
    return stay, n_turned_away


@kernel
def _fit(stay: np.ndarray, arrival: int, declared: int, n_slots: int, target_soc: float, knee_soc: float) -> int:
    """Put the declared departure off until the need can be met. A stay that the episode cuts needs its share."""
    energy_kwh, target_kwh = stay[ENERGY], stay[TARGET]
    curve = curve_of(target_kwh, stay[CHARGE_KW], target_soc, knee_soc)
    done_hours = hours_at(curve, target_kwh)
    charging_slots = math.ceil((done_hours - hours_at(curve, energy_kwh)) / SLOT_HOURS - 1e-9)
    declared = max(declared, arrival + max(charging_slots, 1))
    departure = min(declared, n_slots)
    slots_inside = max(departure - max(arrival, 0), 0)
    if slots_inside < declared - arrival:
        share_kwh = (target_kwh - energy_kwh) * slots_inside / (declared - arrival)
        least_kwh = energy_at(curve, done_hours - slots_inside * SLOT_HOURS)
        stay[ENERGY] = min(max(target_kwh - share_kwh, least_kwh), target_kwh)
    return departure
