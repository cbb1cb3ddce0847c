"""Tables in the manual that a command writes between two marks."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
Rows = Sequence[Mapping[str, str]]
Pages = Mapping[Path, Mapping[str, Rows | str]]
"""For each page, its tables by their marks."""


def write_tables(pages: Pages) -> None:
    """Put each page's tables between their marks."""
    for path, tables in pages.items():
        path.write_text(fill_marks(path.read_text(encoding="utf-8"), tables), encoding="utf-8")


def fill_marks(page: str, tables: Mapping[str, Rows | str]) -> str:
    """A page with each table, or text, between `<!-- NAME -->` and the next `<!-- end -->`."""
    for name, rows in tables.items():
        table = rows if isinstance(rows, str) else as_markdown(rows)
        found = re.search(rf"<!-- {name} -->\n(.*?)<!-- end -->", page, re.DOTALL)
        if found is None:
            raise ValueError(f"the page {page.splitlines()[0]!r} lacks the mark <!-- {name} -->")
        page = f"{page[: found.start(1)]}\n{table}\n\n{page[found.end(1) :]}"
    return page


def as_markdown(rows: Rows) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def with_interval(summary: pd.DataFrame, name: str | None, column: str = "return") -> str:
    """A policy's entry in a column of `summarise`, with its interval."""
    digits = 3 if summary["return"].abs().max() < 10 else 1 if column == "return" else 2
    sign = "" if column == "return" else "+"
    ends = summary.loc[name, [column, f"{column}_low", f"{column}_high"]]
    return "{} ({}, {})".format(*(f"{value:{sign}z,.{digits}f}" for value in ends))
