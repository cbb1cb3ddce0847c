"""Tables that lay a day out in their own way: a column an hour, the date in the title, or no date at all."""

import dataclasses
import re

import numpy as np
import pandas as pd

from ev_envs.data.cells.columns import matching
from ev_envs.data.cells.units import kilo_factor
from ev_envs.data.formats.headers import DAY_LENGTHS, LEAST_PERIODS, is_value
from ev_envs.data.formats.tables import Table
from ev_envs.data.times.clocks import kind_of
from ev_envs.data.times.intervals import DATE_WORDS, PERIOD_LABEL, PERIOD_WORDS

ANY_DAY = "1970-01-01"
"""The date that a day's prices or loads get if they have none. An env plays such a day every day."""

_QUARTER = re.compile(r"H(\d\d?)Q([1-4])")
# A date with a time after it, or with such words before it, says when the file was made.
_TITLE_DATE = re.compile(r"(?<![\d./-])(\d{4}[./-]\d\d?[./-]\d\d?|\d\d?[./-]\d\d?[./-]\d{4})(?![\d./]|\W{1,3}\d\d?:)")
_NAME_DATE = re.compile(r"(?<!\d)(20\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)(?!\d)")
_OF_MAKING = re.compile(r"(?i)(updat|creat|export|publi|generat|print|emisi|download)\D{0,20}$")


def period_columns(table: Table) -> list[str]:
    """The columns of a table that has one for each period of the day; none for any other table."""
    periods = [name for name in table.names if PERIOD_LABEL.fullmatch(name)]
    return periods if len(periods) >= LEAST_PERIODS else []


def with_dates(table: Table) -> Table:
    """A part with a column of dates, if it is of one day and has none.

    The date is the one in its titles, or in its name if it is one of several parts, or else `ANY_DAY`.
    """
    table = dataclasses.replace(table, names=[_as_period(name) for name in table.names])
    periods = period_columns(table)
    others = [name for name in table.names if name not in periods and table.names.count(name) == 1]
    if matching(table, DATE_WORDS, "ahead|(of|the) day"):
        return table
    if any(kind_of(table, name) in ("date", "datetime") for name in others if not _has_unit(name)):
        return table
    date = _date_in_titles(table.titles) or _date_in_name(table.parts[0])
    if periods:
        is_one_day = len(table) == 1
        if len(others) == 1 and any(map(_has_unit, table.labels(others[0]).categories)):
            table = _turn(table, others[0], periods)
    else:
        is_one_day = len(table) in DAY_LENGTHS and not _counts_more_hours(table)
        if not matching(table, PERIOD_WORDS) and not any(kind_of(table, name) == "clock" for name in others):
            if not is_one_day or not (len(table.names) == 1 or _counts_rows(table)):
                return table
            table = _with_periods(table)
    return table.with_column("date", date or ANY_DAY) if date or is_one_day else table


def stack_periods(table: Table, periods: list[str], name: str) -> Table:
    """From a column for each period of the day to a row for each, with the values in the column `name`."""
    by_period = [i for i, heading in enumerate(table.names) if heading in periods]
    others = [
        i for i, heading in enumerate(table.names) if heading not in periods and heading.lower() not in (name, "period")
    ]
    cells = table.cells.iloc[np.arange(len(table)).repeat(len(by_period)), others].copy()
    cells["period"] = np.tile([table.names[i] for i in by_period], len(table))
    cells["value"] = table.cells.iloc[:, by_period].to_numpy(object).ravel()
    return dataclasses.replace(table, cells=cells, names=[*(table.names[i] for i in others), "period", name])


def _has_unit(heading: str) -> bool:
    return bool(kilo_factor(heading, energy=True) or kilo_factor(heading, energy=False))


def _counts_more_hours(table: Table) -> bool:
    """Whether a column of hours runs on past a day, so that 48 rows are two days and not half hours."""
    hours = [table.labels(name).categories for name in matching(table, "^(hours?|hr|h)$")]
    return any(pd.to_numeric(labels, errors="coerce").max() > 24 for labels in hours)


def _counts_rows(table: Table) -> bool:
    """Whether the first column only numbers the rows."""
    first = table.text(table.names[0]).to_pylist()
    return any(first == [str(number + base) for number in range(len(table))] for base in (0, 1))


def _with_periods(table: Table) -> Table:
    if len(table.names) == 1:
        return table.with_column("period", np.arange(len(table)))
    return dataclasses.replace(table, names=["period", *table.names[1:]])


def _date_in_name(name: str) -> str | None:
    dates = {"-".join(found) for found in _NAME_DATE.findall(name.rpartition("/")[2])}
    return dates.pop() if len(dates) == 1 else None


def _as_period(name: str) -> str:
    """`H2Q1` is the fifth quarter of an hour."""
    found = _QUARTER.fullmatch(name)
    return str(4 * (int(found[1]) - 1) + int(found[2])) if found else name


def _date_in_titles(titles: str) -> str | None:
    alone = [line for line in titles.splitlines() if is_value(line) and re.fullmatch(r"[\d./-]{8,10}", line)]
    within = [found[1] for found in _TITLE_DATE.finditer(titles) if not _OF_MAKING.search(titles[: found.start()])]
    dates = set(alone or within)
    return dates.pop() if len(dates) == 1 else None


def _turn(table: Table, headings: str, periods: list[str]) -> Table:
    """A table whose rows are quantities, each with its unit, as one whose columns are."""
    by_period = [i for i, heading in enumerate(table.names) if heading in periods]
    cells = pd.DataFrame(
        table.cells.iloc[:, by_period].to_numpy(object).T, table.cells.index[:1].repeat(len(by_period))
    )
    turned = dataclasses.replace(table, cells=cells, names=table.text(headings).to_pylist())
    return turned.with_column("period", [table.names[i] for i in by_period])
