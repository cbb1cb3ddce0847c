"""A table of prices or loads as evenly spaced times with a column for each node."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ev_envs.data.cells.columns import keep_rows, listed, matching, named, only
from ev_envs.data.cells.numbers import read_numbers
from ev_envs.data.findings import Findings
from ev_envs.data.formats.tables import Table
from ev_envs.data.layouts import Layout, recognise
from ev_envs.data.pivot import pivot
from ev_envs.data.times.intervals import PERIOD_LABEL, ZONE_COLUMN, Starts, find_starts, find_time_columns
from ev_envs.data.times.zones import as_index

_LEAST_PERIODS = 23  # columns of a table with a row a day: the hours of the shortest day
_UNITS = r"^(price )?units?$|^currency$|^单位$"
_NODES = (
    r"^(p?node|zone|area|region|hub|location|bus|country|station|site|(price|bidding|market) (area|zone)"
    r"|settlement point|节点|地区)( ?(name|code|id|名称))?$"
)


class Quantity(NamedTuple):
    """What is read: its name, which is also its argument, and how its columns are recognised."""

    name: str
    words: str
    but: str
    layouts: Sequence[Layout]


class Series(NamedTuple):
    """Values as they stand in the file, with the texts that may state each column's unit, the nearest first."""

    values: pd.DataFrame
    unit_texts: list[list[str]]
    layout: Layout


class _Columns(NamedTuple):
    times: list[str]
    values: list[str]
    node: str | None


def read_series(
    table: Table,
    quantity: Quantity,
    findings: Findings,
    *,
    time: str | Sequence[str] | None,
    value: str | Sequence[str] | None,
    node: str | None,
    where: Mapping[str, object] | None,
    decimal: str | None,
    **timing: Any,
) -> Series:
    """`timing` is what `find_starts` takes."""
    layout = recognise(table, quantity.layouts)
    findings.facts |= {"format": table.form, "layout": layout.name, "rows": len(table)}
    findings.note(table.warning)
    table = keep_rows(table, {**layout.where, **(where or {})}, findings)
    reasons_by_row = set(findings.dropped)

    node = named(table, node, "node") if node else layout.arguments.get("node") or _find_node(table)
    periods = [name for name in table.names if PERIOD_LABEL.fullmatch(name)]
    has_a_row_a_day = len(periods) >= _LEAST_PERIODS and value is None
    if has_a_row_a_day:
        table = _stack(table, periods, quantity.name)
        value = quantity.name
        time = [time, "period"] if isinstance(time, str) else time
    time_columns = find_time_columns(table, time or layout.arguments.get("time"))
    value_columns = _find_values(table, quantity, value or layout.arguments.get("price"), time_columns, node)
    columns = _Columns(time_columns, value_columns, node)

    frame = _read_rows(table, columns, layout, findings, decimal, timing)
    if has_a_row_a_day:
        findings.dropped = {
            why if why in reasons_by_row else f"{why} (cells)": n for why, n in findings.dropped.items()
        }
    frame = _without_empty(frame, quantity.name, findings)
    unit_texts = _unit_texts(table, columns, frame)
    if not node:
        frame.columns = _short_names(list(frame))
    return Series(frame, unit_texts, layout)


def _read_rows(
    table: Table, columns: _Columns, layout: Layout, findings: Findings, decimal: str | None, timing: Mapping[str, Any]
) -> pd.DataFrame:
    """The values by the start of their interval, with a column for each node."""
    values, unreadable = read_numbers(table, columns.values, decimal)
    has_value = ~np.isnan(values).all(axis=1)
    if columns.node:
        nodes = _node_labels(table, columns.node)
    else:
        nodes = pd.Categorical.from_codes(np.zeros(len(table), int), columns.values[:1])
    starts = find_starts(table, columns.times, np.where(has_value, nodes.codes, -1), layout, findings, **timing)
    _refuse_bad_cells(table, columns, starts, has_value, unreadable)

    has_time = ~np.isnan(starts.seconds)
    findings.drop("no time", ~has_time)
    findings.drop("the clocks skipped that hour", has_time & starts.skipped, expected=True)
    rows = np.flatnonzero(has_time & ~starts.skipped)
    frame = pivot(table, rows, starts.seconds[rows], nodes[rows], values[rows], columns.values, findings)

    frame.index = as_index(frame.index.to_numpy(float), starts.zone).rename("time")
    interval = frame.index[1] - frame.index[0]
    frame.index.freq = interval
    findings.facts |= {"zone": str(starts.zone), "minutes": interval.total_seconds() / 60}
    return frame


