"""The LP with perfect foresight."""

import numpy as np

from baselines.policy import Bound
from baselines.site.model import Demand, Outlook, Program, solve
from ev_envs.core.stays import SLOT_HOURS
from ev_envs.site.config import SiteConfig
from ev_envs.site.metrics import episode_metrics
from ev_envs.site.scenario import Scenario

_SOLVER_TOLERANCE = 1e-7


def foreseen_program(config: SiteConfig, scenario: Scenario) -> Program:
    """The whole episode, slot by slot, with the real departures."""
    stays = scenario.stays
    outlook = Outlook(
        edges=np.arange(config.n_slots + 1),
        import_price_per_kwh=scenario.price_per_kwh + config.carbon_price_per_kg * scenario.carbon_kg_per_kwh,
        export_price_per_kwh=scenario.export_price_per_kwh,
        other_kw=scenario.base_load_kw - scenario.solar_kw,
        paid_peak_kw=config.previous_peak_kw,
        demand_charge_per_kw=scenario.demand_charge_per_kw,
    )
    demand = Demand.of(config, stays)._replace(departure=stays.leave)
    return Program(config, demand, outlook, scenario.unserved_price_per_kwh[stays.leave - 1])


def bound(config: SiteConfig, scenario: Scenario) -> Bound:
    """The LP's optimum, which every sequence of actions is a feasible point of."""
    program = foreseen_program(config, scenario)
    plan = solve(program)
    power_kw = np.bincount(program.period, plan.energy_kwh, config.n_slots) / SLOT_HOURS
    delivered_kwh = np.bincount(program.stay, plan.energy_kwh, program.demand.need_kwh.size)
    missing_kwh = np.maximum(program.demand.need_kwh - delivered_kwh, 0)
    unserved_cost = float(missing_kwh @ program.unserved_price_per_kwh)
    metrics = episode_metrics(config, scenario, power_kw, float(missing_kwh.sum()), unserved_cost)
    return Bound(-plan.cost + _SOLVER_TOLERANCE * max(abs(plan.cost), 1), metrics)
