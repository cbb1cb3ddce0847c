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
_OF_MAKING = re.compile(r"(?i)(updat|creat|export|publi|generat|print|emisi|download)\D{0,20}$")


def period_columns(table: Table) -> list[str]:
    """The columns of a table that has one for each period of the day; none for any other table."""
    periods = [name for name in table.names if PERIOD_LABEL.fullmatch(name)]
    return periods if len(periods) >= LEAST_PERIODS else []


def with_dates(table: Table) -> Table:
    """A part with a column of dates, if it is of one day and has none: the date in its titles, or else `ANY_DAY`."""
    table = dataclasses.replace(table, names=[_as_period(name) for name in table.names])
    periods = period_columns(table)
    others = [name for name in table.names if name not in periods and table.names.count(name) == 1]
    if not periods and len(table) not in DAY_LENGTHS:
        return table
    if matching(table, DATE_WORDS, "ahead|(of|the) day") or any(
        kind_of(table, name) in ("date", "datetime") for name in others
    ):
        return table
    date = _date_in_titles(table.titles)
    if periods:
        if len(others) == 1 and any(kilo_factor(label, energy=True) for label in table.labels(others[0]).categories):
            table = _turn(table, others[0], periods)
        return table.with_column("date", date) if date else table
    has_hours = matching(table, PERIOD_WORDS) or any(kind_of(table, name) == "clock" for name in others)
    if len(table.names) == 1:
        table = table.with_column("period", np.arange(len(table)))
    elif not has_hours:
        counting = table.text(table.names[0]).to_pylist()
        if counting not in ([str(number + base) for number in range(len(table))] for base in (0, 1)):
            return table
        table = dataclasses.replace(table, names=["period", *table.names[1:]])
    return table.with_column("date", ANY_DAY)


def stack_periods(table: Table, periods: list[str], name: str) -> Table:
    """From a column for each period of the day to a row for each, with the values in the column `name`."""
    by_period = [i for i, own in enumerate(table.names) if own in periods]
    others = [i for i, own in enumerate(table.names) if own not in periods and own.lower() not in (name, "period")]
    cells = table.cells.iloc[np.arange(len(table)).repeat(len(by_period)), others].copy()
    cells["period"] = np.tile([table.names[i] for i in by_period], len(table))
    cells["value"] = table.cells.iloc[:, by_period].to_numpy(object).ravel()
    return dataclasses.replace(table, cells=cells, names=[*(table.names[i] for i in others), "period", name])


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
    by_period = [i for i, own in enumerate(table.names) if own in periods]
    cells = pd.DataFrame(table.cells.iloc[:, by_period].to_numpy(object).T, range(1, len(by_period) + 1))
    turned = dataclasses.replace(table, cells=cells, names=table.text(headings).to_pylist())
    return turned.with_column("period", [table.names[i] for i in by_period])
