"""Policies that know only the plugged vehicles and the distribution of the others."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from baselines.parking.model import Demand, day_model, solve
from baselines.policy import Policy
from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_DAY, SLOTS_PER_HOUR
from ev_envs.parking.view import ParkingView

_N_SAMPLES = 4
_EAGERNESS = 1e-3  # kW of peak that a kWh charged now is worth: it only breaks ties


def _with_sampled_arrivals(view: ParkingView, plugged: Demand, rng: np.random.Generator) -> Demand:
    return plugged.join(Demand.of(view.config, view.sample_arrivals(rng)))


class LeastLaxityFirst(Policy):
    """Least laxity first, under the lowest flat power that meets the known and forecast deadlines."""

    options: Mapping[str, Any] = {"control": "vehicle"}

    def act(self, view: ParkingView) -> np.ndarray:
        vehicles, config = view.vehicles, view.config
        plugged = Demand.of(config, vehicles)
        levels = [_flat_kw(view, _with_sampled_arrivals(view, plugged, self.rng)) for _ in range(_N_SAMPLES)]
        spare_kw = max(view.peak_kw, float(np.mean(levels))) - vehicles.must_kw.sum()
        room_kw = np.full(config.n_lots, np.inf)
        if view.slot in config.limit_slots:
            room_kw = config.each_limit_kw - np.bincount(plugged.lot // config.lots_per_limit, vehicles.must_kw)
        power_kw = vehicles.must_kw
        for i in np.argsort(vehicles.laxity_slots, kind="stable"):
            limit = plugged.lot[i] // config.lots_per_limit
            extra_kw = max(min(vehicles.most_kw[i] - power_kw[i], spare_kw, room_kw[limit]), 0)
            power_kw[i] += extra_kw
            room_kw[limit] -= extra_kw
            spare_kw -= extra_kw
        return vehicles.vehicle_action(power_kw)


def _flat_kw(view: ParkingView, demand: Demand) -> float:
    """The highest mean power, outside the limit's slots, that the energy due by some slot calls for."""
    config, ends = view.config, np.arange(view.slot + 1, SLOTS_PER_DAY + 1)
    later_kwh = np.maximum(demand.departure[:, None] - ends, 0) * demand.charge_kw[:, None] * SLOT_HOURS
    due_kwh = np.maximum(demand.need_kwh[:, None] - later_kwh, 0).sum(axis=0)
    limited = np.isin(ends - 1, config.limit_slots).cumsum()
    free = ends - view.slot - limited
    rest_kw = due_kwh / SLOT_HOURS - limited * (config.limit_kw or 0) * config.n_aggregators
    return float((rest_kw[free > 0] / free[free > 0]).max(initial=0))


class StochasticMPC(Policy):
    """The LP made online: sampled future arrivals, and one shared decision for this slot."""

    options: Mapping[str, Any] = {"control": "vehicle"}

    def act(self, view: ParkingView) -> np.ndarray:
        import cvxpy as cp  # slow to import

        vehicles, config = view.vehicles, view.config
        waiting = vehicles.most_kw > 1e-9
        if not waiting.any() or (view.slot not in config.limit_slots and vehicles.most_kw.sum() <= view.peak_kw):
            return np.ones(config.n_evs)  # it raises no peak, so it cannot be bettered
        plugged, n_waiting, edges = Demand.of(config, vehicles).select(waiting), waiting.sum(), _periods(view)
        n_samples = 1 if view.has_come.all() else _N_SAMPLES
        days = [day_model(config, _with_sampled_arrivals(view, plugged, self.rng), edges) for _ in range(n_samples)]
        now, *others = (day.energy_kwh[np.flatnonzero(day.period == 0)] for day in days)
        links = [other == now for other in others]

        # A few samples miss the rare rush that fills a lot's limit, so known vehicles avoid relying on its later slots.
        later_limited = np.isin(edges[:-1], config.limit_slots) & (edges[:-1] > view.slot)
        reliance = sum(((day.stay < n_waiting) & later_limited[day.period]) @ day.energy_kwh for day in days) / len(
            days
        )
        reliance_price = config.unserved_penalty_kw_per_kwh * config.charge_efficiency / 2
        urgency = 1 + 1 / (1 + vehicles.laxity_slots[waiting])
        # Left alone, the shared decision would fit the easiest sample and fall behind. So the samples also share
        # a level that is paid for anyway, and pay double for passing it: it settles at their median peak.
        level_kw = cp.Variable(bounds=[view.peak_kw, np.inf])
        links += [day.peak_kw >= level_kw for day in days]
        overshoot_kw = sum(day.peak_kw for day in days) / len(days) - level_kw
        solve(days, overshoot_kw + reliance_price * reliance - _EAGERNESS * urgency @ now, links)
        power_kw = np.zeros(waiting.size)
        power_kw[waiting] = now.value / SLOT_HOURS
        return vehicles.vehicle_action(power_kw)


def _periods(view: ParkingView) -> np.ndarray:
    """This slot, then whole hours, cut where the limit starts and ends; single slots once all have come."""
    if view.has_come.all():
        return np.arange(view.slot, SLOTS_PER_DAY + 1)
    limit = view.config.limit_slots
    edges = np.unique([view.slot, view.slot + 1, limit.start, limit.stop, *range(0, SLOTS_PER_DAY + 1, SLOTS_PER_HOUR)])
    return edges[edges >= view.slot]
