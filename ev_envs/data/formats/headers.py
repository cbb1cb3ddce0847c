"""Tell a table's header from the titles above it and the data below it."""

import itertools
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ev_envs.data.findings import NothingToReadError

HEAD_ROWS = 200
DAY_LENGTHS = (24, 48, 96)  # rows of a table that holds one day
YEAR_LENGTHS = tuple(n_days * rows for n_days in (365, 366) for rows in DAY_LENGTHS)
BLOCK_COLUMN = "table"  # says of each row which of a file's tables it is in, if the header comes several times
LEAST_PERIODS = 23  # columns of a table with a column an hour: the hours of the shortest day

# Digits, with no letters but those that times have.
_WORDS = r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun"
_VALUE = re.compile(
    rf"(?=.*\d)(?!.*[;|\t])(?:[\W\d_年月日]|(?:{_WORDS})[a-z]*+|[ap]m|utc|gmt|[a-z]{{0,3}}t|[ez])*+", re.IGNORECASE
)
_PLAIN_NUMBER = re.compile(r"\s*[+-]?[0-9]{1,20}(\.[0-9]{0,20})?([eE][+-]?[0-9]{1,2})?\s*")
_UNIT = re.compile(r"[(\[].*[)\]]|(\S{1,5} ?/ ?)?[kMG]?Wh?(, .*)?|mph|km/h|m/s|s|secs?|h|min", re.IGNORECASE)


class Parts(NamedTuple):
    """The first fields of a `Table`."""

    cells: pd.DataFrame
    names: list[str]
    form: str
    titles: str


