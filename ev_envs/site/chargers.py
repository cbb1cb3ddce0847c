"""From visits to stays: each vehicle takes a free charger, and gets a battery and a departure that fit its need."""

import math

import numpy as np

from ev_envs.core.kernels import kernel
from ev_envs.core.stays import SLOT_HOURS, Stays
from ev_envs.site.config import SiteConfig
from ev_envs.site.curve import curve_of, energy_at, hours_at
from ev_envs.sources.visits import Visits

_NONE = -1


def plug_in(visits: Visits, config: SiteConfig, n_slots: int) -> tuple[Stays, int]:
    """The stays of an episode, whose `vehicle` is the charger, and how many vehicles found none free.

    Nothing that a policy sees of a stay depends on when its driver really leaves.
    """
    arrival = np.maximum(visits.arrival, 0)
    gone = np.minimum(visits.leave, n_slots)
    charger = np.empty(arrival.size, np.int64)
    _take_chargers(arrival, gone, np.empty(config.n_evs, np.int64), np.full(n_slots + 1, _NONE), charger)

    target_kwh = np.maximum(config.battery_kwh * config.target_soc, visits.need_kwh)
    energy_kwh = target_kwh - visits.need_kwh
    departure = visits.declared.copy()
    shares = (config.target_soc, config.knee_soc)
    _fit(visits.arrival, departure, energy_kwh, target_kwh, visits.charge_kw, n_slots, *shares)

    times = np.array([charger, arrival, departure, np.minimum(gone, departure)], np.int32)
    nothing = np.zeros(arrival.size)
    amounts = np.array([energy_kwh, target_kwh, visits.charge_kw, nothing, nothing])
    is_kept = (charger != _NONE) & (departure > 0)
    stays = Stays.of(times.compress(is_kept, axis=1), amounts.compress(is_kept, axis=1))
    return stays, int(np.count_nonzero(charger == _NONE))


@kernel
def _take_chargers(
    arrival: np.ndarray, gone: np.ndarray, links: np.ndarray, freed_at: np.ndarray, charger: np.ndarray
) -> None:
    """Write each visit's charger, or `_NONE`, in linear time.

    The free chargers form a list, and so do those that each slot frees: `links` has the next charger in each's list.
    """
    for number in range(links.size):
        links[number] = number + 1 if number + 1 < links.size else _NONE
    free, slot = 0, 0
    for visit in range(arrival.size):
        while slot < arrival[visit]:
            slot += 1
            while freed_at[slot] != _NONE:
                number = freed_at[slot]
                freed_at[slot] = links[number]
                links[number] = free
                free = number
        number = charger[visit] = free
        if number != _NONE:
            free = links[number]
            links[number] = freed_at[gone[visit]]
            freed_at[gone[visit]] = number


@kernel
def _fit(
    arrival: np.ndarray,
    departure: np.ndarray,
    energy_kwh: np.ndarray,
    target_kwh: np.ndarray,
    charge_kw: np.ndarray,
    n_slots: int,
    target_soc: float,
    knee_soc: float,
) -> None:
    """Put each declared departure off until its need can be met. A stay that the episode cuts needs its share."""
    for stay in range(arrival.size):
        curve = curve_of(target_kwh[stay], charge_kw[stay], target_soc, knee_soc)
        done_hours = hours_at(curve, target_kwh[stay])
        charging_slots = math.ceil((done_hours - hours_at(curve, energy_kwh[stay])) / SLOT_HOURS - 1e-9)
        declared = max(departure[stay], arrival[stay] + max(charging_slots, 1))
        departure[stay] = min(declared, n_slots)
        slots_inside = max(departure[stay] - max(arrival[stay], 0), 0)
        if slots_inside < declared - arrival[stay]:
            share_kwh = (target_kwh[stay] - energy_kwh[stay]) * slots_inside / (declared - arrival[stay])
            least_kwh = energy_at(curve, done_hours - slots_inside * SLOT_HOURS)
            energy_kwh[stay] = min(max(target_kwh[stay] - share_kwh, least_kwh), target_kwh[stay])
