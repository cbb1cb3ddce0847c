"""Charging vehicles in turn under the midday limits, and getting ready for them."""

from collections.abc import Sequence

import numpy as np

from baselines.parking.model import Demand
from ev_envs.core.stays import SLOT_HOURS
from ev_envs.parking.config import ParkingConfig
from ev_envs.parking.view import ParkingView


def laxity_under_limits(view: ParkingView, plugged: Demand, arrivals: Sequence[Demand]) -> np.ndarray:
    """The slots that each plugged vehicle can wait, if it does not count on the later slots of a crowded limit.

    A limit is crowded if the plugged vehicles that need it, and the worst rush of the sampled `arrivals`, pass it.
    """
    config, next_slot = view.config, view.slot + 1
    reserved_kw = max(_claims_kw(config, sample, sample.arrival).max() for sample in arrivals)
    claimed_kw = _claims_kw(config, plugged, max(view.slot, config.limit_slots.start))
    is_crowded = claimed_kw + reserved_kw > config.each_limit_kw
    lost_slots = _n_limited(config, next_slot, plugged.departure) * is_crowded[plugged.lot // config.lots_per_limit]
    return plugged.departure - view.slot - lost_slots - plugged.need_kwh / (plugged.charge_kw * SLOT_HOURS)


def _claims_kw(config: ParkingConfig, demand: Demand, start: np.ndarray | int) -> np.ndarray:
    """Under each limit, the power of the chargers that need a limited slot if they begin at `start`."""
    n_limited = _n_limited(config, start, demand.departure)
    free_kwh = (demand.departure - start - n_limited) * demand.charge_kw * SLOT_HOURS
    claims = (n_limited > 0) & (demand.need_kwh > free_kwh + 1e-9)
    n_limits = config.n_lots // config.lots_per_limit
    return np.bincount(demand.lot // config.lots_per_limit, demand.charge_kw * claims, minlength=n_limits)


def _n_limited(config: ParkingConfig, start: np.ndarray | int, end: np.ndarray) -> np.ndarray:
    return np.maximum(np.minimum(end, config.limit_slots.stop) - np.maximum(start, config.limit_slots.start), 0)


def urgent_power_kw(view: ParkingView, laxity_slots: np.ndarray) -> np.ndarray:
    """What the plugged vehicles must draw now to keep within those laxities, as far as the limits allow."""
    vehicles = view.vehicles
    urgent_kw = np.clip((1 - laxity_slots) * vehicles.charge_kw, vehicles.must_kw, vehicles.most_kw)
    return fill_in_turn(view, np.argsort(laxity_slots, kind="stable"), vehicles.must_kw, urgent_kw, np.inf)


def fill_in_turn(
    view: ParkingView, order: np.ndarray, power_kw: np.ndarray, wanted_kw: np.ndarray, total_kw: float
) -> np.ndarray:
    """Raise the plugged vehicles' powers to `wanted_kw`, in `order`, as far as the limits and `total_kw` allow."""
    config, power_kw = view.config, power_kw.copy()
    limit_of = view.vehicles.group // config.lots_per_limit
    each_kw = config.each_limit_kw if view.slot in config.limit_slots else np.inf
    room_kw, spare_kw = each_kw - np.bincount(limit_of, power_kw), total_kw - power_kw.sum()
    for i in order[wanted_kw[order] > power_kw[order]]:
        extra_kw = max(min(wanted_kw[i] - power_kw[i], spare_kw, room_kw[limit_of[i]]), 0)
        power_kw[i] += extra_kw
        room_kw[limit_of[i]] -= extra_kw
        spare_kw -= extra_kw
    return power_kw
