"""A tariff of OpenEI's Utility Rate Database (URDB), as the keys of one of ours."""

import calendar
import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

_N_MONTHS, _N_HOURS = 12, 24
_SPELLINGS = {  # of the database's downloads, once in lower case
    "demandreactpwrcharge": "demandreactivepowercharge",
    "flatdemandunits": "flatdemandunit",
    "demandrateunits": "demandrateunit",
    "fixedmonthlycharge": "fixedchargefirstmeter",
    "minmonthlycharge": "mincharge",
}
_BILLED = re.compile(
    r"(energy|demand)(ratestructure|weekdayschedule|weekendschedule)|flatdemand(structure|months)|usenetmetering"
    r"|fueladjustmentsmonthly|fixedcharge(firstmeter|units)|mincharge|demandreactivepowercharge|country"
)
_HARMLESS = re.compile(  # what describes a tariff or says who may have it, and the details of what is refused anyway
    r"_?id|label|uri|name|ratename|utility(name)?|eiaid|sector|description|source.*|.*comments|.*labels|revisions"
    r"|approved|is_?default|(start|end|effective)date|latest_update|super[cs]edes|phasewiring|voltage.*|service(min|max)"
    r"|peakkw.*|(min|max)demand|fixedchargeeaaddl|minchargeunits|lookback(range|months)|coincidentrate(unit|schedule)"
)
_RATCHET = "a ratchet (the option previous_peak_kw sets a peak that is paid for anyway)"
_CANNOT_BE_BILLED = {
    "demandratchetpercentage": _RATCHET,
    "lookbackpercent": _RATCHET,
    "coincidentratestructure": "a charge on the utility's own peak (demand_periods can charge its likely hours)",
    "annualmincharge": "a least bill for a year (it changes nothing if the year's bills add up to more)",
}
_ONLY_VALUES: dict[str, tuple[Any, ...]] = {
    "demandunits": ("kW",),
    "demandrateunit": ("kW",),
    "flatdemandunit": ("kW",),
    "demandwindow": (15, 30, 60),  # minutes
    "dgrules": ("Net Metering", "Net Billing Instantaneous"),
    "servicetype": ("Bundled", "Delivery with Standard Offer", "Delivery"),
}
_HARMLESS_ATTRIBUTE = re.compile(r"TOU.*: \d\d?|.*(power.factor|reactive|kvar).*", re.IGNORECASE)  # a period's name
_TIER_KEYS = {"rate", "adj", "max", "unit", "sell"}
_ENDLESS = {"kw": 9_999, "kwh": 99_999, "kwh daily": 9_999}  # by unit: a last tier's `max` that stands for none
_USE_TOML = "State the tariff in a TOML file instead, as the manual's page on tariffs shows"
_PER = {"$/month": ("per_month", 1), "$/day": ("per_day", 1), "$/year": ("per_month", 1 / _N_MONTHS)}


def read_urdb(text: str) -> dict[str, Any]:
    """From the JSON of the database's API, with one tariff in it. What cannot be billed raises `ValueError`."""
    try:
        rate = _only_rate(json.loads(text))
        _refuse_what_cannot_be_billed(rate)
        return _as_terms(rate)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"it is not whole JSON ({error})") from None
    except KeyError as error:
        raise ValueError(f"the key {error} is missing") from None
    except (TypeError, IndexError, AttributeError, OverflowError) as error:
        raise ValueError(f"it is not laid out as a tariff of OpenEI's Utility Rate Database ({error})") from None


def _only_rate(document: Any) -> Mapping[str, Any]:
    rates = document.get("items", [document]) if isinstance(document, dict) else document
    if len(rates) != 1:
        names = ", ".join(repr(rate.get("name")) for rate in rates[:5])
        raise ValueError(f"it has {len(rates)} tariffs ({names}): download one alone, by its label")
    rate: dict[str, Any] = {}
    for key, value in rates[0].items():
        if value is not None and rate.setdefault(_SPELLINGS.get(key.lower(), key.lower()), value) != value:
            raise ValueError(f"it has {key} under two spellings that disagree: give both the rate sheet's value")
    if "energyratestructure" not in rate:
        raise ValueError(f"of tariffs in JSON, only those of OpenEI's Utility Rate Database are read. {_USE_TOML}")
    return rate


def _refuse_what_cannot_be_billed(rate: Mapping[str, Any]) -> None:
    faults = []
    for key, value in rate.items():
        if _BILLED.fullmatch(key) or _HARMLESS.fullmatch(key) or not _is_charged(value):
            continue
        if key.endswith("attrs"):
            texts = [f"{name}: {text}" for entry in value for name, text in entry.items()]
            faults += [f"{text!r} in {key}" for text in texts if not _HARMLESS_ATTRIBUTE.fullmatch(text)]
        elif key not in _ONLY_VALUES:
            faults.append(f"{key}, {_CANNOT_BE_BILLED.get(key, 'an unknown field')}")
        elif value not in _ONLY_VALUES[key]:
            faults.append(f"{key} = {value!r}")
    if rate.get("mincharge") and rate.get("minchargeunits") == "$/year":
        faults.append(f"mincharge, {_CANNOT_BE_BILLED['annualmincharge']}")
    if faults:
        raise ValueError(f"these cannot be billed: {'; '.join(faults)}. {_USE_TOML}")


def _is_charged(value: Any) -> bool:
    if isinstance(value, dict):
        return any(_is_charged(entry) for key, entry in value.items() if key not in ("unit", "max"))
    return any(map(_is_charged, value)) if isinstance(value, list) else bool(value)


