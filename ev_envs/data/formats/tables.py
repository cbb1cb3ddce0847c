"""Any usual file as named columns of text."""

import dataclasses
import io
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ev_envs.data.findings import NothingToReadError
from ev_envs.data.formats.archives import Allowance, unpack
from ev_envs.data.formats.delimited import read_delimited
from ev_envs.data.formats.encodings import decode
from ev_envs.data.formats.headers import cell_text
from ev_envs.data.formats.json_documents import read_records
from ev_envs.data.formats.workbooks import read_sheets
from ev_envs.data.formats.xml_documents import read_xml

ROWS_A_PART = 2**32


@dataclasses.dataclass(frozen=True)
class Table:
    """Rows under a header. Blank rows are gone."""

    cells: pd.DataFrame  # columns by position; the index is the row's number in its part, plus ROWS_A_PART a part
    names: list[str]
    form: str
    titles: str = ""  # what stands above the header
    warning: str = ""
    parts: tuple[str, ...] = ("",)  # the names of the files or sheets that the rows are from, if the source has several
    file_name: str = ""  # of its first part, even if that is alone

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def part_numbers(self) -> np.ndarray:
        """Each row's place in `parts`."""
        return self.cells.index.to_numpy(np.int64) // ROWS_A_PART

    def text(self, name: str, first: int | None = None) -> pa.Array:
        """A column, or its `first` cells, as trimmed text; an empty cell is `""`."""
        if self.names.count(name) > 1:
            raise ValueError(f"two columns are named {name!r}: rename one")
        column = self.cells.iloc[:first, self.names.index(name)]
        if column.dtype.kind == "M":  # times are slow to spell, and repeat for each node
            codes, times = pd.factorize(column, use_na_sentinel=False)
            return _as_text(pd.Series(times)).take(codes)
        return _as_text(column)

    def labels(self, name: str) -> pd.Categorical:
        """A column of few different texts."""
        coded = self.text(name).dictionary_encode()
        return pd.Categorical.from_codes(coded.indices.to_numpy(), coded.dictionary.to_pylist())

    def select(self, keep: np.ndarray) -> Self:
        return self if keep.all() else dataclasses.replace(self, cells=self.cells[keep])

    def with_column(self, name: str, cells: Any) -> Self:
        """This table with one more column, before the others."""
        widened = self.cells.copy()
        widened.insert(0, f"new {len(self.names)}", cells)
        return dataclasses.replace(self, cells=widened, names=[name, *self.names])

    def place(self, position: int | np.integer) -> str:
        """Where a row stands in the source, for a message."""
        part, row = divmod(int(self.cells.index[position]), ROWS_A_PART)
        return f"row {row} of {self.parts[part]}" if self.parts[part] else f"row {row}"

    def quote(self, name: str, position: int | np.integer) -> str:
        """A cell and its place, for a message."""
        return f"{self.text(name)[int(position)].as_py()[:50]!r} ({name}, {self.place(position)})"


class Opening(NamedTuple):
    """How to open a source's files."""

    encoding: str | None = None
    sheet: str | Sequence[str] | None = None
    unnest: bool = False  # whether the entries of a list within a JSON record are rows


def read_table(source: Any, *, encoding: str | None = None, sheet: str | None = None) -> Table:
    """The one table of a file or a DataFrame. `parts.read_parts` reads a source that has several."""
    if isinstance(source, pd.DataFrame):
        return table_of_frame(source, "DataFrame")
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"give a path or a DataFrame, not {type(source).__name__}")
    tables, _ = tables_in(unpack(Path(source)), Opening(encoding, sheet), Allowance())
    if len(tables) > 1:
        raise ValueError(f"it has {len(tables)} sheets with a table: give sheet=, or save the one to read")
    return tables[0]


def tables_in(content: bytes, opening: Opening, allowance: Allowance) -> tuple[list[Table], list[str]]:
    """The tables of CSV and its kin, a workbook, JSON, XML or Parquet, and the sheets that have none.

    The content decides, not the file's name.
    """
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        sheets, without_table = read_sheets(content, opening.sheet, allowance)
        if len(sheets) == 1:
            return [Table(*sheets.popitem()[1])], without_table
        return [Table(*cells, parts=(f"sheet {name}",)) for name, cells in sheets.items()], without_table
    table = _read_parquet(content, allowance) if content.startswith(b"PAR1") else _read_text(content, opening)
    allowance.take_cells(table.cells.size)
    return [table], []


def table_of_frame(frame: pd.DataFrame, form: str) -> Table:
    """A DataFrame's columns, and its index if that has times."""
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index(names=frame.index.name or "time", allow_duplicates=True)
    if frame.empty:
        raise NothingToReadError("it has no rows")
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(range(1, len(frame) + 1))
    return Table(cells, [cell_text(name).strip() for name in frame], form)


def _as_text(column: pd.Series) -> pa.Array:
    try:
        values = pa.array(column, from_pandas=True).cast(pa.large_string())
    except (pa.ArrowException, OverflowError, UnicodeError):  # cells of several types
        values = pa.array(column.map(cell_text, na_action="ignore"), pa.large_string(), from_pandas=True)
    if isinstance(values, pa.ChunkedArray):
        values = values.combine_chunks()
    for space in "\u00a0\u202f":  # spreadsheets put these in numbers, and before AM
        values = pc.replace_substring(values, space, " ")
    return pc.utf8_trim_whitespace(values.fill_null(""))


def _read_text(content: bytes, opening: Opening) -> Table:
    text, encoding, guessed = decode(content, opening.encoding)
    text = text.rstrip("\x1a\x00")
    if "\x00" in text:
        raise NothingToReadError("it is not a table: give CSV, TSV, xlsx, JSON or Parquet")
    if re.match(r"\s*<[?!a-z]", text, re.IGNORECASE):
        rows, title = read_xml(text)
        table = dataclasses.replace(table_of_frame(rows, "XML"), titles=title)
    elif re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text):
        records, titles = read_records(text, unnest=opening.unnest)
        table = dataclasses.replace(table_of_frame(records, "JSON"), titles=titles)
    else:
        table = Table(*read_delimited(text))
    warning = f"its text is not UTF-8 and is read as {encoding}; if names look wrong, give encoding=" * guessed
    return dataclasses.replace(table, form=f"{table.form}, {encoding}", warning=warning)


def _read_parquet(content: bytes, allowance: Allowance) -> Table:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    except Exception as error:  # Arrow raises many kinds
        raise ValueError(f"it is not a whole Parquet file ({error})") from error
    unpacked_size = max(size, 8 * about.num_rows * about.num_columns)
    allowance.take_bytes(max(unpacked_size - len(content), 0))
    try:
        frame = file.read().to_pandas()
    except Exception as error:
        raise ValueError(f"it is not a whole Parquet file ({error})") from error
    return table_of_frame(frame, "Parquet")
