"""Read charging records."""

import os
import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ev_envs.data import layouts
from ev_envs.data.cells.columns import keep_rows, matching, named, only, words
from ev_envs.data.cells.numbers import read_numbers
from ev_envs.data.cells.units import kilo_factor
from ev_envs.data.findings import Findings
from ev_envs.data.formats.tables import Table, read_table
from ev_envs.data.times.session_times import DECLARED, read_times

ENERGY = r"energ|wh\b|cons[ou]m|usage|verbrauch|电量"
NOT_ENERGY = rf"{DECLARED}|price|cost|fee|\bper\b|capacity|battery|meter (start|stop|end)|saving|tariff|\bunit\b"
_LABELS = {
    "station": r"^(station|charge ?point|charger|evse|cp|garage|space)( (id|name))?$",
    "user": r"^(user|driver|vehicle)( id)?$",
}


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
        given = {"arrival": arrival, "departure": departure, "duration": duration}
        given["declared_departure"] = declared_departure
        times, unreadable = read_times(table, given, layout, findings, tz=tz, dayfirst=dayfirst, decimal=decimal)
        amounts, unreadable["energy_kwh"] = _read_amounts(table, energy, unit, layout, decimal, findings)
        records = pd.DataFrame(times | amounts)
        for role, pattern in _LABELS.items():
            for name in sorted(matching(table, pattern), key=lambda name: "station" not in words(name))[:1]:
                records[role] = np.asarray(table.labels(name))
        records = records[_usable(records, unreadable, findings)].sort_values("arrival", kind="stable")
    first = ["arrival", "departure", "energy_kwh"]
    return findings.attach(records[[*first, *records.columns.drop(first)]].reset_index(drop=True))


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
        "a stay of over a year": records.departure - pd.Timedelta(days=366) > records.arrival,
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
