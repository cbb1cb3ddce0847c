"""Model predictive control, after Lee and others, *Adaptive Charging Networks* (2021)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from baselines.policy import Policy
from baselines.site.equipment import Battery, Lending
from baselines.site.forecast import Arrivals, Leaving, Memory, charging_slots, even_kw, margin_kw, other_load_kw
from baselines.site.model import Demand, Outlook, Peak, Program, Reserve
from baselines.site.quick import solve_quickly
from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_DAY, SLOTS_PER_HOUR
from ev_envs.site.view import SiteView
from ev_envs.sources.tariff import ANY_TIME

_TIE_BREAK_PER_HOUR = 1e-4  # of the unserved price: of two plans that cost the same, the earlier one wins
_URGENCY = 10  # how much more that counts for a vehicle that cannot wait
_NEAR_SLOTS, _FAR_PERIOD_SLOTS = 3 * SLOTS_PER_HOUR, 2 * SLOTS_PER_HOUR
_BATTERY_HOURS = 4  # over which a battery is taken to shave a peak that nothing forecasts
_PEAK_SPREADS, _PEAK_RISK = 1.5, 0.3  # the reserve under a peak, and the share of the charge that it is worth
_FURTHER_MARGIN = 0.5  # the reserve under a peak in this slot, as a share of the margin
_LIMIT_SPREADS, _LIMIT_SHARE, _LIMIT_RISK = 3.0, 0.1, 0.3  # the reserve under the limit, of the unserved price
_MANY_LEAVERS = 0.25  # of the drivers: then the fear of leavers already keeps it from waiting too long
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
        """Fit the forecasts, and find the level to which each peak will rise anyway.

        Plans of the rest of the episode show that level. Mean days make it too low, and replayed days make it noisy.
        """
        history, n_slots = self._memory.history, view.config.n_slots
        self._leaving = Leaving(view.config, history.stays)
        self._arrivals = Arrivals(view, history)
        self._expected = self._arrivals.mean()
        outlook = _outlook(view, np.r_[view.slot : n_slots : SLOTS_PER_HOUR, n_slots], 0.0)

        def peaks_kw(coming: Demand) -> np.ndarray:
            demand = Demand.of(view.config, view.vehicles).join(coming)
            program = self._program(view, demand, charging_slots(demand), outlook, np.zeros(0, int))
            return solve_quickly(program).peaks_kw

        replayed_kw = np.min([peaks_kw(self._arrivals.replayed(offset)) for offset in (0, 1 / 3, 2 / 3)], axis=0)
        self._levels_kw = (peaks_kw(self._expected) + replayed_kw) / 2

    def _plan(self, view: SiteView, known: Demand, waiting: np.ndarray) -> tuple[np.ndarray, float]:
        """The power of each waiting vehicle and of the battery.

        The plan is for the time until all have left. With a battery it is for longer.
        """
        vehicles, arrival = view.vehicles, self._expected.arrival
        soonest_end = min(view.slot + _STORAGE_SLOTS, view.config.n_slots) if view.storage else 0
        coming = self._expected.select((view.slot < arrival) & (arrival < known.departure.max(initial=soonest_end)))
        demand = known.join(coming)
        need_slots = np.r_[self._first_need_slots[vehicles.vehicle[waiting]], charging_slots(coming)]
        if not self._arrivals.knows(view.slot):
            self._levels_kw[0] = max(self._levels_kw[0], _even_import_kw(view))
        edges = _edges(view, demand.departure.max(initial=soonest_end), known.departure)
        outlook = _outlook(view, edges, self._levels_kw)
        program = self._program(view, demand, need_slots, outlook, np.flatnonzero(waiting))
        program.unfilled_kwh[program.stay >= known.arrival.size] = np.inf  # a mean of vehicles has no charge curve
        program.reserves = self._reserves(view, program)

        now = np.flatnonzero(program.period == 0)
        must_kwh = vehicles.must_kw[waiting] * SLOT_HOURS
        if must_kwh.any():
            program.least_kwh[now] = must_kwh * min(program.room_kwh[0] / must_kwh.sum(), 1) * (1 - 1e-9)
        plan = solve_quickly(program)
        floor_kw = np.minimum(view.config.least_power_kw, vehicles.most_kw[waiting])
        storage_kw = float(plan.storage_kwh[0]) / SLOT_HOURS
        peak_kw = plan.peaks_kw[[peak.inside[0] for peak in outlook.peaks]].min()
        most_kw = peak_kw - margin_kw(view, 1)[0] - outlook.other_kw[0] - storage_kw
        return _round_powers(plan.energy_kwh[now] / SLOT_HOURS, floor_kw, most_kw), storage_kw

    def _reserves(self, view: SiteView, program: Program) -> list[Reserve]:
        """Later periods keep room for more arrivals and more load than are forecast, or it would wait too long."""
        outlook, later_hours = program.outlook, np.r_[0, program.hours[1:]]
        spread_kw = self._arrivals.spread_kw(view.slot, outlook.edges[1:] - 1)
        if not self._arrivals.knows(view.slot):
            spread_kw += even_kw(view)
        spread_kwh = np.hypot(spread_kw, view.config.forecast_error * outlook.other_kw) * later_hours
        peak_kwh = _PEAK_SPREADS * spread_kwh
        peak_kwh[0] = _FURTHER_MARGIN * margin_kw(view, 1)[0] * SLOT_HOURS
        reserves = []
        for number, peak in enumerate(outlook.peaks):
            kept_kwh = peak_kwh * peak.inside
            worth_per_kwh = _PEAK_RISK * peak.charge_per_kw / max(later_hours @ (kept_kwh > 0), 1)
            reserves.append(Reserve(number, kept_kwh, worth_per_kwh))
        if np.isfinite(outlook.limit_kw).all():
            kept_kwh = _LIMIT_SPREADS * spread_kwh + _LIMIT_SHARE * outlook.limit_kw * later_hours
            caution = max(1 - self._leaving.share / _MANY_LEAVERS, 0)
            reserves.append(Reserve(None, caution * kept_kwh, _LIMIT_RISK * view.unserved_price_per_kwh))
        return reserves

    def _program(
        self, view: SiteView, demand: Demand, need_slots: np.ndarray, outlook: Outlook, known: np.ndarray
    ) -> Program:
        """Energy planned for a time by which its vehicle may have left costs the unserved price with that chance.

        The env serves a declared need whatever that does to the peak, so no peak makes it pay to plan a shortfall.
        The demand's first stays are those of the vehicles at the places `known` in the view.
        """
        unserved_price = view.unserved_price_per_kwh
        charges_per_kw = sum(peak.charge_per_kw for peak in outlook.peaks) + view.clauses.most_extra_per_kw
        shortfall_price = unserved_price + charges_per_kw / SLOT_HOURS
        program = Program(view.config, demand, outlook, shortfall_price, _lending(view, known, demand.arrival.size))
        since = np.maximum(demand.arrival, view.slot)
        gone_sums = np.pad(self._leaving.chance_gone(demand, need_slots, since).cumsum(axis=1), ((0, 0), (1, 0)))
        stay = program.stay
        start, end = program.start - since[stay], program.end - since[stay]
        mean_gone = (gone_sums[stay, end] - gone_sums[stay, start]) / (end - start)
        loss_per_kwh = unserved_price - outlook.import_price_per_kwh[program.period]
        laxity_slots = np.maximum(demand.departure - since - charging_slots(demand), 0)
        urgency = 1 + _URGENCY / (1 + laxity_slots * SLOT_HOURS)
        tie_break = _TIE_BREAK_PER_HOUR * unserved_price * start * SLOT_HOURS * urgency[stay]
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


def _even_import_kw(view: SiteView) -> float:
    """The level for a day that nothing forecasts: the import if the plugged vehicles charged evenly."""
    limits = view.storage and view.storage.limits
    shaved_kw = min(limits.power_kw, limits.most_kwh / _BATTERY_HOURS) if limits else 0.0
    return even_kw(view) + other_load_kw(view)[0] - shaved_kw


def _edges(view: SiteView, end: int, departures: np.ndarray) -> np.ndarray:
    """This slot, the next hours, and then longer periods, which end where a price or a demand period does.

    A near departure ends a period too, or its vehicle would count on room that comes only after it has left.
    """
    slots = np.arange(view.slot + 1, end)
    terms = [view.import_price_per_kwh, view.export_price_per_kwh, view.site_limit_kw]
    terms += [view.periods.of_slot] if view.periods else []
    changes = np.any([values[1 : slots.size + 1] != values[: slots.size] for values in terms], axis=0)
    is_near = slots <= view.slot + _NEAR_SLOTS
    is_edge = ((slots % SLOTS_PER_HOUR == 0) & (is_near | changes)) | (slots % _FAR_PERIOD_SLOTS == 0)
    is_edge |= is_near & np.isin(slots, departures)
    is_edge[: view.clauses.window_slots] = True
    return np.r_[view.slot, slots[is_edge], end]


def _outlook(view: SiteView, edges: np.ndarray, levels_kw: np.ndarray | float) -> Outlook:
    """Each peak counts as paid for up to its level."""

    def means(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values[: edges[-1] - view.slot], edges[:-1] - view.slot) / np.diff(edges)

    prices = means(view.import_price_per_kwh), means(view.export_price_per_kwh)
    inside, charges_per_kw, paid_kw = [np.ones(edges.size - 1, bool)], [view.demand_charge_per_kw], [view.peak_kw]
    if periods := view.periods:
        inside += [means(periods.of_slot == period) > 0 for period in range(periods.peak_kw.size)]
        charges_per_kw += periods.charge_per_kw.tolist()
        paid_kw += periods.peak_kw.tolist()
    margins_kw = means(margin_kw(view, edges[-1] - view.slot))
    is_limited = np.greater(paid_kw, view.site_limit_kw.max() - _ROUNDING_KW)  # such a peak needs no margin
    usable_kw = np.maximum(paid_kw + is_limited * margins_kw.max(), levels_kw)
    tiers = map(view.clauses.tiers_of, range(ANY_TIME, len(inside) - 1))
    peaks = map(_with_tiers, map(Peak, inside, charges_per_kw, usable_kw, tiers))
    limit_kw = np.minimum.reduceat(view.site_limit_kw[: edges[-1] - view.slot], edges[:-1] - view.slot)
    window_slots = view.clauses.window_slots
    window_kwh = view.metered_kw[view.slot - view.slot % window_slots :].clip(min=0).sum() * SLOT_HOURS
    outlook = Outlook(edges, *prices, means(other_load_kw(view)), limit_kw, tuple(peaks), window_slots, window_kwh)
    outlook = outlook._replace(margin_kw=margins_kw).curtailing(means(view.solar_forecast_kw))
    if storage := view.storage:
        today = (storage.fall, storage.depth) if view.slot % SLOTS_PER_DAY else (0.0, 0.0)
        battery = Battery(storage.limits, storage.stored_kwh, storage.buyback_price_per_kwh, *today)
        outlook = outlook._replace(battery=battery)
    return outlook


def _with_tiers(peak: Peak) -> Peak:
    """A cheaper tier counts once the peak has reached it."""
    discount = sum(extra for above_kw, extra in peak.tiers if extra < 0 and above_kw <= peak.paid_kw)
    dearer = [(above_kw, extra) for above_kw, extra in peak.tiers if extra > 0]
    return peak._replace(charge_per_kw=max(peak.charge_per_kw + discount, 0.0), tiers=dearer)


def _round_powers(power_kw: np.ndarray, floor_kw: np.ndarray, most_total_kw: float) -> np.ndarray:
    """Powers that are too small for a charger become its least or 0. The env's rounding would let the peak creep up."""
    small = np.flatnonzero((power_kw > _ROUNDING_KW) & (power_kw < floor_kw - _ROUNDING_KW))
    small = small[np.argsort(-power_kw[small] / floor_kw[small], kind="stable")]
    pool_kw = power_kw[small].sum() + max(most_total_kw - power_kw.sum(), 0)
    rounded_kw = power_kw.copy()
    rounded_kw[small] = np.where(floor_kw[small].cumsum() <= pool_kw, floor_kw[small], 0)
    return rounded_kw
