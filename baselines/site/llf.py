"""Least laxity first, with no solver."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from baselines.policy import Policy
from baselines.site.forecast import Arrivals, Memory, even_kw, margin_kw, other_load_kw
from baselines.site.model import Demand
from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_DAY, SLOTS_PER_HOUR
from ev_envs.site.view import SiteView

_SPAN_HOURS = 48  # so that a night is seen whole


class LeastLaxityFirst(Policy):
    """Least laxity first, under a target for the import that follows from earlier days. It ignores the prices.

    It leaves a battery idle, and lets no vehicle discharge.
    """

    options: Mapping[str, Any] = {"control": "aggregate"}

    margin = 1.7
    """The target, over the lowest flat power with which the forecast meets its declared departures."""

    def act(self, view: SiteView) -> np.ndarray:
        if view.slot == 0:
            self._memory = Memory(view)
        if self._memory.note(view):
            self._arrivals = Arrivals(view, self._memory.history)
            self._target_kw = _flat_import_kw(view, self._forecast(), self.margin)
        vehicles = view.vehicles
        target_kw = max(view.peak_kw - margin_kw(view, 1)[0], self._target_kw) - other_load_kw(view)[0]
        if not self._arrivals.knows(view.slot):
            target_kw = max(target_kw, even_kw(view))
        return view.with_storage(vehicles.aggregate_action(np.array([max(target_kw, vehicles.must_kw.sum())])), 0.0)

    def _forecast(self) -> Demand:
        return self._arrivals.mean()


class Cap(LeastLaxityFirst):
    """The most urgent vehicles first, under the lowest cap that would have served the earlier days."""

    margin = 1.0

    def _forecast(self) -> Demand:
        return self._arrivals.replayed()


def _flat_import_kw(view: SiteView, demand: Demand, margin: float) -> float:
    """The highest mean import over any hours of two days, with `margin` times the charging that cannot leave them."""
    other_kw = np.pad(other_load_kw(view), (0, _SPAN_HOURS * SLOTS_PER_HOUR))  # they may pass the episode's end
    other_kwh = np.r_[0, other_kw.cumsum() * SLOT_HOURS]
    first, last = np.triu_indices(_SPAN_HOURS + 1, 1)
    highest_kw = 0.0
    for midnight in range(view.slot, view.config.n_days * SLOTS_PER_DAY, SLOTS_PER_DAY):
        start, end = midnight + first * SLOTS_PER_HOUR, midnight + last * SLOTS_PER_HOUR
        today = demand.select((demand.arrival < end.max()) & (demand.departure > midnight))
        inside = (np.minimum(today.departure, end[:, None]) - np.maximum(today.arrival, start[:, None])).clip(min=0)
        outside_kwh = (today.departure - today.arrival - inside) * SLOT_HOURS * today.charge_kw
        charging_kwh = (today.need_kwh - outside_kwh).clip(min=0).sum(axis=1)
        import_kwh = margin * charging_kwh + other_kwh[end - view.slot] - other_kwh[start - view.slot]
        highest_kw = max(highest_kw, float((import_kwh / ((end - start) * SLOT_HOURS)).max()))
    return highest_kw
