"""When each charging record starts and ends."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ev_envs.data import layouts
from ev_envs.data.cells.columns import matching, named, only, words
from ev_envs.data.cells.numbers import read_numbers
from ev_envs.data.findings import Findings
from ev_envs.data.formats.tables import Table
from ev_envs.data.times.clocks import HOUR, join_clock, kind_of, read_clocks, settle_order
from ev_envs.data.times.intervals import ZONE_COLUMN
from ev_envs.data.times.swaps import check_swaps
from ev_envs.data.times.zones import Instants, Zoning, as_index

DECLARED = r"request|estimat|declar|plann|expect"
_NOT_TIMES = r"zone|meter|\bvalue\b|\bsoc\b|energy|wh\b|\bid\b"
_ENDS = (
    r"depart|disconnect|plug(ged)? ?out|unplug"
    r"|\b(end|ended|ende|stop|stopped|finish|finished|fin|slutt|to)\b|(end|stop)(time|date)|结束"
)
ARRIVAL = r"arriv|start|begin|plug(ged)? ?in|\bconnect|\b(created|from|d[ée]but|d[ée]marrage|inicio)\b|开始"
_PLUG = r"arriv|depart|plug|connect"
_STAY = r"duration|dauer|(connect|park|plug)\w* time|时长"
_SECONDS = {r"\b(h|hrs?|hours?)\b": HOUR, r"\bmin": 60, r"\b(s|secs?|seconds?)\b": 1}


class Times(NamedTuple):
    """By role: `arrival`, `departure`, and `declared_departure` if the file has it."""

    instants: dict[str, pd.DatetimeIndex]
    unreadable: dict[str, np.ndarray]


def read_times(
    table: Table,
    given: Mapping[str, Any],
    layout: layouts.Layout,
    findings: Findings,
    *,
    tz: Any,
    dayfirst: bool | None,
    decimal: str | None,
    repair_dates: bool | None = None,
) -> Times:
    """`given` has the columns that the user named for each role and for `duration`, or `None`."""

    def find(role: str, pattern: str, but: str = "(?!)") -> list[str]:
        return _time_columns(table, given[role], role, pattern, but)

    columns = {
        "arrival": find("arrival", ARRIVAL, f"{_ENDS}|{DECLARED}"),
        "departure": [] if given["duration"] else find("departure", _ENDS, DECLARED),
        "declared_departure": find("declared_departure", f"({DECLARED}).*({_ENDS})"),
    }
    only(table, columns["arrival"][:1], "the arrival", "arrival")
    seconds, unreadable, zone = _read_columns(table, columns, layout, findings, tz, dayfirst, repair_dates)
    if not columns["departure"]:
        stays = (
            [named(table, given["duration"], "duration")] if given["duration"] else matching(table, _STAY, "charging")
        )
        columns["departure"] = [only(table, stays, "the departure or the duration", "departure= or duration")]
        seconds["departure"] = seconds["arrival"] + _read_duration(table, columns["departure"][0], decimal)
    sources = [f"{role} from {' + '.join(role_columns)}" for role, role_columns in columns.items() if role_columns]
    findings.facts |= {"zone": str(zone), "time": "; ".join(filter(None, [*sources, findings.facts["time"]]))}
    findings.facts["time columns"] = {role: role_columns for role, role_columns in columns.items() if role_columns}
    return Times({role: as_index(values, zone) for role, values in seconds.items()}, unreadable)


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


def _read_columns(
    table: Table,
    columns: dict[str, list[str]],
    layout: layouts.Layout,
    findings: Findings,
    tz: Any,
    dayfirst: bool | None,
    repair_dates: bool | None,
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray], Any]:
    """Each role's instants and which of its cells are unreadable, and the zone to show them in."""
    roles = [role for role, column in columns.items() if column]
    texts = ([table.text(name) for name in columns[role]] for role in roles)
    clocks = [read_clocks(join_clock(*column[:2]) if len(column) > 1 else column[0]) for column in texts]

    def quote(place: int) -> str:
        role, row = divmod(place, len(table))
        return table.quote(columns[roles[role]][0], row)

    walls, findings.facts["time"] = settle_order(clocks, dayfirst, layout.dayfirst, quote)
    findings.note(clocks[0].caution)
    walls = check_swaps(table, columns["arrival"][0], walls, findings, repair=repair_dates)
    if columns["departure"][1:] and columns["departure"][0] == columns["arrival"][0]:  # one date for both
        walls[1] += 24 * HOUR * (walls[1] < walls[0])
    zones = matching(table, ZONE_COLUMN)
    instants: dict[str, Instants] = {}
    for role, column, wall in zip(roles, clocks, walls, strict=True):
        fitting = [name for name in zones if bool(re.search(_ENDS, words(name))) == (role != "arrival")] or zones
        zoning = Zoning(table, columns[role][0], column, next(iter(fitting), None), tz, layout.zone)
        instants[role] = zoning.instants(wall)
        if role == "arrival":
            zone = zoning.local(instants[role].seconds)
    if changed := sum(np.count_nonzero(column.repeated | column.skipped) for column in instants.values()):
        findings.note(f"{changed:,} times fall in a clock change and may be an hour off")
    arrival = instants["arrival"].seconds
    seconds = {
        role: np.where(column.seconds < arrival, column.later, column.seconds) for role, column in instants.items()
    }
    return (
        seconds,
        {role: np.isnan(seconds[role]) & ~column.missing for role, column in zip(roles, clocks, strict=True)},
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
