"""The plugged vehicles of a batch of episodes: arrivals, departures, feasible power and charging.

A slot runs `open_slot`, then sets each vehicle's `POWER` (see `dispatch`), then runs `charge`. A problem whose
vehicles charge by other physics runs `move_vehicles`, sets `LEAST`, `MOST` and `LAXITY` itself, and runs `sum_group`.
"""

from typing import NamedTuple

import numpy as np

from ev_envs.core.checks import are_among
from ev_envs.core.kernels import kernel
from ev_envs.core.stays import (
    ARRIVAL,
    CHARGE_KW,
    DEPARTURE,
    DISCHARGE_KW,
    ENERGY,
    FEE,
    LEAVE,
    SLOT_HOURS,
    SLOTS_PER_HOUR,
    TARGET,
    VEHICLE,
    Stays,
)

# Rows of `Fleet.real` after the fields of `Stays`: what each slot works out.
LEAST, MOST, LAXITY, POWER = range(FEE + 1, FEE + 5)
REACH = POWER + 1  # the energy that it would leave with at full power from its arrival; a policy must not see this
RANK, SPARE_KW = REACH + 1, REACH + 2  # scratch space of `priority`

# Columns of `Fleet.totals`. `open_slot` sets the first two lines of them, `charge` the third.
LEAST_KW, MUST_KW, MOST_KW, STEADY_KW, NEED_KWH, NEED_1H_KWH, NEED_3H_KWH, NEED_6H_KWH = range(8)
UNSERVED_KWH, EARLY_SHORTFALL_KWH, AVOIDABLE_KWH = range(8, 11)  # of the vehicles that have just left
NET_KW, DISCHARGED_KW, FEE_INCOME = range(11, 14)

LAXITY_BINS = 64
_ROUNDING_KWH = 1e-9


class Fleet(NamedTuple):
    """A struct of arrays. The first axis of each, but for `starts`, is the episode's row in the batch.

    Group `g` keeps its plugged vehicles, in no order, in `n_plugged[row, g]` places from `starts[g]` on, so that
    a pass touches no absent vehicle. Fields share arrays because a kernel call pays for each array passed.
    """

    starts: np.ndarray  # [group + 1]
    n_plugged: np.ndarray  # [row, group]
    whole: np.ndarray  # [row, field, place]
    real: np.ndarray  # [row, field, place]
    totals: np.ndarray  # [row, group, column]
    stay_whole: np.ndarray  # [row, field, stay]; an arrival of -1 ends the list
    stay_real: np.ndarray  # [row, field, stay]
    next_stay: np.ndarray  # [row]
    bins: np.ndarray  # [row, laxity bin], scratch space of `dispatch`
    charge_efficiency: float
    discharge_efficiency: float


def make_fleet(n_rows: int, starts: np.ndarray, charge_efficiency: float, discharge_efficiency: float = 1.0) -> Fleet:
    """An empty fleet whose groups hold the vehicles that `starts` gives them."""
    n_groups, n_evs = len(starts) - 1, int(starts[-1])
    return Fleet(
        starts=np.array(starts, dtype=np.int64),
        n_plugged=np.zeros((n_rows, n_groups), np.int64),
        whole=np.zeros((n_rows, LEAVE + 1, n_evs), np.int32),
        real=np.zeros((n_rows, SPARE_KW + 1, n_evs)),
        totals=np.zeros((n_rows, n_groups, FEE_INCOME + 1)),
        stay_whole=np.zeros((n_rows, LEAVE + 1, 0), np.int32),
        stay_real=np.zeros((n_rows, FEE + 1, 0)),
        next_stay=np.zeros(n_rows, np.int64),
        bins=np.zeros((n_rows, LAXITY_BINS)),
        charge_efficiency=float(charge_efficiency),
        discharge_efficiency=float(discharge_efficiency),
    )


def load_stays(fleet: Fleet, row: int, stays: Stays) -> Fleet:
    """Empty a row and queue an episode's stays in it. Keep the result: its arrays may have grown."""
    n_stays, n_evs = stays.vehicle.size, fleet.starts[-1]
    if not are_among(stays.vehicle, n_evs):
        raise ValueError(f"the scenario's stays name more vehicles than the env's {n_evs}")
    fleet = _with_empty_queues(fleet, row, n_stays)
    fleet.stay_whole[row, :, :n_stays] = stays[: LEAVE + 1]
    fleet.stay_real[row, :, :n_stays] = stays[LEAVE + 1 :]
    return fleet


