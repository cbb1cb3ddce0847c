"""When each row of a time series starts."""

import datetime
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ev_envs.data.cells.columns import matching, named, only, words
from ev_envs.data.findings import Findings
from ev_envs.data.formats.tables import Table
from ev_envs.data.layouts import Layout
from ev_envs.data.times.clocks import DAY, HOUR, Clocks, join_clock, kind_of, read_clocks, settle_order
from ev_envs.data.times.zones import Instants, Zoning

ZONE_COLUMN = r"\btime ?zone\b|^tz$"
_STARTS = r"begin|start|\b(from|von|anfang|hb)\b|开始"
_ENDS = r"\b(end|ending|ended|ende|to|bis|until|he)\b|interval ?end|hour ?end|结束"
_PERIODS = r"\b(hour|hr|he|period|stunde|hora|heure|uur)\b|hour ?end|^(时刻|时段|小时|时间)$"
_NOT_TIMES = r"publi|updat|creat|modif|avail|price|lmp|load|demand|\bid\b|wh\b|\b[km]w\b"
PERIOD_LABEL = re.compile(
    r"(?:he|h|hr|hour(?: ending)?)?[ _]?(\d\d?)(?::(\d\d)(?::00)?)?[ab*x]?[时点]?(\s*[-\u2013]\s*\d\d?(?::\d\d)?)?",
    re.IGNORECASE,
)


class Starts(NamedTuple):
    """Seconds from 1970 UTC for each row, NaN where it has no time."""

    seconds: np.ndarray
    unreadable: np.ndarray  # with digits, so meant as a time
    skipped: np.ndarray  # by a clock change
    zone: datetime.tzinfo


def find_time_columns(table: Table, given: str | Sequence[str] | None) -> list[str]:
    """One column of times; or one of dates and one of hours or periods, and perhaps one of quarters of the hour."""
    if given is not None:
        return [named(table, name, "time") for name in ([given] if isinstance(given, str) else given)]
    kinds = {name: kind_of(table, name) for name in matching(table, "", _NOT_TIMES) if table.names.count(name) == 1}
    stamps = [name for name, kind in kinds.items() if kind == "datetime" and not _only_midnights(table, name)]
    stamps = [
        name
        for name in stamps
        if not _is_count(table, name) or re.search("time|date|start|end|from|zeit|日|时", words(name))
    ]
    if stamps:
        return [only(table, _prefer(stamps, _STARTS, r"\b(utc|gmt)\b"), "the time", "time")]
    dates = [name for name, kind in kinds.items() if kind in ("date", "datetime")]
    date = only(table, _prefer(dates, "date|day|datum|日期", "deliver|opr|settle"), "the time", "time")
    hours = [name for name, kind in kinds.items() if kind == "clock"] or matching(table, _PERIODS, "flag|type|repeat")
    if not hours:
        raise ValueError(f"{date!r} has dates without times of day: give time= as a column of dates and one of hours")
    return [
        date,
        only(table, _prefer(hours, _STARTS, "^hour$"), "the hour", "time"),
        *matching(table, "^(delivery )?interval$")[:1],
    ]


def find_starts(
    table: Table,
    columns: list[str],
    series: np.ndarray,
    layout: Layout,
    findings: Findings,
    *,
    tz: Any,
    dayfirst: bool | None,
    stamp: str | None,
) -> Starts:
    """`series` numbers the rows' nodes, or is -1 for a row without a value."""
    if stamp not in (None, "start", "end"):
        raise ValueError(f"stamp={stamp!r} should be 'start' or 'end'")
    texts = table.text(columns[0])
    labelled = len(columns) > 1 and _are_period_labels(table, columns[1])
    clocks = read_clocks(join_clock(texts, table.text(columns[1])) if len(columns) > 1 and not labelled else texts)
    (wall,), order = settle_order([clocks], dayfirst, layout.dayfirst)
    zone_column = next(iter(matching(table, ZONE_COLUMN)), None)
    zoning = Zoning(
        table, max(columns[:2], key=lambda name: "utc" in words(name)), clocks, zone_column, tz, layout.zone
    )
    heading = words(columns[min(len(columns), 2) - 1])
    stamp = stamp or layout.arguments.get("stamp")
    stamp = stamp or ("start" if re.search(_STARTS, heading) else "end" if re.search(_ENDS, heading) else None)
    if np.isnan(wall).all():
        raise ValueError(f"{table.quote(columns[0], 0)} is not a time")
    if labelled:
        offset, stamp = _periods(table, columns[1:], stamp)
        instants = _localise_periods(zoning, wall, offset, series)
    else:
        step = _step(wall)
        stamp = stamp or _stamp_of(clocks, wall, step)
        instants = _in_order(zoning.instants(wall), series)
        if stamp == "end":
            instants = instants._replace(seconds=instants.seconds - step)
            if not _is_clean(instants, series):  # some name an end by the clock that showed the start
                instants = _in_order(zoning.instants(wall - step), series)
    zone = zoning.local(instants.seconds)
    findings.facts["time"] = ", ".join(filter(None, [" + ".join(columns), f"the {stamp} of each interval", order]))
    return Starts(instants.seconds, np.isnan(instants.seconds) & clocks.has_digits, instants.skipped, zone)