def find_header(rows: list[list[str]]) -> tuple[int, list[str], str]:
    """From a file's first rows: the index of the first row of data, the columns' names, and the titles.

    Without a header, the names are empty.
    """
    filled = [row for row in rows if sum(map(bool, row)) > 1]
    if not filled:
        return _header_of_one_column(rows)
    if (periods := _find_row_of_periods(rows)) is not None:
        return periods + 1, rows[periods], _titles(rows[:periods])
    later = filled[len(filled) // 2 :]
    width = max(map(len, later), default=0)
    lengths = list(map(len, rows))
    rows = [row + [""] * (width - len(row)) for row in rows]
    columns = [i for i in range(width) if 2 * sum(is_value(row[i]) for row in later if i < len(row)) >= len(later)]
    if not columns:
        raise NothingToReadError("it has no rows of numbers or times under a header")

    def texts(row: list[str]) -> int:
        return sum(len(row[i]) > 0 and not is_value(row[i]) for i in columns)

    def values(row: list[str]) -> int:
        return sum(is_value(row[i]) for i in columns)

    def is_data(row: list[str]) -> bool:
        return not texts(row) and values(row) >= min(max(len(columns) / 2, 2), len(columns))

    data = next((i for i, row in enumerate(rows) if is_data(row)), len(rows))
    named = [i for i in range(data) if texts(rows[i]) and sum(map(bool, rows[i])) > 1 and not _is_units(rows[i])]
    named = [i for i in named if not rows[i][0].startswith("# ")] or named  # comments may have commas too
    if not named:
        last = max(i for row in later for i, cell in enumerate(row) if cell)
        return data, [""] * (last + 1), _titles(rows[:data])
    header = max(named, key=lambda i: (texts(rows[i]) + values(rows[i]), texts(rows[i]), len(set(rows[i])), i))
    start, names = header + 1, rows[header]
    if start < len(rows) and _is_units(rows[start]):
        names = [f"{name} {unit}".strip() for name, unit in zip(names, rows[start], strict=False)]
        start += 1
    while start < data and not values(rows[start]) and sum(map(bool, rows[start])) < 2:
        start += 1
    titles = _titles(rows[:header] + rows[header + 1 : start])
    return start, names[: lengths[header]], titles


def _header_of_one_column(rows: list[list[str]]) -> tuple[int, list[str], str]:
    """One column is a table only if it is one day's numbers, or so long that it may be a year's."""
    cells = ["".join(row) for row in rows]
    values = [i for i, cell in enumerate(cells) if is_value(cell)]
    if len(values) not in DAY_LENGTHS and len(values) < HEAD_ROWS / 2:
        raise NothingToReadError("it has no rows of two columns or more with numbers or times")
    start = values[0]
    heading = next((cell for cell in reversed(cells[:start]) if cell), "")
    return start, [heading if cell else "" for cell in rows[start]], _titles(rows[:start])


def _find_row_of_periods(rows: list[list[str]]) -> int | None:
    """A header that only counts a day's hours would pass for data. It is the first wide row.

    Only times of day may have headings before them: a row of data may count up too.
    """
    first = next((i for i, row in enumerate(rows) if sum(map(bool, row)) >= LEAST_PERIODS), None)
    if first is None:
        return None
    cells = [cell for cell in rows[first] if cell]
    if rows[first][0]:
        clocks = list(itertools.dropwhile(lambda cell: not is_value(cell), cells))
        is_in_order = len(clocks) >= LEAST_PERIODS and len(set(clocks)) == len(clocks)
        return first if is_in_order and all(re.fullmatch(r"\d\d?:\d\d", cell) for cell in clocks) else None
    counts = any(cells == [str(number + base) for number in range(len(cells))] for base in (0, 1))
    return first if counts or all(re.fullmatch(r"\d\d?:\d\d(:00)?|H\d+Q\d", cell) for cell in cells) else None


def under_header(cells: pd.DataFrame, names: list[str], form: str, titles: str) -> Parts:
    """The cells without blank rows, and without columns that have neither a name nor a value."""
    blank = np.arange(len(cells))
    for column in cells:
        blank = blank[[isinstance(cell, str) and not cell.strip() for cell in cells[column].to_numpy()[blank]]]
    if blank.size:
        cells = cells.drop(cells.index[blank])
    if cells.empty:
        raise NothingToReadError("it has no rows under its header")
    cells, blocks = _without_later_headers(cells, names, titles)
    for column in cells.columns[len(names) :]:
        if (row := _first_filled(cells[column])) is not None:
            cell = cell_text(cells[column].loc[row])[:50]
            raise ValueError(
                f"row {row} has more cells than the header's {len(names)}, such as {cell!r}: "
                "name that column, or put quotes around the cell that holds a separator"
            )
    kept = [i for i, name in enumerate(names[: cells.shape[1]]) if name or _first_filled(cells[i]) is not None]
    if len(kept) == 1 and len(cells) not in (*DAY_LENGTHS, *YEAR_LENGTHS):
        raise NothingToReadError(
            f"its one column has {len(cells):,} rows and no times, but a day has 24, 48 or 96, and a year 8,760 or "
            "two or four times as many"
        )
    cells, names = cells[kept], [names[i] or f"column {i + 1}" for i in kept]
    if blocks is not None and BLOCK_COLUMN not in names:
        cells, names = cells.assign(block=blocks), [*names, BLOCK_COLUMN]
    return Parts(cells, names, form, titles)


def _without_later_headers(
    cells: pd.DataFrame, names: list[str], titles: str
) -> tuple[pd.DataFrame, np.ndarray | None]:
    """Where the titles and the header come again, the rows of data alone, and which table each is in."""
    title_lines = [line for line in titles.splitlines() if line]
    if not title_lines or len(names) < 2 or not names[0]:
        return cells, None
    headers = np.flatnonzero((cells[0].to_numpy() == names[0]) & (cells[1].to_numpy() == names[1]))
    headers = headers[headers >= len(title_lines)]
    first_titles = cells[0].to_numpy()[headers - len(title_lines)]
    if not headers.size or not all(str(cell)[:4] and title_lines[0].startswith(str(cell)[:4]) for cell in first_titles):
        return cells, None
    is_data = np.ones(len(cells), bool)
    is_data[headers[:, None] - np.arange(len(title_lines) + 1)] = False
    numbers = np.searchsorted(headers, np.flatnonzero(is_data)) + 1
    return cells[is_data], np.char.add("table ", numbers.astype(str))


def _first_filled(column: pd.Series) -> int | None:
    filled = column[column.to_numpy() != ""]
    return next((row for row, cell in filled.items() if str(cell).strip()), None)


def cell_text(cell: Any) -> str:
    """A typed cell as a spreadsheet would show it."""
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    return text.encode(errors="replace").decode()


def plain_numbers(texts: Iterable[str | None]) -> np.ndarray:
    """NaN for what is no plain number. `pd.to_numeric` crashes the process on an exponent of many digits."""
    return np.array([float(text) if text and _PLAIN_NUMBER.fullmatch(text) else np.nan for text in texts])


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a time."""
    return len(cell) < 80 and bool(_VALUE.fullmatch(cell))


def _is_units(row: list[str]) -> bool:
    return any(row) and all(_UNIT.fullmatch(cell) for cell in row if cell)


def _titles(rows: list[list[str]]) -> str:
    return "\n".join(" ".join(row).strip() for row in rows)