def _as_terms(rate: Mapping[str, Any]) -> dict[str, Any]:
    default_rule = "Net Metering" if rate.get("usenetmetering", True) else ""  # as in NREL's System Advisor Model
    terms: dict[str, Any] = {
        "periods": [
            times | _energy_prices(rate, number, times["months"]) for number, times in _schedule(rate, "energy")
        ],
        "net_metering": (rate.get("dgrules") or default_rule) == "Net Metering",
        "demand_window_minutes": int(rate.get("demandwindow") or 15),
        "delivery_only": rate.get("servicetype") == "Delivery",
        "currency": "USD" if rate.get("country", "USA") == "USA" else "",
    }
    if rate.get("demandreactivepowercharge"):
        terms["notes"] = ["its charge on reactive power is 0, as none is drawn"]
    if rate.get("demandratestructure"):
        periods = [
            times | _demand_charges(rate, "demandratestructure", number) | {"name": f"period {number}"}
            for number, times in _schedule(rate, "demand")
        ]
        terms["demand_periods"] = [period for period in periods if period["charge_per_kw"] or period["tiers"]]
    if rate.get("flatdemandstructure"):
        months = [_demand_charges(rate, "flatdemandstructure", int(season)) for season in rate["flatdemandmonths"]]
        terms["demand_charge_per_kw"] = [charges["charge_per_kw"] for charges in months]
        terms["demand_tiers"] = [
            tier | {"months": month} for month, charges in enumerate(months, 1) for tier in charges["tiers"]
        ]
    for ours, amount, units in (
        ("fixed_charge", "fixedchargefirstmeter", "fixedchargeunits"),
        ("least_bill", "mincharge", "minchargeunits"),
    ):
        if rate.get(amount):
            if (unit := rate.get(units, "$/month")) not in _PER:
                raise ValueError(f"{units} = {unit!r} should be one of {', '.join(_PER)}")
            per, share = _PER[unit]
            terms[f"{ours}_{per}"] = float(rate[amount]) * share
    return terms


def _energy_prices(rate: Mapping[str, Any], number: int, month: int) -> dict[str, Any]:
    tiers = rate["energyratestructure"][number]
    starts, prices, unit = _read_tiers(tiers, f"period {number} of energyratestructure", ("kwh", "kwh daily"))
    fuel = (rate.get("fueladjustmentsmonthly") or [0] * _N_MONTHS)[month - 1]
    n_days = calendar.monthrange(2019, month)[1] if unit == "kwh daily" else 1
    earned = {float(tier.get("sell", 0)) for tier in tiers}
    if len(earned) > 1:
        raise ValueError(f"period {number} of energyratestructure: a sell that differs by tier cannot be billed")
    later = zip(starts, prices[1:], strict=True)
    return {
        "price_per_kwh": prices[0] + fuel,
        "export_price_per_kwh": earned.pop(),
        "tiers": [{"above_kwh": start * n_days, "price_per_kwh": price + fuel} for start, price in later],
    }


def _demand_charges(rate: Mapping[str, Any], key: str, number: int) -> dict[str, Any]:
    starts, charges, _ = _read_tiers(rate[key][number], f"period {number} of {key}", ("kw",))
    later = zip(starts, charges[1:], strict=True)
    return {"charge_per_kw": charges[0], "tiers": [{"above_kw": kw, "charge_per_kw": charge} for kw, charge in later]}


def _read_tiers(tiers: list[Any], where: str, units: tuple[str, ...]) -> tuple[list[float], list[float], str]:
    """Where each tier but the first starts, each one's price, and the unit. One tier of energy may name any unit."""
    for tier in tiers:
        if unknown := set(tier) - _TIER_KEYS:
            raise ValueError(f"{where}: the unknown field {min(unknown)} cannot be billed")
        if tier.get("rate") is None:
            raise ValueError(f'{where}: a tier has no rate. If it is free, write "rate": 0')
    named = {tier["unit"].lower(): tier["unit"] for tier in tiers if tier.get("unit")}
    unit = next(iter(named), units[0])
    if len(tiers) == 1 and unit.startswith("kwh") and "kwh" in units:
        unit = unit if unit in units else "kwh"
    elif len(named) > 1 or unit not in units:
        raise ValueError(f"{where}: tiers with the unit {' and '.join(named.values())} cannot be billed")
    if 0 < (end := float(tiers[-1].get("max") or 0)) < _ENDLESS[unit]:
        raise ValueError(f"{where}: its last tier ends at max = {end:g}. Add a tier with the utility's rate for more")
    prices = [float(tier["rate"]) + float(tier.get("adj") or 0) for tier in tiers]
    return [float(tier["max"]) for tier in tiers[:-1]], prices, unit


def _schedule(rate: Mapping[str, Any], kind: str) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each period's number with the months, days and hours of a part of it."""
    n_periods = len(rate[f"{kind}ratestructure"])
    for days in ("weekday", "weekend"):
        key = f"{kind}{days}schedule"
        schedule = np.array(rate[key], object)
        if schedule.shape != (_N_MONTHS, _N_HOURS) or not all(number in range(n_periods) for number in schedule.flat):
            raise ValueError(f"{key} should have 12 rows of 24 numbers from 0 to {n_periods - 1}")
        for month, numbers in enumerate(schedule.astype(int), 1):
            for number in np.unique(numbers).tolist():
                hours = [f"{hour}-{hour + 1}" for hour in np.flatnonzero(numbers == number)]
                yield number, {"months": month, "days": f"{days}s", "hours": hours}
