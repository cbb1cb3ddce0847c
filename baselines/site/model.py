"""The site's linear program (LP): the charging with the least bill and unserved cost. The least power is relaxed."""

import contextlib
import itertools
import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from baselines.site.equipment import Battery, Lending, Lines, depth_lines, resting_lines, shallow_damage
from ev_envs.core.stays import SLOT_HOURS, Stays
from ev_envs.core.view import PluggedVehicles
from ev_envs.site.config import SiteConfig
from ev_envs.sources.tariff import Clauses
from ev_envs.sources.tariff_terms import Steps

_MOST_SIMPLEX_ENTRIES = 4000  # beyond these, an interior-point method is quicker, and its time grows more slowly
_VEHICLES_A_REPEAT = 8  # of those plugged in on average
_MOST_BRANCHES = 3


class Demand(NamedTuple):
    """What vehicles ask of the site, one entry a stay."""

    arrival: np.ndarray
    departure: np.ndarray
    charge_kw: np.ndarray
    need_kwh: np.ndarray
    battery_kwh: np.ndarray

    @classmethod
    def of(cls, config: SiteConfig, vehicles: Stays | PluggedVehicles) -> "Demand":
        """With the declared departures."""
        need_kwh = np.maximum(vehicles.target_kwh - vehicles.energy_kwh, 0)
        battery_kwh = vehicles.target_kwh / config.target_soc
        return cls(vehicles.arrival, vehicles.departure, vehicles.charge_kw, need_kwh, battery_kwh)

    def select(self, which: np.ndarray) -> "Demand":
        return Demand(*(field[which] for field in self))

    def join(self, *others: "Demand") -> "Demand":
        return Demand(*map(np.concatenate, zip(self, *others, strict=True)))


class Peak(NamedTuple):
    """A demand charge: on the highest import at any time, or in a part of the day."""

    inside: np.ndarray  # whether it counts each of the plan's periods
    charge_per_kw: float
    paid_kw: float
    tiers: Steps


class Outlook(NamedTuple):
    """The meter in the periods between the slots `edges`. The other arrays have a value for each period."""

    edges: np.ndarray
    import_price_per_kwh: np.ndarray
    export_price_per_kwh: np.ndarray
    other_kw: np.ndarray  # the building's load less the solar power
    limit_kw: np.ndarray  # infinite without a limit
    peaks: tuple[Peak, ...]
    window_slots: int = 1
    window_kwh: float = 0.0  # what the first demand window has imported before the plan
    battery: Battery | None = None
    margin_kw: np.ndarray | float = 0.0  # what the peaks count beside the import, as `other_kw` may prove higher

    def curtailing(self, solar_kw: np.ndarray) -> "Outlook":
        """While the sun shines, an export that would cost is curtailed, and so earns 0."""
        prices = self.export_price_per_kwh
        return self._replace(export_price_per_kwh=np.where(solar_kw > 0, np.maximum(prices, 0), prices))


class Reserve(NamedTuple):
    """Room that a policy would like to keep free, for what its forecasts miss."""

    peak: int | None  # under which of the peaks; with `None`, under the site limit
    energy_kwh: np.ndarray  # in each period
    worth_per_kwh: float