def _refuse_bad_cells(
    table: Table, columns: _Columns, starts: Starts, has_value: np.ndarray, unreadable_values: np.ndarray
) -> None:
    if (wrong := starts.unreadable & has_value).any():
        cells = " with ".join(table.quote(name, wrong.argmax()) for name in columns.times)
        raise ValueError(f"{cells} is not a time like the others")
    has_time = ~np.isnan(starts.seconds)
    if (wrong := unreadable_values & has_time[:, None]).any():
        row, column = np.argwhere(wrong)[0]
        raise ValueError(f"{table.quote(columns.values[column], row)} is not a number")
    if (wrong := starts.skipped & has_value).any():
        raise ValueError(f"the clocks skipped {table.quote(columns.times[0], wrong.argmax())}: is tz= the file's zone?")


def _unit_texts(table: Table, columns: _Columns, frame: pd.DataFrame) -> list[list[str]]:
    stated = " ".join(label for name in matching(table, _UNITS) for label in table.labels(name).categories)
    headings = [columns.values[0] if columns.node else name for name in frame]
    return [[heading, stated, table.titles] for heading in headings]


def _without_empty(frame: pd.DataFrame, what: str, findings: Findings) -> pd.DataFrame:
    """Leave out the empty columns, and count the others' gaps."""
    empty = frame.isna().all().to_numpy()
    if empty.all():
        raise ValueError(f"it has no {what}s in {listed(list(frame))}")
    if empty.any():
        findings.note(f"columns left out, as they are empty: {listed(list(frame.columns[empty]))}")
    missing = frame.loc[:, ~empty].isna()
    findings.facts["gaps"] = gaps = int(missing.to_numpy().sum())
    if gaps:
        first = missing.any(axis=1).idxmax()
        findings.note(f"{gaps:,} of {missing.size:,} {what}s are missing (empty cells or no row), first at {first}")
    return frame.loc[:, ~empty]


def _find_node(table: Table) -> str | None:
    named_so = matching(table, _NODES)
    varying = [name for name in named_so if len(table.labels(name).categories) > 1]
    if not varying:
        return next(iter(named_so), None)
    return only(
        table, [name for name in varying if not re.search("(?i)id$|code$", name)] or varying, "the node", "node"
    )


def _node_labels(table: Table, node: str) -> pd.Categorical:
    """Several of PJM's nodes can share a name; those get their id after it."""
    labels = table.labels(node)
    for ids in matching(table, "^pnode id$"):
        pairs = pd.DataFrame({"name": labels, "id": table.labels(ids)})
        if (shared := pairs.groupby("name", observed=True).id.transform("nunique") > 1).any():
            names = pairs.name.astype(str).where(~shared, pairs.name.astype(str) + " " + pairs.id.astype(str))
            return pd.Categorical(names, names.unique())
    return labels


def _stack(table: Table, periods: list[str], name: str) -> Table:
    """From a column for each period of the day to a row for each."""
    by_period = [i for i, own in enumerate(table.names) if own in periods]
    others = [i for i, own in enumerate(table.names) if own not in periods and own.lower() not in (name, "period")]
    cells = table.cells.iloc[np.arange(len(table)).repeat(len(by_period)), others].copy()
    cells["period"] = np.tile([table.names[i] for i in by_period], len(table))
    cells["value"] = table.cells.iloc[:, by_period].to_numpy(object).ravel()
    names = [*(table.names[i] for i in others), "period", name]
    dates = [line for line in table.titles.splitlines() if re.fullmatch(r"[\d./-]{8,10}", line)]
    if len(dates) == 1 and not matching(table, "date|day|datum|日期"):  # a file a day
        cells.insert(0, "date", dates[0])
        names.insert(0, "date")
    return dataclasses.replace(table, cells=cells, names=names)


def _find_values(
    table: Table, quantity: Quantity, given: str | Sequence[str] | None, times: list[str], node: str | None
) -> list[str]:
    if given:
        names = [named(table, name, quantity.name) for name in ([given] if isinstance(given, str) else given)]
    else:
        rest = [name for name in matching(table, "", f"{ZONE_COLUMN}|{_UNITS}") if name not in (*times, node)]
        names = [name for name in matching(table, quantity.words, quantity.but) if name in rest]
        if node and len(names) > 1:
            names = [name for name in names if any(table.labels(name).categories)]
        names = names or rest * (len(rest) == 1)
    if node or not names:
        return [only(table, names, f"the {quantity.name}", quantity.name)]
    return list(dict.fromkeys(names))


def _short_names(names: list[str]) -> list[str]:
    """Without a unit in brackets and what follows it."""
    short = [re.sub(r"\s*[\[(][^\[(]*(Wh|\b[kM]W\b).*", "", name, flags=re.IGNORECASE) for name in names]
    return short if all(short) and len(set(short)) == len(short) else names
