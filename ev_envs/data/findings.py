"""What a reader understood of a file, and what it left out."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd


class DataWarning(UserWarning):
    """Part of a user's data could not be used, or something about it had to be assumed."""


class Findings:
    """Collects what ends up in a result's `attrs`."""

    def __init__(self, source: Any) -> None:
        self.source = "the DataFrame" if isinstance(source, pd.DataFrame) else str(source)
        self.facts: dict[str, Any] = {}
        self.dropped: dict[str, int] = {}
        self.notes: list[str] = []
        self._warnings: list[str] = []

    @contextlib.contextmanager
    def naming_errors(self) -> Iterator[None]:
        """Put the file's name before each `ValueError`."""
        try:
            yield
        except (ValueError, OSError) as error:
            raise ValueError(f"{self.source}: {error}") from None

    def drop(self, reason: str, rows: np.ndarray, *, expected: bool = False) -> None:
        """Count the rows of a mask. Those that a layout or the user asked to leave out raise no warning."""
        if count := int(np.count_nonzero(rows)):
            self.dropped[reason] = self.dropped.get(reason, 0) + count
            self._warnings += [] if expected else [f"{count:,} {'row' if count == 1 else 'rows'} left out: {reason}"]

    def note(self, text: str) -> None:
        if text:
            self.notes.append(text)
            self._warnings.append(text)

    def attach(self, result: pd.DataFrame) -> pd.DataFrame:
        """Store the findings on the result, and warn once of all that is worth it."""
        result.attrs = {**self.facts, "dropped": self.dropped, "notes": self.notes}
        if self._warnings:
            warnings.warn(f"{self.source}: {'; '.join(self._warnings)}", DataWarning, stacklevel=3)
        return result