class Program:
    """The LP's data. It has an entry for each period of each stay, which `stay` and `period` name, in that order.

    Args:
        unserved_price_per_kwh: For each stay, or for all.
    """

    def __init__(
        self,
        config: SiteConfig,
        demand: Demand,
        outlook: Outlook,
        unserved_price_per_kwh: np.ndarray | float,
        lending: Lending | None = None,
    ) -> None:
        self.demand, self.outlook, self.lending = demand, outlook, lending
        self.unserved_price_per_kwh = np.broadcast_to(unserved_price_per_kwh, demand.need_kwh.shape)
        edges = outlook.edges
        self.hours = np.diff(edges) * SLOT_HOURS
        self.room_kwh = np.maximum(outlook.limit_kw - outlook.other_kw, 0) * self.hours
        """What the site limit leaves to the chargers and the battery in each period."""
        _, self.first_in_window, self.window = np.unique(
            edges[:-1] // outlook.window_slots, return_index=True, return_inverse=True
        )
        self.window_hours = np.maximum(np.bincount(self.window, self.hours), outlook.window_slots * SLOT_HOURS)
        self.window_kwh = np.bincount(self.window, outlook.margin_kw * self.hours)
        self.window_kwh[0] += outlook.window_kwh

        first = (np.searchsorted(edges, demand.arrival, side="right") - 1).clip(min=0)
        count = (np.searchsorted(edges, demand.departure).clip(max=self.hours.size) - first).clip(min=0)
        self.stay = np.repeat(np.arange(count.size), count)
        step = np.arange(self.stay.size) - (count.cumsum() - count)[self.stay]
        self.period = first[self.stay] + step
        self.is_first = step == 0
        stays = demand.select(self.stay)
        self.start = np.maximum(stays.arrival, edges[self.period])
        self.end = np.minimum(stays.departure, edges[self.period + 1])
        self.most_kwh = stays.charge_kw * (self.end - self.start) * SLOT_HOURS

        self.unfilled_kwh = stays.need_kwh + (1 - config.target_soc) * stays.battery_kwh
        """What the battery lacks to be full before the stay's first entry. Where it is infinite, no curve binds."""
        self.has_curve = config.knee_soc < 1
        taper_kwh = (1 - config.knee_soc) * stays.battery_kwh
        self.curve_share = -np.expm1(-self.most_kwh / taper_kwh) if self.has_curve else np.ones(self.stay.size)
        """The share of what a battery lacks that the curve's falling part lets in during an entry."""
        self.least_kwh = np.zeros(self.stay.size)
        """Of each entry; a policy may raise it."""
        self.waiting_cost_per_kwh = np.zeros(self.stay.size)
        """A further cost of what each entry adds to a battery, which a policy may set."""
        self.reserves: list[Reserve] = []

        discharge_kw = lending.discharge_kw[self.stay] if lending else np.zeros(self.stay.size)
        self.lenders = np.flatnonzero(discharge_kw)
        """The entries in which a vehicle may discharge."""
        self.most_given_kwh = (discharge_kw * (self.end - self.start) * SLOT_HOURS)[self.lenders]
        self._make_prices_convex()

    def _make_prices_convex(self) -> None:
        """Where an export earns more than an import costs, the bill is replaced by its chord, which lies under it."""
        outlook, n_periods = self.outlook, self.hours.size
        other_kwh = outlook.other_kw * self.hours
        battery_kwh = outlook.battery.limits.power_kw * self.hours if outlook.battery else 0.0
        drawn_kwh = np.minimum(np.bincount(self.period, self.most_kwh, n_periods) + battery_kwh, self.room_kwh)
        given_kwh = np.bincount(self.period[self.lenders], self.most_given_kwh, n_periods) + battery_kwh
        self.most_imported_kwh = np.maximum(other_kwh + drawn_kwh, 0)
        span_kwh = self.most_imported_kwh + np.maximum(given_kwh - other_kwh, 0)
        premium = np.maximum(outlook.export_price_per_kwh - outlook.import_price_per_kwh, 0)
        markup = premium * (1 - self.most_imported_kwh / np.maximum(span_kwh, 1e-9))
        self.import_price_per_kwh = outlook.import_price_per_kwh + markup
        self.export_price_per_kwh = np.minimum(outlook.export_price_per_kwh, self.import_price_per_kwh)
        self.chord_cost = -float(markup @ self.most_imported_kwh)


class Plan(NamedTuple):
    """The optimum."""

    cost: float
    energy_kwh: np.ndarray  # of each entry, less what it gives back
    peaks_kw: np.ndarray
    given_kwh: np.ndarray  # of each of the program's `lenders`
    storage_kwh: np.ndarray  # what the battery takes from the meter in each period
    wear_cost: float = 0.0
    buyback_cost: float = 0.0


