"""Put rows of times, nodes and values on an even grid."""

import numpy as np
import pandas as pd

from ev_envs.data.findings import Findings
from ev_envs.data.formats.archives import MAX_CELLS
from ev_envs.data.formats.tables import Table

_COARSER_STEPS = (900, 1800, 3600)
_RUN = 12


def pivot(
    table: Table,
    rows: np.ndarray,
    seconds: np.ndarray,
    nodes: pd.Categorical,
    values: np.ndarray,
    names: list[str],
    findings: Findings,
) -> pd.DataFrame:
    """Values [interval, node] by the intervals' starts in seconds."""
    times = np.unique(seconds)
    if times.size < 2:
        raise ValueError("it has fewer than two times")
    steps = np.diff(times)
    step = steps.min()
    if not 300 <= step <= 3600 or (steps % step).any():
        late = 1 + (steps.argmin() if step != pd.Series(steps).mode()[0] else (steps % step).argmax())
        odd = rows[seconds == times[late]][0]
        raise ValueError(f"its times are not evenly spaced by 5 to 60 minutes: see row {table.cells.index[odd]}")
    nodes = nodes.remove_unused_categories()
    n_nodes, place = len(nodes.categories), ((seconds - times[0]) // step).astype(np.int64)
    if (place.max() + 1) * n_nodes * len(names) > MAX_CELLS:
        raise ValueError(f"its times and nodes span over {MAX_CELLS:,} values: is a year mistyped?")

    valued = np.flatnonzero(~np.isnan(values).all(axis=1))
    cell = place[valued] * n_nodes + nodes.codes[valued]
    grid = np.full(((place.max() + 1) * n_nodes, len(names)), np.nan)
    grid[cell[::-1]] = values[valued[::-1]]
    if (differs := ~np.isclose(grid[cell], values[valued], 0, 0, equal_nan=True).all(axis=1)).any():
        node = nodes[valued[differs.argmax()]]
        both = table.cells.index[rows[valued[cell == cell[differs.argmax()]]]]
        raise ValueError(
            f"rows {both[0]} and {both[-1]} give two different values for {node} at one time: "
            "name a column that tells them apart as node= or in where=, or check tz="
        )
    findings.drop("the same as an earlier row", pd.Series(cell).duplicated().to_numpy())
    grid = grid.reshape(place.max() + 1, -1)
    if split := sum(_split_longer(grid[:, column], step) for column in np.flatnonzero(np.isnan(grid).any(axis=0))):
        findings.note(f"{split:,} intervals are longer than {step / 60:g} minutes and are split into equal ones")
    return pd.DataFrame(
        grid, times[0] + step * np.arange(len(grid)), names if len(names) > 1 else list(nodes.categories)
    )


def _split_longer(values: np.ndarray, step: float) -> int:
    """Markets have moved from hours to quarters: a long run of wider steps is of longer intervals, not of gaps."""
    places = np.flatnonzero(~np.isnan(values))
    steps = np.diff(places, prepend=0)[1:]
    run = np.cumsum(np.diff(steps, prepend=0) != 0)
    longer = np.flatnonzero((steps > 1) & np.isin(steps * step, _COARSER_STEPS) & (np.bincount(run)[run] >= _RUN))
    for later in range(1, steps[longer].max(initial=0)):
        first = places[longer[steps[longer] > later]]
        values[first + later] = values[first]
    if longer.size and longer[-1] == steps.size - 1:
        values[places[-1] : places[-1] + steps[-1]] = values[places[-1]]
    return longer.size
