"""A table of prices or loads as evenly spaced times with a column for each node."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ev_envs.data.columns import keep_rows, listed, matching, named, only
from ev_envs.data.findings import Findings
from ev_envs.data.intervals import PERIOD_LABEL, ZONE_COLUMN, find_starts, find_time_columns
from ev_envs.data.layouts import Layout, recognise
from ev_envs.data.numbers import read_numbers
from ev_envs.data.pivot import pivot
from ev_envs.data.tables import Table
from ev_envs.data.zones import as_index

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
    filtered = set(findings.dropped)
    node = named(table, node, "node") if node else layout.arguments.get("node") or _find_node(table)
    periods = [name for name in table.names if PERIOD_LABEL.fullmatch(name)]
    if a_row_a_day := len(periods) >= 23 and value is None:
        table, value = _stack(table, periods, quantity.name), quantity.name
        time = [time, table.names[-2]] if isinstance(time, str) else time
    time_columns = find_time_columns(table, time or layout.arguments.get("time"))
    names = _find_values(table, quantity, value or layout.arguments.get("price"), time_columns, node)
    values, unreadable = read_numbers(table, names, decimal)
    nodes = _node_labels(table, node) if node else pd.Categorical.from_codes(np.zeros(len(table), int), names[:1])
    valued = ~np.isnan(values).all(axis=1)
    starts = find_starts(table, time_columns, np.where(valued, nodes.codes, -1), layout, findings, **timing)

    timed = ~np.isnan(starts.seconds)
    if (wrong := starts.unreadable & valued).any():
        cells = " with ".join(table.quote(name, wrong.argmax()) for name in time_columns)
        raise ValueError(f"{cells} is not a time like the others")
    if (wrong := unreadable & timed[:, None]).any():
        row, column = np.argwhere(wrong)[0]
        raise ValueError(f"{table.quote(names[column], row)} is not a number")
    if (wrong := starts.skipped & valued).any():
        raise ValueError(f"the clocks skipped {table.quote(time_columns[0], wrong.argmax())}: is tz= the file's zone?")
    findings.drop("no time", ~timed)
    findings.drop("the clocks skipped that hour", timed & starts.skipped, expected=True)
    rows = np.flatnonzero(timed & ~starts.skipped)
    frame = pivot(table, rows, starts.seconds[rows], nodes[rows], values[rows], names, findings)
    frame = frame.set_axis(as_index(frame.index.to_numpy(float), starts.zone).rename("time"))
    frame.index.freq = frame.index[1] - frame.index[0]
    if a_row_a_day:
        findings.dropped = {why if why in filtered else f"{why} (cells)": n for why, n in findings.dropped.items()}

    frame = _without_empty(frame, quantity.name, findings)
    findings.facts |= {"zone": str(starts.zone), "minutes": (frame.index[1] - frame.index[0]).total_seconds() / 60}
    stated = " ".join(label for name in matching(table, _UNITS) for label in table.labels(name).categories)
    unit_texts = [[names[0] if node else column, stated, table.titles] for column in frame]
    return Series(frame if node else frame.set_axis(_short_names(list(frame)), axis=1), unit_texts, layout)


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
