"""Least laxity first, with no solver."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from baselines.policy import Policy
from baselines.site.forecast import Memory, expected_demand, other_load_kw, usable_peak_kw
from baselines.site.model import Demand
from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_DAY, SLOTS_PER_HOUR
from ev_envs.site.view import SiteView


class LeastLaxityFirst(Policy):
    """Least laxity first, under a target for the import that follows from earlier days. It ignores the prices.

    It leaves a battery idle, and lets no vehicle discharge.
    """

    options: Mapping[str, Any] = {"control": "aggregate"}

    margin = 1.7
    """The target, over the lowest flat power with which the mean day meets its declared departures."""

    def act(self, view: SiteView) -> np.ndarray:
        if view.slot == 0:
            self._memory = Memory(view)
        if self._memory.note(view):
            expected = expected_demand(view, self._memory.history)
            self._target_kw = _flat_import_kw(view, expected, self.margin)
        vehicles = view.vehicles
        target_kw = max(usable_peak_kw(view), self._target_kw) - other_load_kw(view)[0]
        if not self._memory.history.n_days:  # with nothing to go by, it spreads each need over its stay
            steady_kw = (vehicles.target_kwh - vehicles.energy_kwh) / ((vehicles.departure - view.slot) * SLOT_HOURS)
            target_kw = max(target_kw, steady_kw.sum())
        return view.with_storage(vehicles.aggregate_action(np.array([max(target_kw, vehicles.must_kw.sum())])), 0.0)


def _flat_import_kw(view: SiteView, demand: Demand, margin: float) -> float:
    """The highest mean import over any hours of a day, with `margin` times the charging that cannot leave them."""
    other_kw = np.pad(other_load_kw(view), (0, SLOTS_PER_HOUR))  # the last day may be short
    other_kwh = np.r_[0, other_kw.cumsum() * SLOT_HOURS]
    first, last = np.triu_indices(SLOTS_PER_DAY // SLOTS_PER_HOUR + 1, 1)
    highest_kw = 0.0
    for midnight in range(view.slot, view.config.n_days * SLOTS_PER_DAY, SLOTS_PER_DAY):
        start, end = midnight + first * SLOTS_PER_HOUR, midnight + last * SLOTS_PER_HOUR
        today = demand.select((demand.arrival < midnight + SLOTS_PER_DAY) & (demand.departure > midnight))
        inside = (np.minimum(today.departure, end[:, None]) - np.maximum(today.arrival, start[:, None])).clip(min=0)
        outside_kwh = (today.departure - today.arrival - inside) * SLOT_HOURS * today.charge_kw
        charging_kwh = (today.need_kwh - outside_kwh).clip(min=0).sum(axis=1)
        import_kwh = margin * charging_kwh + other_kwh[end - view.slot] - other_kwh[start - view.slot]
        highest_kw = max(highest_kw, float((import_kwh / ((end - start) * SLOT_HOURS)).max()))
    return highest_kw
