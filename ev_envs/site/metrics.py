"""The totals of a finished episode."""

from typing import NamedTuple

import numpy as np

from ev_envs.core.kernels import kernel
from ev_envs.core.metrics import load_metrics
from ev_envs.core.stays import SLOT_HOURS
from ev_envs.site.config import SiteConfig
from ev_envs.site.scenario import Scenario
from ev_envs.sources.tariff import ANY_TIME, Clauses


class Cycling(NamedTuple):
    """What the site's battery and the discharging vehicles did in an episode."""

    storage_kw: np.ndarray | float  # in each slot, at the meter
    discharged_kwh: float  # by the vehicles, at their chargers
    wear_cost: float
    buyback_cost: float


class _Meter(NamedTuple):
    """What the site's meter counts in an episode."""

    imported_kwh: np.ndarray  # in each slot
    exported_kwh: np.ndarray
    energy_cost: float  # without the tariff's tiers
    export_income: float
    co2_kg: float
    solar_used_kwh: float


def bill_parts(config: SiteConfig, scenario: Scenario, power_kw: np.ndarray | float) -> dict[str, float]:
    """The bill and its parts, if the chargers and the battery draw `power_kw` in each slot."""
    return _bill(config, scenario, _read_meter(scenario, power_kw + scenario.base_load_kw))


def _read_meter(scenario: Scenario, load_kw: np.ndarray) -> _Meter:
    flows_kwh = np.empty(load_kw.size), np.empty(load_kw.size)
    rates = scenario.price_per_kwh, scenario.export_price_per_kwh, scenario.carbon_kg_per_kwh
    return _Meter(*flows_kwh, *_count(load_kw, scenario.solar_kw, *rates, *flows_kwh))


@kernel
def _count(
    load_kw: np.ndarray,
    solar_kw: np.ndarray,
    price: np.ndarray,
    export_price: np.ndarray,
    carbon: np.ndarray,
    imported_kwh: np.ndarray,
    exported_kwh: np.ndarray,
) -> tuple[float, float, float, float]:
    energy_cost = export_income = co2_kg = solar_used_kwh = 0.0
    for slot in range(load_kw.size):
        meter_kw = load_kw[slot] - solar_kw[slot]
        curtailed_kw = solar_kw[slot] if export_price[slot] < 0 else 0.0
        imported_kwh[slot] = max(meter_kw, 0.0) * SLOT_HOURS
        exported_kwh[slot] = max(max(-meter_kw, 0.0) - curtailed_kw, 0.0) * SLOT_HOURS
        energy_cost += imported_kwh[slot] * price[slot]
        export_income += exported_kwh[slot] * export_price[slot]
        co2_kg += imported_kwh[slot] * carbon[slot]
        solar_used_kwh += max(min(solar_kw[slot], load_kw[slot]), 0.0) * SLOT_HOURS
    return energy_cost, export_income, co2_kg, solar_used_kwh


def _bill(config: SiteConfig, scenario: Scenario, meter: _Meter) -> dict[str, float]:
    clauses, energy_cost, export_income = scenario.clauses, meter.energy_cost, meter.export_income
    if clauses.energy_tiers:
        energy_cost += _energy_tiers_cost(clauses, meter.imported_kwh - clauses.nets_exports * meter.exported_kwh)
    costs = {"energy_cost": energy_cost, "demand_charge": _demand_charge(config, scenario, meter.imported_kwh)}
    shortfall = clauses.least_bill - (sum(costs.values()) + scenario.fixed_charge - export_income)
    costs["carbon_cost"] = config.carbon_price_per_kg * meter.co2_kg
    costs["fixed_charge"] = scenario.fixed_charge + (max(shortfall, 0.0) if clauses.least_bill else 0.0)
    return {"bill": sum(costs.values()) - export_income, **costs, "export_income": export_income}


def demand_charges(config: SiteConfig, scenario: Scenario) -> list[tuple[int, np.ndarray, float, float]]:
    """Each demand charge, that at any time first: its period, the slots that it counts, its price and its paid peak."""
    charges = [(ANY_TIME, np.ones(config.n_slots, bool), scenario.demand_charge_per_kw, config.previous_peak_kw)]
    for period, charge_per_kw in enumerate(scenario.period_charges_per_kw):
        paid_kw = config.previous_period_peaks_kw[period] if config.previous_period_peaks_kw else 0.0
        charges.append((period, np.asarray(scenario.demand_period) == period, charge_per_kw, paid_kw))
    return charges


