"""Read charging records."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ev_envs.data import layouts
from ev_envs.data.clocks import HOUR, join_clock, read_clocks, settle_order
from ev_envs.data.columns import keep_rows, kind_of, matching, named, only, words
from ev_envs.data.findings import Findings
from ev_envs.data.intervals import ZONE_COLUMN
from ev_envs.data.numbers import read_numbers
from ev_envs.data.tables import Table, read_table
from ev_envs.data.units import kilo_factor
from ev_envs.data.zones import Instants, Zoning, as_index

_DECLARED = r"request|estimat|declar|plann|expect"
_NOT_TIMES = r"zone|meter|\bsoc\b|energy|wh\b|\bid\b"
_ENDS = (
    r"depart|disconnect|plug(ged)? ?out|unplug"
    r"|\b(end|ended|ende|stop|stopped|finish|finished|fin|slutt|to)\b|(end|stop)(time|date)|结束"
)
ARRIVAL = r"arriv|start|begin|plug(ged)? ?in|\bconnect|\b(created|from|d[ée]but|d[ée]marrage|inicio)\b|开始"
_PLUG = r"arriv|depart|plug|connect"
ENERGY = r"energ|wh\b|cons[ou]m|usage|verbrauch|电量"
NOT_ENERGY = rf"{_DECLARED}|price|cost|fee|\bper\b|capacity|battery|meter (start|stop|end)|saving|tariff|\bunit\b"
_STAY = r"duration|dauer|(connect|park|plug)\w* time|时长"
_LABELS = {
    "station": r"^(station|charge ?point|charger|evse|cp|garage|space)( (id|name))?$",
    "user": r"^(user|driver|vehicle)( id)?$",
}
_SECONDS = {r"\b(h|hrs?|hours?)\b": HOUR, r"\bmin": 60, r"\b(s|secs?|seconds?)\b": 1}


def read_sessions(
    path: str | os.PathLike[str] | pd.DataFrame,
    *,
    tz: str | None = None,
    unit: str | None = None,
    arrival: str | Sequence[str] | None = None,
    departure: str | Sequence[str] | None = None,
    duration: str | None = None,
    energy: str | None = None,
    declared_departure: str | Sequence[str] | None = None,
    where: Mapping[str, object] | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """A row for each usable record, by `arrival`: `departure`, `energy_kwh`, and what else the file has.

    That is `declared_departure`, `requested_kwh`, `charge_kw`, `station` and `user`. `attrs` says what was understood,
    and a `DataWarning` counts the records left out, by reason. The arguments not listed are those of `read_prices`.

    Args:
        unit: Of the energy: `kWh` or `Wh`.
        arrival: The column of plug-in times, or a column of dates and one of times of day.
        departure: Likewise, of plug-out times.
        duration: In its place, the column of times plugged in: as `1:30:00`, or with a unit in its heading.
        energy: The column of energies delivered.
        declared_departure: The column of departures that drivers announced.

    Raises:
        ValueError: If the file cannot be read; the message names the cause.
    """
    findings = Findings(path)
    with findings.naming_errors():
        table = read_table(path, encoding=encoding, sheet=sheet)
        layout = layouts.recognise(table, layouts.SESSIONS)
        findings.facts |= {"format": table.form, "layout": layout.name, "rows": len(table)}
        findings.note(table.warning)
        table = keep_rows(table, where or {}, findings)
        columns = {
            "arrival": _time_columns(table, arrival, "arrival", ARRIVAL, f"{_ENDS}|{_DECLARED}"),
            "departure": [] if duration else _time_columns(table, departure, "departure", _ENDS, _DECLARED),
            "declared_departure": _time_columns(
                table, declared_departure, "declared_departure", f"({_DECLARED}).*({_ENDS})"
            ),
        }
        only(table, columns["arrival"][:1], "the arrival", "arrival")
        seconds, unreadable, zone = _read_times(table, columns, layout, findings, tz, dayfirst)
        if not columns["departure"]:
            stays = [named(table, duration, "duration")] if duration else matching(table, _STAY, "charging")
            columns["departure"] = [only(table, stays, "the departure or the duration", "departure= or duration")]
            seconds["departure"] = seconds["arrival"] + _read_duration(table, columns["departure"][0], decimal)
        amounts, unreadable["energy_kwh"] = _read_amounts(table, energy, unit, layout, decimal, findings)
        findings.facts |= {
            "zone": str(zone),
            "time": "; ".join(
                filter(
                    None,
                    [
                        *(f"{role} from {' + '.join(own)}" for role, own in columns.items() if own),
                        findings.facts["time"],
                    ],
                )
            ),
        }

        records = pd.DataFrame({role: as_index(values, zone) for role, values in seconds.items()} | amounts)
        for role, pattern in _LABELS.items():
            for name in sorted(matching(table, pattern), key=lambda name: "station" not in words(name))[:1]:
                records[role] = np.asarray(table.labels(name))
        records = records[_usable(records, unreadable, findings)].sort_values("arrival", kind="stable")
    first = ["arrival", "departure", "energy_kwh"]
    return findings.attach(records[[*first, *records.columns.drop(first)]].reset_index(drop=True))


def _time_columns(table: Table, given: Any, argument: str, pattern: str, but: str = "(?!)") -> list[str]:
    """A column of times, a column of dates with one of times of day, or none."""
    if given is not None:
        return [named(table, name, argument) for name in ([given] if isinstance(given, str) else given)]
    kinds = {name: kind_of(table, name) for name in matching(table, pattern, f"{but}|{_NOT_TIMES}")}

    def pick(*wanted: str) -> list[str]:
        names = [name for name, kind in kinds.items() if kind in wanted]
        for better in (_PLUG, r"\b(utc|gmt)\b"):
            names = [name for name in names if re.search(better, words(name))] or names
        return [only(table, names, f"the {argument}", argument)] if names else []

    if clock := pick("clock"):
        dates = pick("date", "datetime") or matching(table, "^(date|day|datum|日期)$")
        if dates and (kind_of(table, dates[0]) == "date" or "date" in words(dates[0])):
            return dates + clock
    if not pick("datetime") and pick("date"):
        raise ValueError(
            f"{pick('date')[0]!r} has no times of day: give {argument}= as a column of dates and one of times"
        )
    return pick("datetime")


def _read_times(
    table: Table,
    columns: dict[str, list[str]],
    layout: layouts.Layout,
    findings: Findings,
    tz: Any,
    dayfirst: bool | None,
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray], Any]:
    """Each role's instants and which of its cells are unreadable, and the zone to show them in."""
    roles = [role for role, own in columns.items() if own]
    texts = ([table.text(name) for name in columns[role]] for role in roles)
    clocks = [read_clocks(join_clock(*own[:2]) if len(own) > 1 else own[0]) for own in texts]
    walls, findings.facts["time"] = settle_order(clocks, dayfirst, layout.dayfirst)
    if columns["departure"][1:] and columns["departure"][0] == columns["arrival"][0]:  # one date for both
        walls[1] += 24 * HOUR * (walls[1] < walls[0])
    zones = matching(table, ZONE_COLUMN)
    instants: dict[str, Instants] = {}
    for role, own, wall in zip(roles, clocks, walls, strict=True):
        fitting = [name for name in zones if bool(re.search(_ENDS, words(name))) == (role != "arrival")] or zones
        zoning = Zoning(table, columns[role][0], own, next(iter(fitting), None), tz, layout.zone)
        instants[role] = zoning.instants(wall)
        if role == "arrival":
            zone = zoning.local(instants[role].seconds)
    if changed := sum(np.count_nonzero(own.repeated | own.skipped) for own in instants.values()):
        findings.note(f"{changed:,} times fall in a clock change and may be an hour off")
    arrival = instants["arrival"].seconds
    seconds = {role: np.where(own.seconds < arrival, own.later, own.seconds) for role, own in instants.items()}
    return (
        seconds,
        {role: np.isnan(seconds[role]) & ~own.missing for role, own in zip(roles, clocks, strict=True)},
        zone,
    )


