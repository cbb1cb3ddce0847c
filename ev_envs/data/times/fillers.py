"""Values in the hour that the clocks skip: they fill a day of 24 rows, or else the zone is wrong."""

import numpy as np

from ev_envs.data.findings import Findings
from ev_envs.data.formats.tables import Table
from ev_envs.data.times.clocks import DAY, HOUR
from ev_envs.data.times.intervals import Starts
from ev_envs.data.times.zones import offsets_at

_ROUNDING = 0.0051  # of a mean that is written with two decimals
_NEIGHBOURS = (-4, -2, -1, 1, 2, 4)  # a period or an hour away


def without_fillers(
    table: Table, times: list[str], starts: Starts, values: np.ndarray, findings: Findings, *, has_fixed_columns: bool
) -> Starts:
    """`starts`, in which each filler is marked as skipped. A value that may be a real one is an error.

    In a table with a column for each period, 0 or a neighbour's value is a filler. In any table, the mean of the hours
    before and after is one.
    """
    rows = np.flatnonzero(starts.skipped & ~np.isnan(values).all(axis=1))
    if not rows.size:
        return starts
    first_column = values[:, 0]

    def at(places: np.ndarray) -> np.ndarray:
        return first_column[places.clip(0, len(table) - 1)]

    def is_mean(places: np.ndarray) -> np.ndarray:
        return np.abs((at(places - 1) + at(places + 1)) / 2 - at(places)) <= _ROUNDING

    def cells(row: int) -> str:
        return " with ".join(table.quote(name, row) for name in times)

    winter = int(offsets_at(starts.seconds[rows[:1]] - DAY, starts.zone)[0])
    hours, minutes = divmod(abs(winter) // 60, 60)
    standard_time = f"tz='{'-' if winter < 0 else '+'}{hours:02d}:{minutes:02d}'"
    other_reading = f"only if its publisher says that it keeps one offset all year, give {standard_time}"
    is_hourly = (starts.seconds[rows] - starts.seconds[rows - 1] == HOUR).all()
    if is_hourly and (is_mean(rows - 1) & ~is_mean(rows)).all():  # ISO New England fills the hour ending 2
        findings.note(
            f"{cells(rows[0] - 1)} is the mean of its neighbours on the short day, so it is left out as a filler"
        )
        seconds, skipped = starts.seconds.copy(), starts.skipped.copy()
        seconds[rows] = seconds[rows - 1]
        skipped[rows], skipped[rows - 1] = False, True
        return starts._replace(seconds=seconds, skipped=skipped)

    neighbours = (rows[:, None] + _NEIGHBOURS).clip(0, len(table) - 1)
    is_copy = ((at(neighbours) == at(rows)[:, None]) & ~starts.skipped[neighbours]).any(axis=1)
    is_filler = has_fixed_columns & (is_copy | (at(rows) == 0))
    is_filler |= is_hourly & is_mean(rows) & ~is_mean(rows - 1)
    if not is_filler.all():
        raise ValueError(
            f"the clocks skipped {cells(rows[0])}: is tz= the file's zone? Then that row only fills the short day, "
            f"so empty its value; {other_reading}"
        )
    findings.note(
        f"the clocks skipped {cells(rows[0])}, whose value looks like a filler and is left out; {other_reading}"
    )
    return starts
