"""The site's linear program (LP): the charging with the least bill and unserved cost. The least power is relaxed."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ev_envs.core.stays import SLOT_HOURS, Stays
from ev_envs.core.view import PluggedVehicles
from ev_envs.site.config import SiteConfig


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


class Outlook(NamedTuple):
    """The meter in the periods between the slots `edges`. The other arrays have a value for each period."""

    edges: np.ndarray
    import_price_per_kwh: np.ndarray
    export_price_per_kwh: np.ndarray  # never above the import's, which keeps the bill convex
    other_kw: np.ndarray  # the building's load less the solar power
    paid_peak_kw: float
    demand_charge_per_kw: float


class Program:
    """The LP's data. It has an entry for each period of each stay, which `stay` and `period` name, in that order.

    Args:
        unserved_price_per_kwh: For each stay, or for all.
    """

    def __init__(
        self, config: SiteConfig, demand: Demand, outlook: Outlook, unserved_price_per_kwh: np.ndarray | float
    ) -> None:
        self.demand, self.outlook = demand, outlook
        self.unserved_price_per_kwh = np.broadcast_to(unserved_price_per_kwh, demand.need_kwh.shape)
        edges = outlook.edges
        self.hours = np.diff(edges) * SLOT_HOURS
        self.room_kwh = np.maximum((config.site_limit_kw or np.inf) - outlook.other_kw, 0) * self.hours
        """What the site limit leaves to the chargers in each period."""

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
        """What the battery lacks to be full before the stay's first entry."""
        taper_kwh = (1 - config.knee_soc) * stays.battery_kwh
        self.curve_share = -np.expm1(-self.most_kwh / taper_kwh) if config.knee_soc < 1 else np.ones(self.stay.size)
        """The share of what a battery lacks that the curve's falling part lets in during an entry."""
        self.least_kwh = np.zeros(self.stay.size)
        """Of each entry; a policy may raise it."""
        self.waiting_cost_per_kwh = np.zeros(self.stay.size)
        """A further cost of each entry's energy, which a policy may set."""


class Plan(NamedTuple):
    """The optimum."""

    cost: float
    energy_kwh: np.ndarray  # of each entry
    peak_kw: float


def solve(program: Program) -> Plan:
    """Solve the LP as it is stated."""
    import cvxpy as cp  # slow to import

    demand, outlook, hours = program.demand, program.outlook, program.hours
    n_entries = program.stay.size
    energy_kwh: Any = np.zeros(0)
    charging_kwh = cp.Constant(np.zeros(hours.size))
    cost = cp.Constant(program.unserved_price_per_kwh @ demand.need_kwh)
    constraints = []
    if n_entries:
        energy_kwh = cp.Variable(n_entries, bounds=[program.least_kwh, program.most_kwh])
        had_kwh = cp.Variable(n_entries)  # in the stay's earlier entries
        charging_kwh = _sum_by(program.period, hours.size) @ energy_kwh
        missing_kwh = demand.need_kwh - _sum_by(program.stay, demand.need_kwh.size) @ energy_kwh
        later = np.flatnonzero(~program.is_first)
        constraints += [
            had_kwh[program.is_first] == 0,
            energy_kwh <= cp.multiply(program.curve_share, program.unfilled_kwh - had_kwh),
            missing_kwh >= 0,
        ]
        if later.size:
            constraints.append(had_kwh[later] == had_kwh[later - 1] + energy_kwh[later - 1])
        if np.isfinite(program.room_kwh).all():
            constraints.append(charging_kwh <= program.room_kwh)
        cost = program.unserved_price_per_kwh @ missing_kwh + program.waiting_cost_per_kwh @ energy_kwh

    imported_kwh = cp.Variable(hours.size, nonneg=True)
    exported_kwh = cp.Variable(hours.size, nonneg=True)
    peak_kw = cp.Variable()
    constraints += [
        imported_kwh - exported_kwh == charging_kwh + outlook.other_kw * hours,
        imported_kwh <= peak_kw * hours,
        peak_kw >= outlook.paid_peak_kw,
    ]
    cost += outlook.import_price_per_kwh @ imported_kwh - outlook.export_price_per_kwh @ exported_kwh
    cost += outlook.demand_charge_per_kw * (peak_kw - outlook.paid_peak_kw)
    problem = cp.Problem(cp.Minimize(cost), constraints)
    problem.solve(solver="HIGHS")
    if problem.status != "optimal":
        raise RuntimeError(f"HiGHS ended the site's LP as {problem.status}")
    return Plan(float(problem.value), energy_kwh.value if n_entries else energy_kwh, float(peak_kw.value))


def _sum_by(key: np.ndarray, n_keys: int) -> csr_array:
    return csr_array((np.ones(key.size), (key, np.arange(key.size))), (n_keys, key.size))
