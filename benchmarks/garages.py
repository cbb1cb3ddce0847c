"""Seeded, invented garages: workplaces, shops, depots and flats, each as the options of `EVChargingSite-v1`.

The first 24 are for choosing a policy's settings, and the other 12 for reporting.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

N_DAYS = 14
PARTS = {"choose": range(24), "report": range(24, 36)}
_DOZENS = (range(0, 24, 2), range(1, 24, 2), PARTS["report"])
_HISTORY_DAYS = 28
_ZONE = "Europe/Berlin"


class _Kind(NamedTuple):
    """Each pair is a mean and a standard deviation."""

    name: str
    visits_a_day: float
    weekend_share: float
    arrival_hour: tuple[float, float]
    stay_hours: tuple[float, float]
    median_need_kwh: float
    chargers_kw: tuple[float, ...]
    open_hours: tuple[int, int]  # of the building


_KINDS = (
    _Kind("workplace", 20, 0.05, (8.5, 1.3), (7.0, 2.2), 11, (7.4, 11), (7, 18)),
    _Kind("shop", 28, 1.2, (14.0, 3.2), (1.8, 0.8), 8, (11, 22), (9, 21)),
    _Kind("depot", 14, 0.3, (17.5, 1.5), (12.5, 1.5), 45, (11, 22), (5, 19)),
    _Kind("flats", 14, 0.9, (18.5, 2.8), (12.5, 3.5), 13, (3.7, 7.4, 11), (17, 23)),
)
_ENERGY_PRICES: tuple[dict[str, Any], ...] = (
    {"price_per_kwh": 0.2},
    {"price_per_kwh": 0.14, "periods": [{"hours": "16-21", "price_per_kwh": 0.3}]},
    {"price_per_kwh": 0.12, "periods": [{"days": "Mon-Fri", "hours": "7-22", "price_per_kwh": 0.21}]},
    {"price_per_kwh": 0.24, "periods": [{"hours": "10-15", "price_per_kwh": 0.13}]},
)


class Garage(NamedTuple):
    """One garage. `traits` says in words what sets it apart."""

    number: int
    traits: str
    is_honest: bool  # whether every driver leaves when declared
    options: dict[str, Any]


def garage(number: int) -> Garage:
    """In each dozen, each kind comes three times, and each trait is dealt out to a fixed share of the garages."""
    dozen = next(dozen for dozen in _DOZENS if number in dozen)
    place, deck = dozen.index(number), np.random.default_rng([0, _DOZENS.index(dozen)])
    shares = (1 / 3, 1 / 2, 1 / 2, 1 / 3, 1 / 2, 1 / 4)
    has_declarations, has_history, has_building, has_battery, is_heavy, has_period = (
        bool(deck.permutation(len(dozen))[place] < share * len(dozen)) for share in shares
    )
    rng, kind = np.random.default_rng([1, number]), _KINDS[place % len(_KINDS)]
    first_day = np.datetime64("2025-05-05") + rng.integers(120)
    charger_kw, visits_a_day = float(rng.choice(kind.chargers_kw)), kind.visits_a_day * rng.uniform(0.6, 1.6)
    days = np.arange(first_day - _HISTORY_DAYS * has_history, first_day + N_DAYS + 1)
    records = _records(rng, kind, days, visits_a_day, charger_kw, has_declarations)

    tariff = _ENERGY_PRICES[rng.integers(len(_ENERGY_PRICES))] | {"demand_charge_per_kw": 25.0 if is_heavy else 4.0}
    if has_period:
        tariff["demand_periods"] = [{"hours": "16-21", "charge_per_kw": 20.0}]
    options = {"sessions": records, "dates": f"{first_day}..{first_day + N_DAYS - 1}", "n_days": N_DAYS}
    options |= {"tariff": tariff, "charger_kw": charger_kw, "site_limit_kw": None}
    daily_kwh = visits_a_day * kind.median_need_kwh
    if has_building:
        is_open = (kind.open_hours[0] <= np.arange(24)) & (np.arange(24) < kind.open_hours[1])
        options["base_load"] = (np.where(is_open, 1, 0.35) * daily_kwh * rng.uniform(0.05, 0.2)).tolist()
    if has_battery:
        options["storage_kwh"] = round(daily_kwh * rng.uniform(0.1, 0.3))
    traits = {
        kind.name: True,
        "early leavers": has_declarations,
        "history": has_history,
        "building": has_building,
        "battery": has_battery,
        "heavy charge": is_heavy,
        "evening charge": has_period,
    }
    return Garage(number, ", ".join(name for name, has in traits.items() if has), not has_declarations, options)


def _records(
    rng: np.random.Generator,
    kind: _Kind,
    days: np.ndarray,
    visits_a_day: float,
    charger_kw: float,
    has_declarations: bool,
) -> pd.DataFrame:
    """Days differ in how busy they are, and each need fits its real stay."""
    busyness = np.where(np.is_busday(days), 1, kind.weekend_share) * rng.lognormal(0, 0.12, days.size)
    n_visits = rng.poisson(visits_a_day * busyness)
    n_visits[[0, -1]] = n_visits[[0, -1]].clip(min=1)  # so that the records cover all the days
    midnight = pd.DatetimeIndex(days.repeat(n_visits)).tz_localize(_ZONE)
    arrival = midnight + pd.to_timedelta(rng.normal(*kind.arrival_hour, midnight.size).clip(0.25, 23.5), "h")
    hours = rng.normal(*kind.stay_hours, arrival.size).clip(min=0.6)
    need_kwh = np.minimum(kind.median_need_kwh * rng.lognormal(0, 0.55, arrival.size), 0.7 * charger_kw * hours)
    records = {"arrival": arrival, "departure": arrival + pd.to_timedelta(hours, "h"), "energy_kwh": need_kwh}
    if has_declarations:
        records["declared_departure"] = arrival + pd.to_timedelta(hours * rng.lognormal(-0.05, 0.2, hours.size), "h")
    return pd.DataFrame(records).sort_values("arrival", ignore_index=True)
