"""The signs after a policy's name, and what they mean."""

import pandas as pd

MARKS = {
    "clairvoyant": ("*", "Sees the future"),
    "local": ("‡", "Acts on local sight alone"),
    "over_budget": ("!", "Over the cost budget"),
    "stored": ("†", "Stored with ev-envs"),
}
"""By the column that is true in the rows which have the mark."""


def marked(name: str, rows: pd.DataFrame) -> str:
    """A name with the marks of any of its rows."""
    signs = "".join(sign for sign, _ in _marks_of(rows))
    return f"{name} {signs}" if signs else name


def on_marks(rows: pd.DataFrame) -> list[str]:
    """A sentence on each mark of these rows."""
    return [f"{sign} {meaning}." for sign, meaning in _marks_of(rows)]


def _marks_of(rows: pd.DataFrame) -> list[tuple[str, str]]:
    return [mark for column, mark in MARKS.items() if column in rows and rows[column].eq(True).any()]
