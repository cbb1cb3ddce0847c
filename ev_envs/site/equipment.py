"""What a site may have beyond chargers and one peak: a battery, vehicles that discharge, and further charges.

A site without any of these runs the kernels of `rules`, which know nothing of them.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from ev_envs.core.observation import Layout
from ev_envs.site import state, storage
from ev_envs.site.config import SiteConfig
from ev_envs.site.storage import Storage

TERMS = (*state.TERMS, "storage_kw", "discharged_kw", "wear_cost", "buyback_cost", "fixed_charge")
STORAGE_KW, DISCHARGED, WEAR_COST, BUYBACK_COST, FIXED_CHARGE = range(len(state.TERMS), len(TERMS))

FLOOR_KWH, LENT_KWH = range(2)  # the columns of `Equipment.lenders`

STORAGE_FEATURES = {
    "storage_soc": "The state of charge of the site's battery",
    "storage_fall": "How far that is below its highest of the day",
    "storage_depth": "The deepest such fall of the day, by which its discharges wear it",
}
PERIOD_FEATURES = {
    "period_charge": "`demand_charge`, of the demand period that this slot is in; 0 in none",
    "period_peak_kw": "`peak_kw`, of that period",
}
UNIT_FEATURES = {"is_storage": "1 in the block of the site's battery, and 0 in that of the chargers"}


class Equipment(NamedTuple):
    """The first axis of each array is the episode's row."""

    battery: np.ndarray  # [row, column of `storage`]
    storage_kw: np.ndarray  # [row, slot]
    lenders: np.ndarray  # [row, charger, column]: the least that its vehicle must hold, and what that has lent
    period: np.ndarray  # [row, slot]: the demand period, or -1
    period_charge_per_kw: np.ndarray  # [row, period]
    period_peak_kw: np.ndarray  # [row, period]
    buyback_price_per_kwh: np.ndarray
    fixed_charge_a_slot: np.ndarray


class EquipmentSettings(NamedTuple):
    """The options that the kernels need, and where they write in an observation: -1 for nowhere."""

    storage: Storage
    has_v2g: bool
    v2g_reserve_kwh: float
    replacement_price_per_kwh: float
    peak_action_at: int
    storage_features_at: int
    period_features_at: int
    storage_block_at: int


def make_equipment(config: SiteConfig, n_rows: int, n_periods: int) -> Equipment:
    """Empty arrays."""
    return Equipment(
        battery=np.zeros((n_rows, storage.N_COLUMNS)),
        storage_kw=np.zeros((n_rows, config.n_slots)),
        lenders=np.zeros((n_rows, config.n_evs, 2)),
        period=np.zeros((n_rows, config.n_slots), np.int32),
        period_charge_per_kw=np.zeros((n_rows, n_periods)),
        period_peak_kw=np.zeros((n_rows, n_periods)),
        buyback_price_per_kwh=np.zeros(n_rows),
        fixed_charge_a_slot=np.zeros(n_rows),
    )


def storage_of(config: SiteConfig) -> Storage:
    """The site's battery."""
    size_kwh = config.storage_kwh
    return Storage(
        least_kwh=config.storage_least_soc * size_kwh,
        start_kwh=config.storage_start_soc * size_kwh,
        most_kwh=float(size_kwh),
        power_kw=float(config.storage_kw or size_kwh / 2),
        efficiency=float(config.storage_efficiency),
        replacement_cost=config.replacement_price_per_kwh * size_kwh,
    )


def with_equipment(layout: Layout, config: SiteConfig, n_periods: int) -> Layout:
    """The battery is a second unit."""
    shared = {
        **layout.shared,
        **(STORAGE_FEATURES if config.storage_kwh else {}),
        **(PERIOD_FEATURES if n_periods else {}),
    }
    if not config.storage_kwh:
        return dataclasses.replace(layout, shared=shared)
    return dataclasses.replace(layout, shared=shared, unit={**layout.unit, **UNIT_FEATURES}, n_units=2, n_stores=1)


def equipment_settings(config: SiteConfig, layout: Layout) -> EquipmentSettings:
    def place_of(name: str) -> int:
        return int(layout.columns(name)[0]) if name in layout.shared else -1

    return EquipmentSettings(
        storage=storage_of(config),
        has_v2g=config.v2g_share > 0,
        v2g_reserve_kwh=float(config.v2g_reserve_kwh),
        replacement_price_per_kwh=float(config.replacement_price_per_kwh),
        peak_action_at=place_of("peak_action"),
        storage_features_at=place_of("storage_soc"),
        period_features_at=place_of("period_charge"),
        storage_block_at=layout.vehicles_start - len(layout.unit) if layout.n_stores else -1,
    )