def solve(program: Program, clauses: Clauses | None = None, fixed_charge: float = 0.0) -> Plan:
    """Solve the LP as it is stated. Of the `clauses`, it takes the tiers of energy and the least bill."""
    import cvxpy as cp  # slow to import

    outlook, hours = program.outlook, program.hours
    of_vehicles: list[Any] = []
    energy_kwh, given_kwh, vehicles_cost, vehicles_wear = _vehicles(cp, program, of_vehicles)
    constraints: list[Any] = []
    storage_kwh, storage_wear, buyback_cost = _battery(cp, program, constraints)
    drawn_kwh = storage_kwh + (_sum_by(program.period, hours.size) @ energy_kwh if program.stay.size else 0)
    cost = vehicles_cost + vehicles_wear + storage_wear + buyback_cost

    kept_kwh = {}
    for reserve in program.reserves:
        kept_kwh[reserve.peak] = cp.Variable(hours.size, bounds=[0 * hours, reserve.energy_kwh])
        cost -= reserve.worth_per_kwh * cp.sum(kept_kwh[reserve.peak])

    imported_kwh, exported_kwh = cp.Variable(hours.size), cp.Variable(hours.size)
    constraints += [imported_kwh >= 0, exported_kwh >= 0, imported_kwh <= program.most_imported_kwh + 1]
    added_kwh = imported_kwh - exported_kwh - outlook.other_kw * hours
    constraints.append(added_kwh == drawn_kwh)
    if np.isfinite(program.room_kwh).all():
        constraints.append(added_kwh + kept_kwh.get(None, 0) <= program.room_kwh)
    bill = program.import_price_per_kwh @ imported_kwh - program.export_price_per_kwh @ exported_kwh
    bill += program.chord_cost + fixed_charge

    peaks_kw, tiers = cp.Variable(len(outlook.peaks)), []
    in_windows = _sum_by(program.window, program.window_hours.size)
    most_kw = ((in_windows @ program.most_imported_kwh + program.window_kwh) / program.window_hours).max()
    for number, peak in enumerate(outlook.peaks):
        demand_kw = (in_windows @ (imported_kwh + kept_kwh.get(number, 0)) + program.window_kwh) / program.window_hours
        constraints.append(peaks_kw[number] >= peak.paid_kw)
        if (inside := peak.inside[program.first_in_window]).any():
            constraints.append(demand_kw[inside] <= peaks_kw[number])
        rise_kw = peaks_kw[number] - peak.paid_kw
        bill += peak.charge_per_kw * rise_kw
        for above_kw, extra_per_kw in peak.tiers:
            tiers.append(_Tier(rise_kw, most_kw - peak.paid_kw, max(above_kw - peak.paid_kw, 0), extra_per_kw))
    if clauses:
        used_kwh = cp.sum(imported_kwh - clauses.nets_exports * exported_kwh)
        for above_kwh, extra_per_kwh in clauses.energy_tiers:
            tiers.append(_Tier(used_kwh, program.most_imported_kwh.sum(), above_kwh, extra_per_kwh.min()))

    if n_repeats := program.stay.size // (_VEHICLES_A_REPEAT * hours.size):
        constraints.append(_repeated(cp, constraints, n_repeats))
    billed = cp.Variable()
    if clauses and clauses.least_bill:
        constraints.append(billed >= clauses.least_bill)
    cases = [[*of_vehicles, *constraints, billed >= bill + tiers_cost] for tiers_cost in _convex_cases(cp, tiers)]
    problems = [cp.Problem(cp.Minimize(cost + billed), case) for case in cases]
    problem = min(problems, key=lambda problem: _optimise(cp, problem, program))
    if problem is not problems[-1]:  # they share their variables
        _optimise(cp, problem, program)
    return Plan(
        cost=float(problem.value),
        energy_kwh=energy_kwh.value if program.stay.size else np.zeros(0),
        peaks_kw=peaks_kw.value,
        given_kwh=given_kwh.value,
        storage_kwh=storage_kwh.value,
        wear_cost=float((vehicles_wear + storage_wear).value),
        buyback_cost=float(buyback_cost.value),
    )


def _repeated(cp: Any, constraints: list[Any], n_repeats: int) -> Any:
    """The site's inequalities, that many times more. They change no optimum.

    An interior-point method weighs all inequalities alike. Where the vehicles' far outnumber the site's, it comes
    too near to the site's, and its steps get the shorter the larger the site is.
    """
    excess = cp.hstack([limit.expr for limit in constraints if isinstance(limit, cp.constraints.Inequality)])
    return excess[np.tile(np.arange(excess.size), n_repeats)] <= 0


class _Tier(NamedTuple):
    """What an amount, which cannot pass `most`, has above `start` costs `extra` more."""

    amount: Any
    most: float
    start: float
    extra: float


def _convex_cases(cp: Any, tiers: list[_Tier]) -> list[Any]:
    """Convex costs, of which the lowest is that of the tiers, or lies under it.

    A cheaper tier is either reached or not. Where there are many, the further ones are replaced by their chords.
    """
    dearer = sum(tier.extra * cp.pos(tier.amount - tier.start) for tier in tiers if tier.extra > 0)
    cheaper = [tier for tier in tiers if tier.extra < 0 and tier.most > tier.start]
    chords = sum(tier.extra * (1 - tier.start / tier.most) * tier.amount for tier in cheaper[_MOST_BRANCHES:])
    branches = [(0.0, tier.extra * (tier.amount - tier.start)) for tier in cheaper[:_MOST_BRANCHES]]
    return [dearer + chords + sum(case) for case in itertools.product(*branches)]


def _optimise(cp: Any, problem: Any, program: Program) -> float:
    if program.stay.size > _MOST_SIMPLEX_ENTRIES:
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(cp.SolverError):
            problem.solve(solver="CLARABEL", iterative_refinement_enable=False)
    if problem.status != "optimal" or program.stay.size <= _MOST_SIMPLEX_ENTRIES:
        problem.solve(solver="HIGHS")
    if problem.status != "optimal":
        raise RuntimeError(f"HiGHS ended the site's LP as {problem.status}")
    return float(problem.value)