def _read_duration(table: Table, name: str, decimal: str | None) -> np.ndarray:
    labels = table.labels(name)
    parts = (
        pd.Series(labels.categories).str.extract(r"^(?:(\d{1,3}) days?,? )?(\d{1,4}):(\d\d)(?::(\d\d))?$").astype(float)
    )
    if parts[1].notna().any():
        return (parts.fillna({0: 0, 3: 0}).to_numpy() @ (24 * HOUR, HOUR, 60, 1))[labels.codes]
    factors = [factor for pattern, factor in _SECONDS.items() if re.search(pattern, words(name))]
    if len(factors) != 1:
        raise ValueError(f"the unit of {name!r} is unclear: put hours, minutes or seconds in its heading")
    seconds = (read_numbers(table, [name], decimal)[0][:, 0] * factors[0]).round()
    return np.where(np.abs(seconds) < 1e8, seconds, np.nan)


def _read_amounts(
    table: Table, energy: str | None, unit: str | None, layout: layouts.Layout, decimal: str | None, findings: Findings
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The columns of numbers, and which energies are unreadable."""
    found = matching(table, ENERGY, NOT_ENERGY)
    found = [name for name in found if re.search("deliver|total", words(name))] or found
    energy = named(table, energy, "energy") if energy else only(table, found, "the energy", "energy")
    texts = [unit] if unit else [energy, layout.unit or "", table.titles]
    factor = next(filter(None, (kilo_factor(text, energy=True) for text in texts)), None)
    if factor is None:
        raise ValueError(f"the unit of {energy!r} is unclear: give unit='kWh' or unit='Wh'")
    findings.facts["unit"] = f"kWh: {energy} times {factor:g}"
    columns = {"energy_kwh": (energy, factor)}
    for name in matching(table, r"request.*wh\b|wh\b.*request")[:1]:
        columns["requested_kwh"] = name, kilo_factor(name, energy=True) or factor
    for name in matching(table, r"(max|rated|charger|charge).*\bk?w\b", "mean|av")[:1]:
        columns["charge_kw"] = name, kilo_factor(name, energy=False) or np.nan
    values, unreadable = read_numbers(table, [name for name, _ in columns.values()], decimal)
    return {role: values[:, i] * own for i, (role, (_, own)) in enumerate(columns.items())}, unreadable[:, 0]


def _usable(records: pd.DataFrame, unreadable: dict[str, np.ndarray], findings: Findings) -> np.ndarray:
    """Each record is counted under its first fault."""
    none = np.zeros(len(records), bool)
    faults = {
        "an unreadable start": unreadable["arrival"],
        "no start": records.arrival.isna(),
        "an unreadable energy": unreadable["energy_kwh"],
        "no energy": ~(records.energy_kwh > 0),
        "an unreadable end": unreadable.get("departure", none),
        "no end": records.departure.isna(),
        "an end before the start": records.departure < records.arrival,
        "a stay of over a year": records.departure.dt.year - records.arrival.dt.year > 1,
    }
    usable = ~none
    for reason, fault in faults.items():
        findings.drop(reason, usable & np.asarray(fault))
        usable &= ~np.asarray(fault)
    if not usable.any():
        raise ValueError(
            f"no record is usable: {', '.join(f'{n:,} with {reason}' for reason, n in findings.dropped.items())}"
        )
    if lost := np.count_nonzero(usable & unreadable.get("declared_departure", none)):
        findings.note(f"{lost:,} declared departures are unreadable and count as not given")
    if not 0.1 < (typical := records.energy_kwh[usable].median()) < 500:
        findings.note(f"a typical record has {typical:,.3g} kWh; if that is wrong, give unit=")
    return usable