def _prefer(names: list[str], *patterns: str) -> list[str]:
    names = [name for name in names if not re.search(_ENDS, words(name))] or names
    for pattern in patterns:
        names = [name for name in names if re.search(pattern, words(name))] or names
    return names


def _only_midnights(table: Table, name: str) -> bool:
    clocks = read_clocks(table.text(name)) if len(table) < 2000 else read_clocks(table.text(name)[:: len(table) // 997])
    return not (np.fmin(clocks.day_first, clocks.month_first) % DAY > 0).any()


def _is_count(table: Table, name: str) -> bool:
    return bool(re.fullmatch(r"[\d.,]*", table.text(name, 1)[0].as_py()))


def _are_period_labels(table: Table, name: str) -> bool:
    return 2 * sum(bool(PERIOD_LABEL.fullmatch(label)) for label in table.text(name, 100).to_pylist()) > min(
        len(table), 100
    )


def _step(wall: np.ndarray) -> float:
    steps = np.diff(np.unique(wall[~np.isnan(wall)]))
    if not steps.size:
        raise ValueError("it has a single time, so the length of its intervals is unknown")
    return float(pd.Series(steps).mode()[0])


def _stamp_of(clocks: Clocks, wall: np.ndarray, step: float) -> str:
    if clocks.is_range or clocks.has_hour_24:
        return "start" if clocks.is_range else "end"
    if np.nanmin(wall) % DAY == step and np.nanmax(wall) % DAY == 0:
        raise ValueError("its times run up to a midnight, as intervals' ends do: give stamp='end' or stamp='start'")
    return "start"


def _periods(table: Table, columns: list[str], stamp: str | None) -> tuple[np.ndarray, str]:
    """Each row's start in seconds from its day's midnight, and whether the labels are starts or ends."""
    labels = table.labels(columns[0])
    found = [PERIOD_LABEL.fullmatch(label) for label in labels.categories]
    known = [label for label in found if label]
    counted = not any(label[2] for label in known)
    number = np.array([int(label[1]) + int(label[2] or 0) / 60 if label else np.nan for label in found])
    most = np.nanmax(number)
    # Numbered periods are hours, half hours or quarters; a day with a clock change has a few more.
    unit = HOUR if not counted or most <= 25 else HOUR / 2 if most <= 50 else HOUR / 4
    step = unit if counted else _step(number * HOUR)
    if any(label[3] for label in known):
        stamp = "start"
    if stamp is None:
        if np.nanmin(number) > 0 and most * unit < DAY:
            raise ValueError(f"{columns[0]!r} may count intervals' starts or their ends: give stamp='start' or 'end'")
        stamp = "end" if np.nanmin(number) > 0 else "start"
    offset = (number * unit - step * (stamp == "end"))[labels.codes]
    if len(columns) > 1:
        part = pd.to_numeric(pd.Series(table.labels(columns[1])).astype(str), errors="coerce").to_numpy(float)
        if not 1 <= np.nanmax(part, initial=0) <= 12:
            raise ValueError(f"{table.quote(columns[1], 0)} does not number the parts of an hour")
        offset += (part - 1) * step / np.nanmax(part)
    return np.where((offset >= 0) & (offset < DAY + HOUR), offset.round(), np.nan), stamp


def _localise_periods(zoning: Zoning, midnight: np.ndarray, offset: np.ndarray, series: np.ndarray) -> Instants:
    """Periods follow the clock, skipping and repeating an hour, or else count on from midnight to 23 or 25."""
    by_clock = _in_order(zoning.instants(midnight + offset), series)
    if _is_clean(by_clock, series) and not (offset[series >= 0] >= DAY).any():
        return by_clock
    start, end = (zoning.instants(midnight + days * DAY).seconds for days in (0, 1))
    counted = Instants(start + offset, start + offset, start + offset >= end)
    return counted if _is_clean(counted, series) else by_clock


def _in_order(instants: Instants, series: np.ndarray) -> Instants:
    """Of a node's two rows in the repeated hour, the one that the file has first is the earlier."""
    rows = np.flatnonzero(instants.repeated & (series >= 0))
    steps = np.diff(instants.seconds)
    newest_first = np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0)
    pairs = pd.DataFrame({"time": instants.seconds[rows], "series": series[rows]})
    second = rows[pairs.duplicated(keep="last" if newest_first else "first").to_numpy()]
    instants.seconds[second] = instants.later[second]
    return instants


def _is_clean(instants: Instants, series: np.ndarray) -> bool:
    rows = (series >= 0) & ~np.isnan(instants.seconds)
    pairs = pd.DataFrame({"time": instants.seconds[rows], "series": series[rows]})
    return not instants.skipped[rows].any() and not pairs.duplicated().any()
