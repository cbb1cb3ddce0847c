"""The LP with perfect foresight."""

import numpy as np

from baselines.policy import Bound
from baselines.site.equipment import Battery, Lending
from baselines.site.model import Demand, Outlook, Peak, Program, solve
from ev_envs.core.stays import SLOT_HOURS
from ev_envs.site.config import SiteConfig
from ev_envs.site.metrics import Cycling, demand_charges, episode_metrics
from ev_envs.site.scenario import Scenario, buyback_price_per_kwh
from ev_envs.site.storage import storage_of

_SOLVER_TOLERANCE = 3e-7


def foreseen_program(config: SiteConfig, scenario: Scenario) -> Program:
    """The whole episode, slot by slot, with the real departures."""
    stays, clauses = scenario.stays, scenario.clauses
    peaks = [
        Peak(inside, charge_per_kw, paid_kw, clauses.tiers_of(period))
        for period, inside, charge_per_kw, paid_kw in demand_charges(config, scenario)
    ]
    outlook = Outlook(
        edges=np.arange(config.n_slots + 1),
        import_price_per_kwh=scenario.price_per_kwh + config.carbon_price_per_kg * scenario.carbon_kg_per_kwh,
        export_price_per_kwh=scenario.export_price_per_kwh,
        other_kw=scenario.base_load_kw - scenario.solar_kw,
        limit_kw=scenario.limits_kw(config),
        peaks=tuple(peaks),
        window_slots=clauses.window_slots,
    ).curtailing(scenario.solar_kw)
    if config.storage_kwh:
        price = buyback_price_per_kwh(config, scenario, outlook.import_price_per_kwh)
        outlook = outlook._replace(battery=Battery(storage_of(config), scenario.first_stored_kwh(config), price))
    lending = None
    if config.v2g_share:
        spare_kwh, lent_kwh = np.minimum(stays.energy_kwh, config.v2g_reserve_kwh), np.zeros(stays.vehicle.size)
        lending = Lending(
            stays.discharge_kw, spare_kwh, lent_kwh, config.v2g_efficiency, config.replacement_price_per_kwh
        )
    demand = Demand.of(config, stays)._replace(departure=stays.leave)
    return Program(config, demand, outlook, scenario.unserved_price_per_kwh[stays.leave - 1], lending)


def bound(config: SiteConfig, scenario: Scenario) -> Bound:
    """The LP's optimum, which every sequence of actions is a feasible point of.

    Where the bill is not convex, the LP's lies under it. The metrics are then those of its plan, which costs more.
    """
    program = foreseen_program(config, scenario)
    plan = solve(program, scenario.clauses, scenario.fixed_charge)
    power_kw = np.bincount(program.period, plan.energy_kwh, config.n_slots) / SLOT_HOURS
    added_kwh = plan.energy_kwh.copy()
    added_kwh[program.lenders] -= plan.given_kwh * (1 / config.v2g_efficiency - 1)
    delivered_kwh = np.bincount(program.stay, added_kwh, program.demand.need_kwh.size)
    missing_kwh = np.maximum(program.demand.need_kwh - delivered_kwh, 0)
    unserved_cost = float(missing_kwh @ program.unserved_price_per_kwh)
    cycling = Cycling(plan.storage_kwh / SLOT_HOURS, float(np.sum(plan.given_kwh)), plan.wear_cost, plan.buyback_cost)
    metrics = episode_metrics(config, scenario, power_kw, float(missing_kwh.sum()), unserved_cost, cycling)
    return Bound(-plan.cost + _SOLVER_TOLERANCE * max(abs(plan.cost), 1), metrics)