def load_tables(fleet: Fleet, rows: np.ndarray, whole: np.ndarray, real: np.ndarray) -> Fleet:
    """`load_stays` for several rows, from tables [row, field, stay] that the env itself has drawn."""
    n_stays = whole.shape[2]
    fleet = _with_empty_queues(fleet, rows, n_stays)
    fleet.stay_whole[rows, :, :n_stays] = whole
    fleet.stay_real[rows, :, :n_stays] = real
    return fleet


def _with_empty_queues(fleet: Fleet, rows: np.ndarray | int, n_stays: int) -> Fleet:
    """No vehicle is plugged in these rows, and their queues end after `n_stays` stays that are yet to be written."""
    if n_stays >= fleet.stay_whole.shape[2]:
        more = ((0, 0), (0, 0), (0, n_stays + n_stays // 16 + 1 - fleet.stay_whole.shape[2]))
        fleet = fleet._replace(stay_whole=np.pad(fleet.stay_whole, more), stay_real=np.pad(fleet.stay_real, more))
    fleet.stay_whole[rows, ARRIVAL, n_stays] = -1
    fleet.next_stay[rows] = 0
    fleet.n_plugged[rows] = 0
    fleet.totals[rows] = 0
    return fleet


@kernel
def open_slot(fleet: Fleet, row: int, slot: int) -> None:
    """Unplug who leaves, plug in who arrives, and work out what power each vehicle can take."""
    move_vehicles(fleet, row, slot)
    _find_feasible_power(fleet, row, slot)


@kernel
def move_vehicles(fleet: Fleet, row: int, slot: int) -> None:
    """Unplug who leaves, and plug in who arrives."""
    _unplug(fleet, row, slot)
    _plug_in(fleet, row, slot)


@kernel
def _unplug(fleet: Fleet, row: int, slot: int) -> None:
    whole, real = fleet.whole[row], fleet.real[row]
    for group in range(fleet.n_plugged.shape[1]):
        n_leaving = 0  # counting them first is quick, and mostly shows that there is nobody to look for
        for counted in each_place(fleet, row, group):
            n_leaving += whole[LEAVE, counted] <= np.int32(slot)
        first, place = places(fleet, row, group)
        last = place - 1
        unserved = early = avoidable = 0.0
        for _ in range(n_leaving):
            place -= 1
            while whole[LEAVE, place] > slot:
                place -= 1
            short = real[TARGET, place] - real[ENERGY, place]
            if short > _ROUNDING_KWH:
                # An early leaver is owed only what its declared stay could no longer have made up.
                reach = real[CHARGE_KW, place] * fleet.charge_efficiency * SLOT_HOURS
                owed = short - reach * (whole[DEPARTURE, place] - slot)
                owed = owed if owed > _ROUNDING_KWH else 0.0
                unserved += owed
                early += short - owed
                avoidable += avoidable_kwh(real, place)
            for field in range(LEAVE + 1):
                whole[field, place] = whole[field, last]
            for field in range(FEE + 1):
                real[field, place] = real[field, last]
            real[REACH, place] = real[REACH, last]
            last -= 1
        fleet.n_plugged[row, group] = last + 1 - first
        fleet.totals[row, group, UNSERVED_KWH] = unserved
        fleet.totals[row, group, EARLY_SHORTFALL_KWH] = early
        fleet.totals[row, group, AVOIDABLE_KWH] = avoidable


@kernel
def avoidable_kwh(real: np.ndarray, place: int) -> float:
    """What a leaving vehicle lacks, and would have had at full power from its arrival. `real` is that of its row."""
    lacking_kwh = min(real[REACH, place], real[TARGET, place]) - real[ENERGY, place]
    return lacking_kwh if lacking_kwh > _ROUNDING_KWH else 0.0


@kernel
def _plug_in(fleet: Fleet, row: int, slot: int) -> None:
    stay = fleet.next_stay[row]
    while fleet.stay_whole[row, ARRIVAL, stay] == slot:
        group = 0
        while fleet.starts[group + 1] <= fleet.stay_whole[row, VEHICLE, stay]:
            group += 1
        place = fleet.starts[group] + fleet.n_plugged[row, group]
        if place == fleet.starts[group + 1]:
            raise ValueError("two stays of one vehicle overlap")
        for field in range(LEAVE + 1):
            fleet.whole[row, field, place] = fleet.stay_whole[row, field, stay]
        for field in range(FEE + 1):
            fleet.real[row, field, place] = fleet.stay_real[row, field, stay]
        real, hours = fleet.real[row], (fleet.whole[row, LEAVE, place] - slot) * SLOT_HOURS
        real[REACH, place] = real[ENERGY, place] + real[CHARGE_KW, place] * fleet.charge_efficiency * hours
        fleet.n_plugged[row, group] += 1
        stay += 1
    fleet.next_stay[row] = stay


@kernel
def places(fleet: Fleet, row: int, group: int) -> tuple[int, int]:
    """The first place of a group's plugged vehicles, and the one after their last."""
    return fleet.starts[group], fleet.starts[group] + fleet.n_plugged[row, group]


@kernel
def each_place(fleet: Fleet, row: int, group: int) -> range:
    """The places of a group's plugged vehicles.

    They are unsigned, so that a loop need not check for indices from the end, and can run as vector instructions.
    """
    first, last = places(fleet, row, group)
    return range(np.uint64(first), np.uint64(last))


@kernel
def _slots_between(start: int, end: int) -> np.int32:
    return np.int32(end - start)  # most processors turn only 32-bit numbers into floats several at a time


@kernel
def _find_feasible_power(fleet: Fleet, row: int, slot: int) -> None:
    kw_per_kwh_in = 1 / (fleet.charge_efficiency * SLOT_HOURS)
    kw_per_kwh_out = fleet.discharge_efficiency / SLOT_HOURS
    real, departure = fleet.real[row], fleet.whole[row, DEPARTURE]
    energy, target, charge_kw, discharge_kw = real[ENERGY], real[TARGET], real[CHARGE_KW], real[DISCHARGE_KW]
    for group in range(fleet.n_plugged.shape[1]):
        for i in each_place(fleet, row, group):
            wanted_kw = max(target[i] - energy[i], 0.0) * kw_per_kwh_in
            slots_left = _slots_between(slot, departure[i])
            later_slots = _slots_between(slot + 1, departure[i])
            forced_kw = wanted_kw - later_slots * charge_kw[i]  # what those cannot make up
            spare_kw = min(energy[i], -forced_kw / kw_per_kwh_in) * kw_per_kwh_out
            most_kw = min(charge_kw[i], wanted_kw)
            least_kw = min(forced_kw, most_kw) if forced_kw > 0 else -min(discharge_kw[i], spare_kw)
            laxity = max(slots_left - wanted_kw / charge_kw[i], 0.0)
            real[LEAST, i], real[MOST, i], real[LAXITY, i] = least_kw, most_kw, laxity
    for group in range(fleet.n_plugged.shape[1]):
        sum_group(fleet, row, group, slot)


@kernel
def sum_group(fleet: Fleet, row: int, group: int, slot: int) -> None:
    """Total a group's feasible powers and needs."""
    kw_per_kwh_in = 1 / (fleet.charge_efficiency * SLOT_HOURS)
    real, departure = fleet.real[row], fleet.whole[row, DEPARTURE]
    energy, target, least, most, laxity = real[ENERGY], real[TARGET], real[LEAST], real[MOST], real[LAXITY]
    low = must = high = steady = need = need_1h = need_3h = need_6h = 0.0
    for i in each_place(fleet, row, group):
        short = max(target[i] - energy[i], 0.0)
        low += least[i]
        must += max(least[i], 0.0)
        high += most[i]
        steady += short / _slots_between(slot, departure[i])
        need += short
        need_1h += short if laxity[i] < SLOTS_PER_HOUR else 0.0
        need_3h += short if laxity[i] < 3 * SLOTS_PER_HOUR else 0.0
        need_6h += short if laxity[i] < 6 * SLOTS_PER_HOUR else 0.0
    sums = (low, must, high, steady * kw_per_kwh_in, need, need_1h, need_3h, need_6h)
    for column in range(len(sums)):
        fleet.totals[row, group, column] = sums[column]


@kernel
def charge(fleet: Fleet, row: int) -> None:
    """Apply the powers for one slot. The fee is paid on the change in stored energy, never on losses."""
    kwh_in = fleet.charge_efficiency * SLOT_HOURS
    kwh_out = SLOT_HOURS / fleet.discharge_efficiency
    real = fleet.real[row]
    for group in range(fleet.n_plugged.shape[1]):
        first, last = places(fleet, row, group)
        energy, target = real[ENERGY, first:last], real[TARGET, first:last]
        power, fee = real[POWER, first:last], real[FEE, first:last]
        net = discharged = billed = 0.0
        for i in range(last - first):
            gain = power[i] * (kwh_in if power[i] > 0 else kwh_out)
            energy[i] = min(max(energy[i] + gain, 0.0), target[i])  # only rounding is cut off here
            net += power[i]
            discharged += max(-power[i], 0.0)
            billed += gain * fee[i]
        fleet.totals[row, group, NET_KW] = net
        fleet.totals[row, group, DISCHARGED_KW] = discharged
        fleet.totals[row, group, FEE_INCOME] = billed / fleet.charge_efficiency
