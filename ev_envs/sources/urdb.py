"""A tariff of OpenEI's Utility Rate Database (URDB), as the keys of one of ours."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

_N_MONTHS, _N_HOURS = 12, 24
_CANNOT_BE_BILLED = {
    "demandratchetpercentage": "a ratchet",
    "lookbackpercent": "a ratchet",
    "coincidentratestructure": "a charge on the utility's own peak",
    "demandreactivepowercharge": "a charge on reactive power",
    "mincharge": "a least bill",
    "minmonthlycharge": "a least bill",
    "annualmincharge": "a least bill",
}
_ONLY_VALUES: dict[str, tuple[Any, ...]] = {
    "demandunits": ("kW",),
    "demandrateunit": ("kW",),
    "flatdemandunit": ("kW",),
    "demandwindow": (15,),  # minutes
    "dgrules": ("Net Metering", "Net Billing Instantaneous"),
}
_FIXED_CHARGES = {
    "$/month": ("fixed_charge_per_month", 1),
    "$/day": ("fixed_charge_per_day", 1),
    "$/year": ("fixed_charge_per_month", 1 / _N_MONTHS),
}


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
    if "energyratestructure" not in rates[0]:
        raise ValueError(
            "of tariffs in JSON, only those of the API of OpenEI's Utility Rate Database are read. Write this one's "
            "periods in a TOML file, as the manual's page on the site shows"
        )
    return rates[0]


def _refuse_what_cannot_be_billed(rate: Mapping[str, Any]) -> None:
    faults = [f"{key}, {what}" for key, what in _CANNOT_BE_BILLED.items() if _is_charged(rate.get(key))]
    faults += [
        f"{key} = {rate[key]!r}" for key, known in _ONLY_VALUES.items() if rate.get(key) and rate[key] not in known
    ]
    for key in ("energyratestructure", "demandratestructure", "flatdemandstructure"):
        if any(len(tiers) > 1 or "max" in tiers[0] for tiers in rate.get(key, ())):
            faults.append(f"tiers in {key}")
    if faults:
        raise ValueError(f"these cannot be billed: {'; '.join(faults)}. To go on without one, delete it from the file")


def _is_charged(value: Any) -> bool:
    if isinstance(value, dict):
        return any(_is_charged(value.get(key)) for key in ("rate", "adj"))
    return any(map(_is_charged, value)) if isinstance(value, list) else bool(value)


def _as_terms(rate: Mapping[str, Any]) -> dict[str, Any]:
    fuel_by_month = rate.get("fueladjustmentsmonthly") or [0] * _N_MONTHS
    periods = []
    for number, times in _schedule(rate, "energy"):
        (tier,) = rate["energyratestructure"][number]
        price = _price(tier) + fuel_by_month[times["months"] - 1]
        periods.append(times | {"price_per_kwh": price, "export_price_per_kwh": float(tier.get("sell", 0))})
    terms: dict[str, Any] = {
        "periods": periods,
        "net_metering": rate.get("dgrules") == "Net Metering" or bool(rate.get("usenetmetering")),
        "currency": "USD" if rate.get("country", "USA") == "USA" else "",
    }
    if rate.get("demandratestructure"):
        charges = [_price(tier) for (tier,) in rate["demandratestructure"]]
        terms["demand_periods"] = [
            times | {"charge_per_kw": charges[number], "name": f"period {number}"}
            for number, times in _schedule(rate, "demand")
            if charges[number]
        ]
    if rate.get("flatdemandstructure"):
        terms["demand_charge_per_kw"] = [
            _price(rate["flatdemandstructure"][int(season)][0]) for season in rate["flatdemandmonths"]
        ]
    if fixed := rate.get("fixedchargefirstmeter", rate.get("fixedmonthlycharge")):
        unit = rate.get("fixedchargeunits", "$/month")
        if unit not in _FIXED_CHARGES:
            raise ValueError(f"fixedchargeunits = {unit!r} should be one of {', '.join(_FIXED_CHARGES)}")
        key, share = _FIXED_CHARGES[unit]
        terms[key] = float(fixed) * share
    return terms


def _price(tier: Mapping[str, Any]) -> float:
    return float(tier.get("rate", 0)) + float(tier.get("adj", 0))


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
