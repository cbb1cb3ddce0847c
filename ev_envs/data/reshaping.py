"""Known exports whose rows must be tidied before they are a table of times and values."""

import dataclasses
import re

import pandas as pd

from ev_envs.data.formats.headers import BLOCK_COLUMN
from ev_envs.data.formats.tables import Table
from ev_envs.data.layouts import SOLAR, recognise

_PVGIS_TIME = r"^(\d{4})(\d\d)(\d\d):(\d\d)\d\d$"
_BLOCK_HEADING = r"(?i)\b(delivered|received)\s+time period"


def reshaped(table: Table) -> Table:
    """The table itself, unless it is such an export."""
    if re.search(_BLOCK_HEADING, table.names[0]):
        return _from_blocks_by_direction(table)
    if table.names.count("time") == 1 and re.match(_PVGIS_TIME, table.text("time", 1)[0].as_py()):
        return _from_pvgis(table)
    if recognise(table, SOLAR).name == "renewables.ninja" and table.names.count("time") == 1:
        return _with_times(
            table, table.text("time").to_pandas().str.replace(r"( \d\d?:\d\d(:\d\d)?)$", r"\1Z", regex=True)
        )
    return table


def _from_pvgis(table: Table) -> Table:
    """PVGIS stamps each hour with the minute at which its satellite passed, and ends with a legend."""
    times = table.text("time").to_pandas()
    hours_in_utc = times.str.replace(_PVGIS_TIME, r"\1-\2-\3 \4:00Z", regex=True)
    return _with_times(table, hours_in_utc).select(times.str.match(r"\d").to_numpy())


def _with_times(table: Table, times: pd.Series) -> Table:
    cells = table.cells.copy()
    cells.isetitem(table.names.index("time"), times.to_numpy())
    return dataclasses.replace(table, cells=cells)


def _from_blocks_by_direction(table: Table) -> Table:
    """Southern California Edison gives each day a block of energy delivered and one of energy received."""
    first_cells = pd.Series([table.names[0], *table.text(table.names[0]).to_pylist()])
    directions = first_cells.str.extract(_BLOCK_HEADING)[0]
    if BLOCK_COLUMN in table.names:  # the first header's repeats are gone
        blocks = pd.Series(["", *table.text(BLOCK_COLUMN).to_pylist()])
        directions[blocks != blocks.shift()] = directions[0]
    directions = directions.ffill().str.lower()
    renamed = dataclasses.replace(table, names=["time period", *table.names[1:]])
    return renamed.with_column("flow", directions[1:].to_numpy()).select(first_cells[1:].str.match(r"\d").to_numpy())