def _vehicles(cp: Any, program: Program, constraints: list[Any]) -> tuple[Any, Any, Any, Any]:
    """Each entry's energy at its charger, what the lenders give, the cost of missing or late energy, and the wear."""
    demand, lending, lenders = program.demand, program.lending, program.lenders
    n_entries, given_kwh, wear_cost = program.stay.size, cp.Constant(0.0), cp.Constant(0.0)
    if not n_entries:
        return None, given_kwh, cp.Constant(program.unserved_price_per_kwh @ demand.need_kwh), wear_cost
    taken_kwh = cp.Variable(n_entries, bounds=[program.least_kwh, program.most_kwh])
    had_kwh = cp.Variable(n_entries)  # what the stay's earlier entries have added
    energy_kwh = added_kwh = taken_kwh
    if lending and lenders.size:
        given_kwh = cp.Variable(lenders.size, bounds=[np.zeros(lenders.size), program.most_given_kwh])
        energy_kwh = taken_kwh - _sum_by(lenders, n_entries) @ given_kwh
        added_kwh = taken_kwh - _sum_by(lenders, n_entries) @ given_kwh / lending.efficiency
        gain_kwh, stay = (had_kwh + added_kwh)[lenders], program.stay[lenders]
        constraints += [gain_kwh >= -lending.spare_kwh[stay], gain_kwh <= demand.need_kwh[stay]]
        stays, own = np.unique(stay, return_inverse=True)
        lent_kwh = _sum_by(own, stays.size) @ given_kwh / lending.efficiency
        depth = (lending.lent_kwh[stays] + lent_kwh) / demand.battery_kwh[stays]
        by_depth_kwh = demand.battery_kwh[stays] @ _above(cp, depth_lines(), depth, constraints)
        wear_cost = lending.replacement_price_per_kwh * (shallow_damage() * cp.sum(lent_kwh) + by_depth_kwh)

    missing_kwh = demand.need_kwh - _sum_by(program.stay, demand.need_kwh.size) @ added_kwh
    constraints.append(missing_kwh >= 0)
    if program.has_curve or lenders.size:
        constraints.append(had_kwh[program.is_first] == 0)
        constraints.append(taken_kwh <= cp.multiply(program.curve_share, program.unfilled_kwh - had_kwh))
        if (later := np.flatnonzero(~program.is_first)).size:
            constraints.append(had_kwh[later] == had_kwh[later - 1] + added_kwh[later - 1])
    cost = program.unserved_price_per_kwh @ missing_kwh + program.waiting_cost_per_kwh @ added_kwh
    return energy_kwh, given_kwh, cost, wear_cost


def _battery(cp: Any, program: Program, constraints: list[Any]) -> tuple[Any, Any, Any]:
    """What it takes from the meter in each period, its wear, and the price of what it lacks at the end."""
    battery, hours = program.outlook.battery, program.hours
    if battery is None:
        return cp.Constant(np.zeros(hours.size)), cp.Constant(0.0), cp.Constant(0.0)
    limits = battery.limits
    charged_kwh, given_kwh, soc, fall = (cp.Variable(hours.size) for _ in range(4))
    for flow_kwh in (charged_kwh, given_kwh):
        constraints += [flow_kwh >= 0, flow_kwh <= limits.power_kw * hours]
    lost = given_kwh / limits.efficiency / limits.most_kwh
    gain = charged_kwh * limits.efficiency / limits.most_kwh - lost
    day, later = battery.days(program.outlook.edges)
    depth, missing_kwh = cp.Variable(day[-1] + 1), cp.Variable(nonneg=True)
    constraints += [
        soc == cp.hstack([battery.stored_kwh / limits.most_kwh, soc[:-1]]) + gain,
        soc >= limits.least_kwh / limits.most_kwh,
        soc <= 1,
        fall >= 0,
        fall >= -gain + battery.fall * (np.arange(hours.size) == 0),
        depth[day] >= fall,
        depth[0] >= battery.depth,
        missing_kwh >= limits.start_kwh - soc[-1] * limits.most_kwh,
    ]
    if later.size:
        constraints.append(fall[later] >= fall[later - 1] - gain[later])
    cycling = shallow_damage() * cp.sum(lost) + cp.sum(_above(cp, depth_lines(), depth, constraints))
    resting = (hours / 24) @ _above(cp, resting_lines(), soc, constraints)
    wear_cost = (cycling + resting) * limits.replacement_cost
    return charged_kwh - given_kwh, wear_cost, battery.buyback_price_per_kwh * missing_kwh


def _above(cp: Any, lines: Lines, values: Any, constraints: list[Any]) -> Any:
    """The highest of the lines at each value. It is solved for in larger units, as damages are near the tolerance."""
    scale = lines.slopes.max()
    highest = cp.Variable(values.shape)
    constraints += [highest >= (slope * values + offset) / scale for slope, offset in zip(*lines, strict=True)]
    return highest * scale


def _sum_by(key: np.ndarray, n_keys: int) -> csr_array:
    return csr_array((np.ones(key.size), (key, np.arange(key.size))), (n_keys, key.size))
