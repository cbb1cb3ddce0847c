"""Model predictive control, after Lee and others, *Adaptive Charging Networks* (2021)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from baselines.policy import Policy
from baselines.site.equipment import Battery, DemandPeriods, Lending
from baselines.site.forecast import (
    Leaving,
    Memory,
    charging_slots,
    expected_demand,
    other_load_kw,
    reserve_kw,
    usable_peak_kw,
)
from baselines.site.model import Demand, Outlook, Program
from baselines.site.quick import solve_quickly
from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_DAY, SLOTS_PER_HOUR
from ev_envs.site.view import SiteView

_TIE_BREAK_PER_HOUR = 1e-4  # of the unserved price: of two plans that cost the same, the earlier one wins
_WEEK_SLOTS = 7 * SLOTS_PER_DAY
_STORAGE_SLOTS = 18 * SLOTS_PER_HOUR  # from the night to past the next day's peak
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

        power_kw, storage_kw = np.zeros(vehicles.vehicle.size), 0.0
        waiting = (vehicles.most_kw > 0) | (vehicles.least_kw < 0)
        if waiting.any() or view.storage:
            power_kw[waiting], storage_kw = self._plan(view, plugged.select(waiting), waiting)
        return view.with_storage(vehicles.vehicle_action(power_kw), storage_kw)

    def _learn(self, view: SiteView) -> None:
        """Forecast the rest of the episode, and plan up to a week of it to find its peak."""
        history = self._memory.history
        self._leaving = Leaving(view.config, history.stays)
        self._expected = expected_demand(view, history)
        end = min(view.slot + _WEEK_SLOTS, view.config.n_slots)
        week = self._expected.select(self._expected.departure <= end)
        outlook = _outlook(view, np.arange(view.slot, end + 1, SLOTS_PER_HOUR), 0.0, 0.0)
        share_of_rest = (end - view.slot) / (view.config.n_slots - view.slot)
        outlook = outlook._replace(demand_charge_per_kw=outlook.demand_charge_per_kw * share_of_rest)
        if periods := outlook.demand_periods:
            outlook = outlook._replace(
                demand_periods=periods._replace(charge_per_kw=periods.charge_per_kw * share_of_rest)
            )
        plan = solve_quickly(self._program(view, week, charging_slots(week), outlook, np.zeros(0, int)))
        self._expected_peak_kw, self._expected_period_peaks_kw = plan.peak_kw, plan.period_peaks_kw

    def _plan(self, view: SiteView, known: Demand, waiting: np.ndarray) -> tuple[np.ndarray, float]:
        """The power of each waiting vehicle and of the battery.

        The plan is for this slot and then for each hour until all have left. With a battery it is for longer.
        """
        vehicles, arrival = view.vehicles, self._expected.arrival
        soonest_end = min(view.slot + _STORAGE_SLOTS, view.config.n_slots) if view.storage else 0
        coming = self._expected.select((view.slot < arrival) & (arrival < known.departure.max(initial=soonest_end)))
        demand = known.join(coming)
        need_slots = np.r_[self._first_need_slots[vehicles.vehicle[waiting]], charging_slots(coming)]
        end = demand.departure.max(initial=soonest_end)
        hours = np.arange((view.slot // SLOTS_PER_HOUR + 1) * SLOTS_PER_HOUR, end, SLOTS_PER_HOUR)
        edges = np.unique(np.r_[view.slot, view.slot + 1, hours, end])
        outlook = _outlook(
            view, edges, max(usable_peak_kw(view), self._expected_peak_kw), self._expected_period_peaks_kw
        )
        program = self._program(view, demand, need_slots, outlook, np.flatnonzero(waiting))

        now = np.flatnonzero(program.period == 0)
        must_kwh = vehicles.must_kw[waiting] * SLOT_HOURS
        if must_kwh.any():
            program.least_kwh[now] = must_kwh * min(program.room_kwh[0] / must_kwh.sum(), 1) * (1 - 1e-9)
        plan = solve_quickly(program)
        floor_kw = np.minimum(view.config.least_power_kw, vehicles.most_kw[waiting])
        storage_kw, peak_kw = float(np.ravel(plan.storage_kwh)[0]) / SLOT_HOURS, plan.peak_kw
        if view.periods and view.periods.of_slot[0] >= 0:
            peak_kw = min(peak_kw, np.ravel(plan.period_peaks_kw)[view.periods.of_slot[0]])
        most_kw = peak_kw - outlook.other_kw[0] - storage_kw
        return _round_powers(plan.energy_kwh[now] / SLOT_HOURS, floor_kw, most_kw), storage_kw

    def _program(
        self, view: SiteView, demand: Demand, need_slots: np.ndarray, outlook: Outlook, known: np.ndarray
    ) -> Program:
        """Energy planned for a time by which its vehicle may have left costs the unserved price with that chance.

        The demand's first stays are those of the vehicles at the places `known` in the view.
        """
        unserved_price = view.unserved_price_per_kwh
        program = Program(view.config, demand, outlook, unserved_price, _lending(view, known, demand.arrival.size))
        since = np.maximum(demand.arrival, view.slot)
        gone_sums = np.pad(self._leaving.chance_gone(demand, need_slots, since).cumsum(axis=1), ((0, 0), (1, 0)))
        stay = program.stay
        start, end = program.start - since[stay], program.end - since[stay]
        mean_gone = (gone_sums[stay, end] - gone_sums[stay, start]) / (end - start)
        loss_per_kwh = unserved_price - outlook.import_price_per_kwh[program.period]
        tie_break = _TIE_BREAK_PER_HOUR * unserved_price * start * SLOT_HOURS
        program.waiting_cost_per_kwh = self.leaving_weight * mean_gone * loss_per_kwh + tie_break
        return program


def _lending(view: SiteView, known: np.ndarray, n_stays: int) -> Lending | None:
    """It counts on no vehicle that is yet to come."""
    if view.lenders is None:
        return None
    vehicles, config = view.vehicles, view.config
    spare_kwh = np.maximum(vehicles.energy_kwh - view.lenders.floor_kwh, 0)
    fields = (vehicles.discharge_kw, spare_kwh, view.lenders.lent_kwh)
    discharge_kw, spare_kwh, lent_kwh = (np.pad(field[known], (0, n_stays - known.size)) for field in fields)
    return Lending(discharge_kw, spare_kwh, lent_kwh, config.v2g_efficiency, config.replacement_price_per_kwh)


def _outlook(
    view: SiteView, edges: np.ndarray, paid_peak_kw: float, expected_period_peaks_kw: np.ndarray | float
) -> Outlook:
    def means(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values[: edges[-1] - view.slot], edges[:-1] - view.slot) / np.diff(edges)

    prices = means(view.import_price_per_kwh), means(view.export_price_per_kwh)
    outlook = Outlook(edges, *prices, means(other_load_kw(view)), paid_peak_kw, view.demand_charge_per_kw)
    if periods := view.periods:
        paid_kw = np.maximum(periods.peak_kw - reserve_kw(view), expected_period_peaks_kw)
        of_period = periods.of_slot[edges[:-1] - view.slot]
        outlook = outlook._replace(demand_periods=DemandPeriods(of_period, periods.charge_per_kw, paid_kw))
    if storage := view.storage:
        today = (storage.fall, storage.depth) if view.slot % SLOTS_PER_DAY else (0.0, 0.0)
        battery = Battery(storage.limits, storage.stored_kwh, storage.buyback_price_per_kwh, *today)
        outlook = outlook._replace(battery=battery)
    return outlook


def _round_powers(power_kw: np.ndarray, floor_kw: np.ndarray, most_total_kw: float) -> np.ndarray:
    """Powers that are too small for a charger become its least or 0. The env's rounding would let the peak creep up."""
    small = np.flatnonzero((power_kw > _ROUNDING_KW) & (power_kw < floor_kw - _ROUNDING_KW))
    small = small[np.argsort(-power_kw[small] / floor_kw[small], kind="stable")]
    pool_kw = power_kw[small].sum() + max(most_total_kw - power_kw.sum(), 0)
    rounded_kw = power_kw.copy()
    rounded_kw[small] = np.where(floor_kw[small].cumsum() <= pool_kw, floor_kw[small], 0)
    return rounded_kw