def _demand_charge(config: SiteConfig, scenario: Scenario, imported_kwh: np.ndarray) -> float:
    clauses, cost = scenario.clauses, 0.0
    for period, inside, charge_per_kw, paid_kw in demand_charges(config, scenario):
        peak_kw = _peak_kw(imported_kwh, inside, clauses.window_slots, float(paid_kw))
        cost += charge_per_kw * (peak_kw - paid_kw)
        cost += sum(extra * max(peak_kw - max(above_kw, paid_kw), 0) for above_kw, extra in clauses.tiers_of(period))
    return cost


@kernel
def _peak_kw(imported_kwh: np.ndarray, counts: np.ndarray, window_slots: int, peak_kw: float) -> float:
    """Raise a peak to the highest mean import of a window that has a slot which `counts`."""
    window_kwh, has_counted, n_slots = 0.0, False, 0
    for slot in range(imported_kwh.size):
        if n_slots == window_slots:
            window_kwh, has_counted, n_slots = 0.0, False, 0
        window_kwh += imported_kwh[slot]
        has_counted |= counts[slot]
        n_slots += 1
        if has_counted and window_kwh > peak_kw * window_slots * SLOT_HOURS:
            peak_kw = window_kwh / (window_slots * SLOT_HOURS)
    return peak_kw


def _energy_tiers_cost(clauses: Clauses, used_kwh: np.ndarray) -> float:
    """As in NREL's System Advisor Model, the tiers fill in turn. Under net metering each period has its share."""
    total_kwh, cost = float(used_kwh.sum()), 0.0
    for above_kwh, extra_per_kwh in clauses.energy_tiers:
        if not clauses.nets_exports:
            cost += float(np.diff(np.maximum(used_kwh.cumsum() - above_kwh, 0), prepend=0) @ extra_per_kwh)
        elif total_kwh > above_kwh:
            mean_extra = np.clip(used_kwh @ extra_per_kwh / total_kwh, extra_per_kwh.min(), extra_per_kwh.max())
            cost += (total_kwh - above_kwh) * float(mean_extra)
    return cost


def episode_metrics(
    config: SiteConfig,
    scenario: Scenario,
    power_kw: np.ndarray,
    unserved_kwh: float,
    unserved_cost: float,
    cycling: Cycling,
) -> dict[str, float]:
    """All metrics of an episode in which the chargers drew `power_kw`."""
    storage_kw, discharged_kwh, wear_cost, buyback_cost = cycling
    meter = _read_meter(scenario, power_kw + storage_kw + scenario.base_load_kw)
    delivered_kwh = float(power_kw.sum()) * SLOT_HOURS - discharged_kwh * (1 / config.v2g_efficiency - 1)
    needed_kwh = delivered_kwh + unserved_kwh
    parts = _bill(config, scenario, meter)
    charging_cost = parts["bill"] - bill_parts(config, scenario, 0.0)["bill"]
    import_kw = meter.imported_kwh / SLOT_HOURS
    excess_kw = np.maximum(import_kw - scenario.limits_kw(config), 0.0)
    metrics = {
        "profit": -parts["bill"] - unserved_cost - wear_cost - buyback_cost,
        **parts,
        "unserved_cost": unserved_cost,
        "wear_cost": wear_cost,
        "buyback_cost": buyback_cost,
        "cost_per_kwh": charging_cost / delivered_kwh if delivered_kwh else 0.0,
        "delivered_kwh": delivered_kwh,
        "unserved_kwh": unserved_kwh,
        "delivered_share": delivered_kwh / needed_kwh if needed_kwh else 1.0,
        "turned_away": float(scenario.n_turned_away),
        **load_metrics(import_kw),
        "limit_excess_kwh": float(excess_kw @ (excess_kw > 1e-6)) * SLOT_HOURS,  # less is rounding
        "solar_used_kwh": meter.solar_used_kwh,
    }
    if config.v2g_share:
        metrics["discharged_kwh"] = discharged_kwh
    if config.storage_kwh:
        metrics["storage_discharged_kwh"] = float(np.maximum(-storage_kw, 0).sum()) * SLOT_HOURS
    if config.carbon_kg_per_kwh is not None:
        metrics["co2_kg"] = meter.co2_kg
    return metrics
