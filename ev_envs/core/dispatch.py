"""From actions to each vehicle's power."""

import math

import numpy as np

from ev_envs.core.fleet import (
    LAXITY,
    LAXITY_BINS,
    LEAST,
    LEAST_KW,
    MOST,
    MOST_KW,
    MUST_KW,
    POWER,
    Fleet,
    each_place,
    places,
)
from ev_envs.core.interface import Interface
from ev_envs.core.kernels import kernel
from ev_envs.core.priority import set_point_kw, share_out
from ev_envs.core.stays import CHARGE_KW, ENERGY, SLOT_HOURS, TARGET, VEHICLE

_ROUNDING_KW = 1e-10  # a cut this small could take a power below its charger's least, and so switch it off


@kernel
def set_powers(
    fleet: Fleet, row: int, group: int, interface: Interface, actions: np.ndarray, two_way: bool, room_kw: float
) -> None:
    """Turn a row's action into the power of each of a group's vehicles, under any control.

    A total that is asked for is cut to `room_kw`. What must charge may pass that, until `curtail` cuts it too.
    """
    if not fleet.n_plugged[row, group]:
        return
    if interface.by_priority:
        total_kw = set_point_kw(fleet, row, group, actions[group], interface.set_point_kw_per_ev, two_way)
        share_out(fleet, row, group, min(total_kw, max(room_kw, 0.0)), actions[interface.n_set_points :], two_way)
    elif interface.per_vehicle:
        _steer(fleet, row, group, actions, two_way)
    else:
        total_kw = group_power_for(fleet, row, group, actions[group], two_way)
        must_kw = fleet.totals[row, group, MUST_KW]  # the limit cuts charging, and never asks for a discharge
        dispatch(fleet, row, group, min(total_kw, max(room_kw, must_kw)), two_way)


@kernel
def power_for(action: float, least_kw: float, most_kw: float, two_way: bool) -> float:
    """-1 is the least feasible power and +1 the most. If `two_way`, 0 is what must charge now."""
    action = min(max(action, -1.0), 1.0)
    if not two_way:
        return least_kw + (action + 1) / 2 * (most_kw - least_kw)
    return _around(action, least_kw, max(least_kw, 0.0), most_kw)


@kernel
def _around(action: float, least_kw: float, must_kw: float, most_kw: float) -> float:
    return must_kw + action * (most_kw - must_kw if action > 0 else must_kw - least_kw)


@kernel
def group_power_for(fleet: Fleet, row: int, group: int, action: float, two_way: bool) -> float:
    """`power_for`, for a whole group."""
    totals = fleet.totals[row, group]
    if two_way:
        return _around(min(max(action, -1.0), 1.0), totals[LEAST_KW], totals[MUST_KW], totals[MOST_KW])
    return power_for(action, totals[LEAST_KW], totals[MOST_KW], False)


@kernel
def _steer(fleet: Fleet, row: int, group: int, actions: np.ndarray, two_way: bool) -> None:
    """Set a group's powers from `actions`, which has a number for each vehicle of the fleet."""
    real = fleet.real[row]
    for place in each_place(fleet, row, group):
        action = actions[fleet.whole[row, VEHICLE, place]]
        real[POWER, place] = power_for(action, real[LEAST, place], real[MOST, place], two_way)


@kernel
def _rank(fleet: Fleet, row: int, group: int, two_way: bool) -> None:
    """Each vehicle's laxity bin, written where its power will go. Bins are narrow where it is urgent."""
    real = fleet.real[row]
    laxity, rank = real[LAXITY], real[POWER]
    energy, target, charge_kw = real[ENERGY], real[TARGET], real[CHARGE_KW]
    for i in each_place(fleet, row, group):
        slots = laxity[i]
        if two_way:
            # Laxity for each slot of charging to do: plain laxity would empty some batteries and fill others,
            # and leave few chargers usable when the price turns.
            slots *= 2 / (2 + (target[i] - energy[i]) / (charge_kw[i] * fleet.charge_efficiency * SLOT_HOURS))
        # A whole laxity is on a bin's edge, and rounding must not choose its side.
        rank[i] = np.floor(min(6 * math.sqrt(slots) + 1e-9, LAXITY_BINS - 1))


@kernel
def dispatch(fleet: Fleet, row: int, group: int, total_kw: float, two_way: bool) -> None:
    """Spread a group's power, cut to its feasible range, over its vehicles in linear time.

    Each gets what it must. More goes to those with the least laxity; discharge comes from those with the most.
    """
    _rank(fleet, row, group, two_way)
    real, bins = fleet.real[row], fleet.bins[row]
    least, rank = real[LEAST], real[POWER]
    extra_kw = total_kw - fleet.totals[row, group, MUST_KW]
    charging = extra_kw >= 0
    limit = real[MOST if charging else LEAST]

    bins[:] = 0.0
    lowest, highest = LAXITY_BINS - 1, 0
    for i in each_place(fleet, row, group):
        laxity_bin = int(rank[i])
        bins[np.uint64(laxity_bin)] += abs(limit[i] - max(least[i], 0.0))
        lowest, highest = min(lowest, laxity_bin), max(highest, laxity_bin)

    marginal, end, turn = (lowest, highest + 1, 1) if charging else (highest, lowest - 1, -1)
    left_kw, share = abs(extra_kw), 0.0
    while (end - marginal) * turn > 0:
        bin_kw = bins[np.uint64(marginal)]
        if bin_kw > left_kw:
            share = left_kw / bin_kw
            break
        left_kw -= bin_kw
        marginal += turn

    power = rank
    for i in each_place(fleet, row, group):
        must_kw = max(least[i], 0.0)
        ahead = (marginal - rank[i]) * turn
        power[i] = must_kw + (limit[i] - must_kw) * (1.0 if ahead > 0 else share if ahead == 0 else 0.0)


@kernel
def kept_shares(total_kw: float, must_kw: float, limit_kw: float) -> tuple[float, float]:
    """What a hard limit leaves of the power that must be drawn, and of the rest, which is cut first."""
    if total_kw <= limit_kw + _ROUNDING_KW:
        return 1.0, 1.0
    if must_kw >= limit_kw:
        return limit_kw / must_kw if must_kw > 0 else 0.0, 0.0
    return 1.0, (limit_kw - must_kw) / (total_kw - must_kw)


@kernel
def curtail(fleet: Fleet, row: int, group: int, limit_kw: float) -> None:
    """Cut a group's charging to a hard limit, pro rata. What some vehicles give back makes room for the others."""
    first, last = places(fleet, row, group)
    least, power = fleet.real[row, LEAST, first:last], fleet.real[row, POWER, first:last]
    charging_kw = 0.0
    for i in range(last - first):
        charging_kw += max(power[i], 0.0)
        limit_kw -= min(power[i], 0.0)
    keep_must, keep_extra = kept_shares(charging_kw, fleet.totals[row, group, MUST_KW], max(limit_kw, 0.0))
    if keep_extra == 1:
        return
    for i in range(last - first):
        if power[i] > 0:
            must_kw = max(least[i], 0.0)
            power[i] = must_kw * keep_must + (power[i] - must_kw) * keep_extra
