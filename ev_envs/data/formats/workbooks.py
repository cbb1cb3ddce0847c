"""The table in a spreadsheet file."""

import io
import re
import zipfile

import pandas as pd

from ev_envs.data.formats.archives import MAX_CELLS
from ev_envs.data.formats.headers import HEAD_ROWS, Parts, cell_text, find_header, under_header


def read_workbook(content: bytes, sheet: str | None) -> Parts:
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
    start, names, titles = find_header([[cell_text(cell).strip() for cell in row] for row in rows[:HEAD_ROWS]])
    cells = pd.DataFrame(rows[start:], range(start + 1, len(rows) + 1), dtype=object)
    return under_header(cells, names, f"workbook, sheet {name}", titles)


def _check_extent(content: bytes) -> None:
    """A stray cell far out would have the reader fill all the space up to it."""
    if not content.startswith(b"PK"):
        return
    archive = zipfile.ZipFile(io.BytesIO(content))
    for name in archive.namelist():
        found = name.startswith("xl/worksheets/") and re.search(
            rb'ref="\w+:([A-Z]+)(\d+)"', archive.open(name).read(4096)
        )
        if found and int(found[2]) * sum((sign - 64) * 26**i for i, sign in enumerate(found[1][::-1])) > MAX_CELLS:
            raise ValueError(f"a sheet spans over {MAX_CELLS:,} cells")
