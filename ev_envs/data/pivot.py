"""Put rows of times, nodes and values on an even grid."""

import numpy as np
import pandas as pd

from ev_envs.data.cells.columns import listed
from ev_envs.data.findings import Findings
from ev_envs.data.formats.archives import MAX_CELLS
from ev_envs.data.formats.headers import is_value
from ev_envs.data.formats.tables import Table
from ev_envs.data.groups import how_to_leave_out
from ev_envs.data.times.grids import on_even_grid

_DOUBLED_SHARE = 0.4  # of a node's rows that repeat an earlier one's time, if it has two rows for nearly each


def pivot(
    table: Table,
    rows: np.ndarray,
    seconds: np.ndarray,
    nodes: pd.Categorical,
    values: np.ndarray,
    names: list[str],
    findings: Findings,
    end_after: float = 0.0,
) -> pd.DataFrame:
    """Values [interval, node] by the intervals' starts in seconds. `end_after` is that of `Starts`."""
    times, first_rows, place = np.unique(seconds, return_index=True, return_inverse=True)
    if times.size < 2:
        raise ValueError("it has fewer than two times: give more of the series, or another column as time=")
    nodes = nodes.remove_unused_categories()
    n_nodes = len(nodes.categories)
    if times.size * n_nodes * len(names) > MAX_CELLS:
        raise ValueError(f"its times and nodes span over {MAX_CELLS:,} values: pick some nodes with where=")

    valued = np.flatnonzero(~np.isnan(values).all(axis=1))
    cell = place[valued] * n_nodes + nodes.codes[valued]
    grid = np.full((times.size * n_nodes, len(names)), np.nan)
    grid[cell[::-1]] = values[valued[::-1]]
    is_repeat = pd.Index(cell).duplicated()
    is_kept = np.ones(n_nodes, bool)
    if is_repeat.any():
        differs = ~np.isclose(grid[cell], values[valued], 0, 0, equal_nan=True).all(axis=1)
        is_kept = _settle_repeats(table, rows[valued], cell, nodes[valued], differs, names, findings)

    has_row = np.zeros((times.size, n_nodes), bool)
    has_row[place, nodes.codes] = True
    frame = pd.DataFrame(grid.reshape(times.size, -1), times + end_after, names if len(names) > 1 else nodes.categories)
    frame = frame.loc[:, is_kept.repeat(len(names))]
    has_row = has_row[:, is_kept].repeat(len(names), axis=1)
    return on_even_grid(frame, has_row, bool(end_after), findings, lambda time: table.place(rows[first_rows[time]]))


def _settle_repeats(
    table: Table,
    rows: np.ndarray,
    cell: np.ndarray,
    nodes: pd.Categorical,
    differs: np.ndarray,
    names: list[str],
    findings: Findings,
) -> np.ndarray:
    """Which nodes to keep, of rows among which some have the time and the node, or `cell`, of an earlier one.

    Equal ones merge. Others are an error, unless only some nodes are two series under one name: those are left out.
    """
    n_nodes = len(nodes.categories)
    repeats_own_part = pd.DataFrame({"cell": cell, "part": table.part_numbers[rows]}).duplicated().to_numpy()
    n_rows = np.bincount(nodes.codes, minlength=n_nodes)
    is_doubled = np.bincount(nodes.codes, repeats_own_part, n_nodes) >= _DOUBLED_SHARE * n_rows
    left_out = is_doubled & (np.bincount(nodes.codes, differs, n_nodes) > 0)
    if is_doubled.all():
        left_out[:] = False

    is_kept = ~left_out[nodes.codes]
    if (conflicts := differs & is_kept).any():
        later = conflicts.argmax()
        earlier = (cell == cell[later]).argmax()
        pair = table.select(np.isin(np.arange(len(table)), rows[[earlier, later]]))
        raise ValueError(f"{_describe_conflict(pair, nodes[later], names)}: {_remedy(pair, names)}")
    if left_out.any():
        findings.drop("its node has two rows for each time", ~is_kept, expected=True)
        doubled = listed(sorted(nodes.categories[left_out]))
        findings.note(f"nodes left out, as they have two rows for each time, which differ: {doubled}")
    findings.drop("the same as an earlier row", repeats_own_part & is_kept)
    findings.drop("also in another part", pd.Index(cell).duplicated() & ~repeats_own_part & is_kept, expected=True)
    return ~left_out


def _describe_conflict(pair: Table, node: str, names: list[str]) -> str:
    column = next((name for name in names if len(pair.text(name).unique()) > 1), names[0])
    rows = f"{pair.place(0)} and {pair.place(1)}"
    if not pair.parts[0]:
        rows = f"rows {pair.cells.index[0]} and {pair.cells.index[1]}"
    values = " and ".join(pair.text(column).to_pylist())
    return f"{rows} give two different values for {column if len(names) > 1 else node} at one time, {values}"


def _remedy(pair: Table, names: list[str]) -> str:
    """What to do about two rows in conflict: best, a column of words that tells them apart."""
    others = {name: pair.text(name).to_pylist() for name in pair.names if pair.names.count(name) == 1}
    labels = [
        name
        for name, (one, other) in others.items()
        if name not in names and one != other and not (is_value(one) and is_value(other))
    ]
    if labels:
        return f"they differ in {listed(labels)}, so give such a column as node= or in where="
    if len(set(pair.part_numbers)) > 1:
        return how_to_leave_out(pair.parts)
    return "name a column that tells them apart as node= or in where=, or check tz="
