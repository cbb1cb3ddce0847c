"""The one table reader: any usual file as named columns of text."""

import csv
import dataclasses
import io
import os
import re
import zipfile
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ev_envs.data.files import check_size, decode, unpack
from ev_envs.data.headers import find_header, is_value
from ev_envs.data.records import read_records

_HEAD_ROWS = 200
_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_MOST_CELLS = 50_000_000


@dataclasses.dataclass(frozen=True)
class Table:
    """Rows under a header. Blank rows are gone."""

    cells: pd.DataFrame  # columns by position; the index is the row's number in the file
    names: list[str]
    form: str
    titles: str = ""  # what stands above the header
    warning: str = ""

    def __len__(self) -> int:
        return len(self.cells)

    def text(self, name: str, first: int | None = None) -> pa.Array:
        """A column, or its `first` cells, as trimmed text; an empty cell is `""`."""
        if self.names.count(name) > 1:
            raise ValueError(f"two columns are named {name!r}")
        column = self.cells.iloc[:first, self.names.index(name)]
        try:
            values = pa.array(column, from_pandas=True).cast(pa.large_string())
        except (pa.ArrowException, OverflowError, UnicodeError):  # cells of several types
            values = pa.array(column.map(_cell_text, na_action="ignore"), pa.large_string(), from_pandas=True)
        if isinstance(values, pa.ChunkedArray):
            values = values.combine_chunks()
        for space in "\u00a0\u202f":  # spreadsheets put these in numbers, and before AM
            values = pc.replace_substring(values, space, " ")
        return pc.utf8_trim_whitespace(values.fill_null(""))

    def labels(self, name: str) -> pd.Categorical:
        """A column of few different texts."""
        coded = self.text(name).dictionary_encode()
        return pd.Categorical.from_codes(coded.indices.to_numpy(), coded.dictionary.to_pylist())

    def select(self, keep: np.ndarray) -> Self:
        return self if keep.all() else dataclasses.replace(self, cells=self.cells[keep])

    def quote(self, name: str, position: int | np.integer) -> str:
        """A cell and its place, for a message."""
        return f"{self.text(name)[int(position)].as_py()[:50]!r} ({name}, row {self.cells.index[position]})"


def read_table(source: Any, *, encoding: str | None = None, sheet: str | None = None) -> Table:
    """Read CSV and its kin, a workbook, JSON or Parquet, packed or not. The content decides, not the file's name."""
    if isinstance(source, pd.DataFrame):
        return _of_frame(source, "DataFrame")
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"give a path or a DataFrame, not {type(source).__name__}")
    content = unpack(Path(source))
    if content.startswith(b"PAR1"):
        return _read_parquet(content)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _read_workbook(content, sheet)
    text, encoding, guessed = decode(content, encoding)
    del content
    text = text.rstrip("\x1a\x00")
    if "\x00" in text or re.match(r"\s*<[?!a-z]", text, re.IGNORECASE):
        raise ValueError("it is not a table: give CSV, TSV, xlsx, JSON or Parquet")
    if re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text):
        records, titles = read_records(text)
        table = dataclasses.replace(_of_frame(records, "JSON"), titles=titles)
    else:
        table = _read_delimited(text)
    warning = f"its text is not UTF-8 and is read as {encoding}; if names look wrong, give encoding=" * guessed
    return dataclasses.replace(table, form=f"{table.form}, {encoding}", warning=warning)


def _of_frame(frame: pd.DataFrame, form: str) -> Table:
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index(names=frame.index.name or "time", allow_duplicates=True)
    if frame.empty:
        raise ValueError("it has no rows")
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(range(1, len(frame) + 1))
    return Table(cells, [str(name).strip() for name in frame], form)


def _read_parquet(content: bytes) -> Table:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    except Exception as error:  # Arrow raises many kinds
        raise ValueError(f"it is not a whole Parquet file ({error})") from error
    check_size(max(size, 8 * about.num_rows * about.num_columns))
    try:
        frame = file.read().to_pandas()
    except Exception as error:
        raise ValueError(f"it is not a whole Parquet file ({error})") from error
    return _of_frame(frame, "Parquet")


