"""Numbers with any decimal mark."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ev_envs.data.cells.shapes import MISSING, Shapes
from ev_envs.data.findings import MixedSpellingError
from ev_envs.data.formats.tables import Table

_DECOR = "[$€£¥ '\u2019+]"
_GROUP = "[ '\u2019]"
_BODIES = {
    mark: rf"(?:0+|0{{1,3}}(?:(?:[{other}]|{_GROUP})000)+|(?=[{mark}]0))(?:[{mark}]0*)?(?:e[+-]?0+)?"
    for mark, other in (".,", ",.")
}
_MONEY = "(?: ?[$€£¥] ?)?"
_SPELLINGS = {
    mark: re.compile(rf"(?:[+\-\u2212]?{_MONEY}|{_MONEY}-){body}{_MONEY}|\({_MONEY}{body}\)", re.IGNORECASE)
    for mark, body in _BODIES.items()
}


def read_numbers(table: Table, names: Sequence[str], decimal: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Columns as floats [row, column], NaN where a cell is empty or unreadable, and a mask of the unreadable."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal={decimal!r} should be '.' or ','")
    texts = [table.text(name) for name in names]
    fits = [_fitting_marks(column) for column in texts]
    mark = decimal or _find_mark(table, names, fits)
    values = np.full((len(table), len(names)), np.nan)
    unreadable = np.zeros(values.shape, bool)
    for i, (column, fit) in enumerate(zip(texts, fits, strict=True)):
        values[fit[mark], i] = _to_floats(column.filter(fit[mark]), mark)
        unreadable[:, i] = ~fit["missing"] & ~np.isfinite(values[:, i])
    values[unreadable] = np.nan
    return values, unreadable


def _fitting_marks(texts: pa.Array) -> dict[str, np.ndarray]:
    """Which cells are numbers with a decimal point, which with a comma, which have either sign, which are empty."""
    fit = {key: np.zeros(len(texts), bool) for key in (".", ",", "has .", "has ,", "missing")}
    shapes = Shapes(texts)
    for shape, rows in shapes:
        fit["missing"][rows] = shape.lower() in MISSING
        for mark, other in (".,", ",."):
            if len(shape) < 60 and _SPELLINGS[mark].fullmatch(shape):
                first = shape.index("0")
                fit[mark][rows] = (
                    shapes.digits(shape, rows, first, first + 1) > 0 if other in shape else True
                )  # not 0,123
                fit[f"has {mark}"][rows] = mark in shape
    return fit


def _find_mark(table: Table, names: Sequence[str], fits: list[dict[str, np.ndarray]]) -> str:
    def example(masks: list[np.ndarray]) -> str | None:
        return next(
            (table.quote(name, mask.argmax()) for name, mask in zip(names, masks, strict=True) if mask.any()), None
        )

    point, comma = (example([fit[mark] & ~fit[other] for fit in fits]) for mark, other in (".,", ",."))
    if point and comma:
        raise MixedSpellingError(f"it has both a decimal point, {point}, and a decimal comma, {comma}: make them alike")
    if point or comma:
        return "." if point else ","
    # Only numbers such as 1,234 are left. Where semicolons part the cells, 1.234 is in doubt too.
    unclear = example([fit["has ,"] | (fit["has ."] & table.form.startswith("semicolon")) for fit in fits])
    if unclear:
        raise ValueError(f"{unclear} may have a decimal mark or a thousands mark: give decimal='.' or decimal=','")
    return "."


def _to_floats(texts: pa.Array, mark: str) -> np.ndarray:
    if mark == ",":
        texts = pc.replace_substring(pc.replace_substring(texts, ".", ""), ",", ".")
    try:
        return texts.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        texts = pc.replace_substring_regex(pc.replace_substring_regex(texts, "[(\u2212]", "-"), f"{_DECOR}|[,)]", "")
        return texts.cast(pa.float64()).to_numpy()
