"""Describe settings in plain values, so that they can be stored and compared."""

import hashlib
import pickle
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def digest(content: bytes) -> str:
    return "sha256:" + hashlib.sha256(content).hexdigest()[:32]


def plain(value: Any) -> Any:
    """A value as JSON gives it back. What JSON cannot hold, such as a DataFrame, becomes a digest."""
    if value is None or isinstance(value, str | bool | int | float):
        return value
    if isinstance(value, pd.DataFrame):
        return digest(value.to_csv().encode())
    if type(value).__name__ == "pandapowerNet":
        tables = (f"{name}\n{table.to_csv()}" for name, table in value.items() if isinstance(table, pd.DataFrame))
        return digest("".join(text for text in tables if not text.startswith("res_")).encode())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if hasattr(value, "__code__"):
        held = [cell.cell_contents for cell in value.__closure__ or ()]
        return digest(value.__code__.co_code + repr((value.__qualname__, plain(held))).encode())
    return digest(pickle.dumps(value)) if callable(value) else str(value)


def first_difference(stored: Mapping[str, Any], given: Mapping[str, Any]) -> str | None:
    """Where two sets of plain settings differ, in words."""
    for name in {**stored, **given}:
        old, new = stored.get(name), given.get(name)
        if isinstance(old, Mapping) and isinstance(new, Mapping):
            if inner := first_difference(old, new):
                return inner
        elif old != new:
            return f"{name} is {old!r} there and {new!r} here"
    return None