def _read_workbook(content: bytes, sheet: str | None) -> Table:
    from python_calamine import CalamineWorkbook

    try:
        _check_extent(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names if sheet in (None, name)}
        filled = {name: own.to_python(skip_empty_area=False) for name, own in sheets.items() if own.width > 1}
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic of the reader is no Exception
        raise ValueError(f"it is not a readable workbook ({error})") from error
    if len(filled) != 1:
        raise ValueError(f"it has {len(filled)} sheets with a table: give sheet=, one of {', '.join(book.sheet_names)}")
    ((name, rows),) = filled.items()
    start, names, titles = find_header([[_cell_text(cell).strip() for cell in row] for row in rows[:_HEAD_ROWS]])
    cells = pd.DataFrame(rows[start:], range(start + 1, len(rows) + 1), dtype=object)
    return _under_header(cells, names, f"workbook, sheet {name}", titles)


def _check_extent(content: bytes) -> None:
    """A stray cell far out would have the reader fill all the space up to it."""
    if not content.startswith(b"PK"):
        return
    archive = zipfile.ZipFile(io.BytesIO(content))
    for name in archive.namelist():
        found = name.startswith("xl/worksheets/") and re.search(
            rb'ref="\w+:([A-Z]+)(\d+)"', archive.open(name).read(4096)
        )
        if found and int(found[2]) * sum((sign - 64) * 26**i for i, sign in enumerate(found[1][::-1])) > _MOST_CELLS:
            raise ValueError(f"a sheet spans over {_MOST_CELLS:,} cells")


def _read_delimited(text: str) -> Table:
    if "\n" not in text[:100_000] or "\r\r\n" in text[:100_000]:
        text = re.sub("\r+\n?", "\n", text)
    lines = text[:1_000_000].split("\n", _HEAD_ROWS)
    lines = [
        line.rstrip("\r") for line in (lines if len(text) <= 1_000_000 and len(lines) <= _HEAD_ROWS else lines[:-1])
    ]
    separator, rows = _find_separator(lines)
    start, names, titles = find_header(rows)
    if (width := max(map(len, rows)) + 1) * text.count("\n") > 4 * _MOST_CELLS:
        raise ValueError(f"it has over {4 * _MOST_CELLS:,} cells")
    body = io.BytesIO(text[sum(len(line) + 1 for line in text.split("\n", start)[:start]) :].encode(errors="replace"))
    try:
        cells = pd.read_csv(
            body,
            sep=r"\s+" if separator == " " else separator,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=separator != "\t",
        )
    except ValueError as error:
        cause = re.sub(r"(line|row) (\d+)", lambda found: f"row {int(found[2]) + start}", str(error).strip())
        raise ValueError(f"its rows cannot be split at each {_SEPARATORS[separator]} ({cause})") from None
    cells.index = pd.RangeIndex(start + 1, start + 1 + len(cells))
    return _under_header(cells, names, f"{_SEPARATORS[separator]}-separated text", titles)


def _find_separator(lines: list[str]) -> tuple[str, list[list[str]]]:
    """The one that sets most numbers and times apart. Spaces are in times too, so they are the last resort."""
    best: tuple[int, str, list[list[str]]] = (0, "", [])
    for separator in _SEPARATORS:
        try:
            rows = [_split(line, separator) for line in lines]
        except csv.Error:
            continue
        filled = [row for row in rows if any(row)]
        later = [row for row in filled[len(filled) // 3 :][-30:] if len(row) > 1]
        values = sum(is_value(cell) and '"' not in cell for row in later for cell in row)
        if values > best[0] and not (separator == " " and best[0]):
            best = values, separator, rows
    if not best[1]:
        raise ValueError("it has no rows of two columns or more with numbers or times")
    return best[1:]


def _split(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=separator != " "), [])
    return [cell.strip() for cell in cells if cell or separator != " "]


def _under_header(cells: pd.DataFrame, names: list[str], form: str, titles: str) -> Table:
    blank = np.arange(len(cells))
    for column in cells:
        blank = blank[[isinstance(cell, str) and not cell.strip() for cell in cells[column].to_numpy()[blank]]]
    if blank.size:
        cells = cells.drop(cells.index[blank])
    if cells.empty:
        raise ValueError("it has no rows under its header")
    for column in cells.columns[len(names) :]:
        if (row := _first_filled(cells[column])) is not None:
            raise ValueError(f"row {row} has more cells than the header's {len(names)}")
    kept = [i for i, name in enumerate(names[: cells.shape[1]]) if name or _first_filled(cells[i]) is not None]
    return Table(cells[kept], [names[i] or f"column {i + 1}" for i in kept], form, titles)


def _first_filled(column: pd.Series) -> int | None:
    filled = column[column.to_numpy() != ""]
    return next((row for row, cell in filled.items() if str(cell).strip()), None)


def _cell_text(cell: Any) -> str:
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    return text.encode(errors="replace").decode()
