"""The sites and the streets of the tasks in the group `any`, as the option `vary` of each split.

No two of training, validation and the test share a site's size, a street's grid, or a tariff but the default one.
"""

import itertools
from collections.abc import Iterable
from typing import Any

from ev_envs.core.vary import Case

OFFICE_KW = (*[40] * 6, 55, 75, 90, *[100] * 8, 85, 70, 55, *[45] * 4)  # by the hour
_SHOP_KW = (*[30] * 7, 45, 70, 85, *[90] * 6, *[100] * 4, 80, 50, 35, 30)
_PROFILES_PEAK_KW = 100


def _tariff(price_per_kwh: float, hours: str, price_then: float) -> dict[str, Any]:
    return {"price_per_kwh": price_per_kwh, "periods": [{"hours": hours, "price_per_kwh": price_then}]}


_TARIFFS = {
    "train": [
        _tariff(0.12, "7-22", 0.12),
        _tariff(0.10, "16-21", 0.32),
        _tariff(0.08, "11-17", 0.22),
        _tariff(0.11, "6-11", 0.24),
        _tariff(0.20, "9-15", 0.08),
    ],
    "validation": [_tariff(0.09, "14-20", 0.28), _tariff(0.13, "7-12", 0.20), _tariff(0.18, "10-14", 0.10)],
    "test": [_tariff(0.11, "15-20", 0.30), _tariff(0.09, "8-13", 0.21), _tariff(0.17, "10-16", 0.07)],
    "shift": [_tariff(0.06, "13-19", 0.55), _tariff(0.35, "11-15", 0.04), _tariff(0.25, "7-20", 0.30)],
}
_USUAL_SITE = {
    "charger_kw": "6.6..11",
    "demand_charge_per_kw": "5..25",
    "demand_scale": "0.6..1.2",
    "later_hours": "-1..2",
    "need_scale": "0.8..1.4",
    "short_stay_share": "0.03..0.25",
}
_UNUSUAL_SITE = {
    "charger_kw": "11..22",
    "demand_charge_per_kw": "25..40",
    "demand_scale": "0.35..0.6",
    "later_hours": "2..4",
    "need_scale": "1.4..2",
    "short_stay_share": "0.25..0.35",
}
# A building's load, its peak in kW a charger, and the most kWp of panels a charger.
_BESIDE_CHARGERS = ((None, 0, 0), (OFFICE_KW, 2, 0), (None, 0, 2), (_SHOP_KW, 1, 0), (None, 0, 0), (OFFICE_KW, 3, 3))
_LIMIT_KW_A_CHARGER = (2.3, 8.0)  # on top of the building's peak


def _sites(split: str, sizes: Iterable[int], ranges: Case) -> list[Case]:
    sites: list[Case] = []
    for size, (profile, peak_kw, most_kwp) in zip(sizes, itertools.cycle(_BESIDE_CHARGERS)):
        load_kw = tuple(size * peak_kw * kw / _PROFILES_PEAK_KW for kw in profile) if profile else None
        least_kw, most_kw = (round(size * (peak_kw + kw)) for kw in _LIMIT_KW_A_CHARGER)
        own = {"n_evs": size, "site_limit_kw": f"{least_kw}..{most_kw}", "solar_kwp": f"0..{size * most_kwp}"}
        sites.append({**ranges, **own, "base_load": [load_kw], "tariff": [None, *_TARIFFS[split]]})
    return sites


SITES = {
    "train": _sites("train", range(16, 65, 3), _USUAL_SITE) + 6 * [{"n_evs": 52}],  # a quarter is the default site
    "validation": _sites("validation", range(17, 65, 3), _USUAL_SITE),
    "test": _sites("test", range(18, 65, 3), _USUAL_SITE),
    "shift": _sites("shift", range(9, 15), _UNUSUAL_SITE),
}

# Kerber's grids, each with its houses, and the highest mean load in kW at which they alone hardly pass its limits.
_GRIDS = {
    "train": {
        "create_kerber_landnetz_freileitung_1": (13, 2.0),
        "create_kerber_landnetz_kabel_2": (14, 1.6),
        "create_kerber_dorfnetz": (57, 1.8),
        "create_kerber_vorstadtnetz_kabel_1": (146, 1.8),
        "kb_extrem_landnetz_freileitung": (26, 1.3),
        "kb_extrem_landnetz_kabel_trafo": (27, 1.1),
        "kb_extrem_dorfnetz_trafo": (117, 0.9),
        "kb_extrem_vorstadtnetz_1": (145, 1.0),
    },
    "validation": {
        "create_kerber_landnetz_kabel_1": (8, 2.0),
        "kb_extrem_landnetz_kabel": (26, 1.3),
        "kb_extrem_vorstadtnetz_2": (145, 1.0),
        "kb_extrem_vorstadtnetz_trafo_1": (191, 0.6),
    },
    "test": {
        "create_kerber_landnetz_freileitung_2": (8, 2.0),
        "create_kerber_vorstadtnetz_kabel_2": (144, 1.8),
        "kb_extrem_landnetz_freileitung_trafo": (27, 1.1),
        "kb_extrem_dorfnetz": (58, 1.3),
        "kb_extrem_vorstadtnetz_trafo_2": (192, 0.6),
    },
}
_MOST_CARS = 192


def _street(grid: str, n_houses: int, most_kw: float) -> Case:
    cars = {"n_evs": f"{3 * n_houses // 4}..{n_houses}", "three_phase_share": "0.2..0.8"}
    return {"grid": grid, "house_load_kw": f"{most_kw / 2:g}..{most_kw:g}", **cars}


def _crowded_street(grid: str, n_houses: int, most_kw: float) -> Case:
    cars = {"n_evs": f"{n_houses}..{min(2 * n_houses, _MOST_CARS)}", "three_phase_kw": "11..22"}
    return {**_street(grid, n_houses, most_kw), **cars}


STREETS = {split: [_street(grid, *size) for grid, size in grids.items()] for split, grids in _GRIDS.items()}
STREETS["shift"] = [_crowded_street(grid, *size) for grid, size in _GRIDS["test"].items()]
