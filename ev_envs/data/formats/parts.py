"""A source as its parts: a table for each file, member of an archive and sheet."""

import dataclasses
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from ev_envs.data.findings import NothingToReadError, naming
from ev_envs.data.formats.archives import Allowance, check_size, unpack_all
from ev_envs.data.formats.paths import find_files
from ev_envs.data.formats.tables import ROWS_A_PART, Opening, Table, table_of_frame, tables_in

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Sequence[str | os.PathLike[str] | pd.DataFrame]
"""A file, a folder, a pattern such as `2024-*.csv`, a DataFrame, or a list of these."""


def read_parts(source: Source, opening: Opening, without_table: list[str]) -> Iterator[Table]:
    """Each part's table, by the files' names. Parts that hold no table are named in `without_table`, with the cause."""
    entries = source if isinstance(source, list | tuple) else [source]
    frames = [entry for entry in entries if isinstance(entry, pd.DataFrame)]
    paths = _find_paths([entry for entry in entries if not isinstance(entry, pd.DataFrame)], len(entries) > 1)
    check_size(sum(path.stat().st_size for path in paths))
    is_alone = len(frames) + len(paths) == 1
    for number, frame in enumerate(frames, 1):
        name = "" if is_alone else f"DataFrame {number}"
        with naming(name):
            table = table_of_frame(frame, "DataFrame")
        yield dataclasses.replace(table, parts=(name,))
    allowance = Allowance()
    names_differ = len({path.name for path in paths}) == len(paths)
    for path in paths:
        name = path.name if names_differ else str(path)
        yield from _read_file(path, "" if is_alone else name, opening, allowance, without_table)


def join_parts(tables: Sequence[Table]) -> Table:
    """Parts with the same columns as one table, in which each row still knows its part."""
    if len(tables) == 1:
        return tables[0]
    blocks = [
        table.cells.set_axis(range(len(table.names)), axis=1).set_axis(table.cells.index + number * ROWS_A_PART)
        for number, table in enumerate(tables)
    ]
    return dataclasses.replace(
        tables[0],
        cells=pd.concat(blocks),
        parts=tuple(table.parts[0] for table in tables),
        warning=next((table.warning for table in tables if table.warning), ""),
    )


def _find_paths(entries: list[Any], name_them: bool) -> list[Path]:
    """Each file once, in an order that does not depend on the list's."""
    paths: dict[Path, Path] = {}
    for entry in entries:
        if not isinstance(entry, str | os.PathLike):
            raise ValueError(f"give a path, a DataFrame or a list of them, not {type(entry).__name__}")
        found = find_files(entry)
        if not found:
            with naming(str(entry) if name_them else ""):
                raise ValueError(
                    "the folder holds no data files" if entry and Path(entry).is_dir() else "there is no such file"
                )
        paths |= {path.resolve(): path for path in found}
    return [paths[resolved] for resolved in sorted(paths)]


def _read_file(
    path: Path, file_name: str, opening: Opening, allowance: Allowance, without_table: list[str]
) -> Iterator[Table]:
    with naming(file_name):
        members = list(unpack_all(path, allowance))[::-1]
    while members:
        member, content = members.pop()  # so that its bytes are freed once they are read
        name = "/".join(filter(None, [file_name, member]))
        try:
            with naming(name):
                tables, empty_sheets = tables_in(content, opening, allowance)
        except NothingToReadError as error:
            without_table.append(str(error))
            continue
        del content
        without_table += [f"{name} {sheet}".strip() for sheet in empty_sheets]
        for table in tables:
            yield dataclasses.replace(table, parts=(f"{name} {table.parts[0]}".strip(),), file_name=member or path.name)
