"""Model predictive control, after Lee and others, *Adaptive Charging Networks* (2021)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from baselines.policy import Policy
from baselines.site.forecast import Leaving, Memory, charging_slots, expected_demand, other_load_kw, usable_peak_kw
from baselines.site.model import Demand, Outlook, Program
from baselines.site.quick import solve_quickly
from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_DAY, SLOTS_PER_HOUR
from ev_envs.site.view import SiteView

_TIE_BREAK_PER_HOUR = 1e-4  # of the unserved price: of two plans that cost the same, the earlier one wins
_WEEK_SLOTS = 7 * SLOTS_PER_DAY
_ROUNDING_KW = 1e-6


class MPC(Policy):
    """A rolling LP on the bill, with forecasts of the arrivals, of the peak, and of who will leave early."""

    options: Mapping[str, Any] = {"control": "vehicle"}

    leaving_weight = 1.3
    """The weight on the energy that early leavers are expected to miss."""

    def act(self, view: SiteView) -> np.ndarray:
        if view.slot == 0:
            self._memory = Memory(view)
            self._first_need_slots = np.zeros(view.config.n_evs)  # by charger
        if self._memory.note(view):
            self._learn(view)
        vehicles = view.vehicles
        plugged = Demand.of(view.config, vehicles)
        is_new = vehicles.arrival == view.slot
        self._first_need_slots[vehicles.vehicle[is_new]] = charging_slots(plugged)[is_new]

        power_kw = np.zeros(vehicles.vehicle.size)
        if (waiting := vehicles.most_kw > 0).any():
            power_kw[waiting] = self._plan(view, plugged.select(waiting), waiting)
        return vehicles.vehicle_action(power_kw)

    def _learn(self, view: SiteView) -> None:
        """Forecast the rest of the episode, and plan up to a week of it to find its peak."""
        history = self._memory.history
        self._leaving = Leaving(view.config, history.stays)
        self._expected = expected_demand(view, history)
        end = min(view.slot + _WEEK_SLOTS, view.config.n_slots)
        week = self._expected.select(self._expected.departure <= end)
        outlook = _outlook(view, np.arange(view.slot, end + 1, SLOTS_PER_HOUR), 0.0)
        share_of_rest = (end - view.slot) / (view.config.n_slots - view.slot)
        outlook = outlook._replace(demand_charge_per_kw=outlook.demand_charge_per_kw * share_of_rest)
        self._expected_peak_kw = solve_quickly(self._program(view, week, charging_slots(week), outlook)).peak_kw

    def _plan(self, view: SiteView, known: Demand, waiting: np.ndarray) -> np.ndarray:
        """The power of each waiting vehicle, from a plan for this slot and then for each hour until all have left."""
        vehicles, arrival = view.vehicles, self._expected.arrival
        coming = self._expected.select((view.slot < arrival) & (arrival < known.departure.max()))
        demand = known.join(coming)
        need_slots = np.r_[self._first_need_slots[vehicles.vehicle[waiting]], charging_slots(coming)]
        end = demand.departure.max()
        hours = np.arange((view.slot // SLOTS_PER_HOUR + 1) * SLOTS_PER_HOUR, end, SLOTS_PER_HOUR)
        edges = np.unique(np.r_[view.slot, view.slot + 1, hours, end])
        outlook = _outlook(view, edges, max(usable_peak_kw(view), self._expected_peak_kw))
        program = self._program(view, demand, need_slots, outlook)

        now = np.flatnonzero(program.period == 0)
        must_kwh = vehicles.must_kw[waiting] * SLOT_HOURS
        if must_kwh.any():
            program.least_kwh[now] = must_kwh * min(program.room_kwh[0] / must_kwh.sum(), 1) * (1 - 1e-9)
        plan = solve_quickly(program)
        floor_kw = np.minimum(view.config.least_power_kw, vehicles.most_kw[waiting])
        return _round_powers(plan.energy_kwh[now] / SLOT_HOURS, floor_kw, plan.peak_kw - outlook.other_kw[0])

    def _program(self, view: SiteView, demand: Demand, need_slots: np.ndarray, outlook: Outlook) -> Program:
        """Energy planned for a time by which its vehicle may have left costs the unserved price with that chance."""
        unserved_price = view.unserved_price_per_kwh
        program = Program(view.config, demand, outlook, unserved_price)
        since = np.maximum(demand.arrival, view.slot)
        gone_sums = np.pad(self._leaving.chance_gone(demand, need_slots, since).cumsum(axis=1), ((0, 0), (1, 0)))
        stay = program.stay
        start, end = program.start - since[stay], program.end - since[stay]
        mean_gone = (gone_sums[stay, end] - gone_sums[stay, start]) / (end - start)
        loss_per_kwh = unserved_price - outlook.import_price_per_kwh[program.period]
        tie_break = _TIE_BREAK_PER_HOUR * unserved_price * start * SLOT_HOURS
        program.waiting_cost_per_kwh = self.leaving_weight * mean_gone * loss_per_kwh + tie_break
        return program


def _outlook(view: SiteView, edges: np.ndarray, paid_peak_kw: float) -> Outlook:
    def means(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values[: edges[-1] - view.slot], edges[:-1] - view.slot) / np.diff(edges)

    prices = means(view.import_price_per_kwh), means(view.export_price_per_kwh)
    return Outlook(edges, *prices, means(other_load_kw(view)), paid_peak_kw, view.demand_charge_per_kw)


def _round_powers(power_kw: np.ndarray, floor_kw: np.ndarray, most_total_kw: float) -> np.ndarray:
    """Powers that are too small for a charger become its least or 0. The env's rounding would let the peak creep up."""
    small = np.flatnonzero((power_kw > _ROUNDING_KW) & (power_kw < floor_kw - _ROUNDING_KW))
    small = small[np.argsort(-power_kw[small] / floor_kw[small], kind="stable")]
    pool_kw = power_kw[small].sum() + max(most_total_kw - power_kw.sum(), 0)
    rounded_kw = power_kw.copy()
    rounded_kw[small] = np.where(floor_kw[small].cumsum() <= pool_kw, floor_kw[small], 0)
    return rounded_kw
