"""The one table reader: any usual file as named columns of text."""

import dataclasses
import io
import os
import re
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ev_envs.data.formats.archives import check_size, unpack
from ev_envs.data.formats.delimited import read_delimited
from ev_envs.data.formats.encodings import decode
from ev_envs.data.formats.headers import cell_text
from ev_envs.data.formats.json_documents import read_records
from ev_envs.data.formats.workbooks import read_workbook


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
            values = pa.array(column.map(cell_text, na_action="ignore"), pa.large_string(), from_pandas=True)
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
        return Table(*read_workbook(content, sheet))
    text, encoding, guessed = decode(content, encoding)
    del content
    text = text.rstrip("\x1a\x00")
    if "\x00" in text or re.match(r"\s*<[?!a-z]", text, re.IGNORECASE):
        raise ValueError("it is not a table: give CSV, TSV, xlsx, JSON or Parquet")
    if re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text):
        records, titles = read_records(text)
        table = dataclasses.replace(_of_frame(records, "JSON"), titles=titles)
    else:
        table = Table(*read_delimited(text))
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
