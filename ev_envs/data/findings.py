"""What a reader understood of a file, and what it left out."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd


class DataWarning(UserWarning):
    """Part of a user's data could not be used, or something about it had to be assumed."""


class NothingToReadError(ValueError):
    """A file or a sheet holds no table, or no row that is wanted. Beside other parts, it is left out with a warning."""


class MixedSpellingError(ValueError):
    """Numbers or dates are spelled in two ways. Where they are of several parts, each part may still be readable."""


@contextlib.contextmanager
def naming(name: str) -> Iterator[None]:
    """Put a name, if there is one, before each `ValueError`."""
    try:
        yield
    except (ValueError, OSError) as error:
        kind = type(error) if isinstance(error, NothingToReadError | MixedSpellingError) else ValueError
        raise kind(f"{name}: {error}" if name else str(error)) from None


def name_of(source: Any) -> str:
    """A source, or a list of sources or of their names, in a few words."""
    if not isinstance(source, list | tuple):
        return "the DataFrame" if isinstance(source, pd.DataFrame) else str(source)
    if len(source) > 2:
        return f"{name_of(source[0])} and {len(source) - 1:,} more"
    return " and ".join(map(name_of, source)) or "the empty list"


class Findings:
    """Collects what ends up in a result's `attrs`."""

    def __init__(self, source: Any) -> None:
        self.source = name_of(source)
        self.facts: dict[str, Any] = {}
        self.dropped: dict[str, int] = {}
        self.notes: list[str] = []
        self._unexpected: set[str] = set()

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
            if not expected:
                self._unexpected.add(reason)

    def note(self, text: str) -> None:
        if text and text not in self.notes:
            self.notes.append(text)

    def absorb(self, other: "Findings") -> None:
        """Add the findings of further parts. Counts add up, and of other facts the first stands."""
        n_rows = self.facts.get("rows", 0) + other.facts.get("rows", 0)
        self.facts = other.facts | self.facts | {"rows": n_rows}
        for reason, count in other.dropped.items():
            self.dropped[reason] = self.dropped.get(reason, 0) + count
        self._unexpected |= other._unexpected
        for text in other.notes:
            self.note(text)

    def attach(self, result: pd.DataFrame) -> pd.DataFrame:
        """Store the findings on the result, and warn once of all that is worth it."""
        left_out = [
            f"{count:,} {'row' if count == 1 else 'rows'} left out: {reason}"
            for reason, count in self.dropped.items()
            if reason.removesuffix(" (cells)") in self._unexpected
        ]
        warning = "; ".join([*left_out, *self.notes])
        result.attrs = {**self.facts, "dropped": self.dropped, "notes": self.notes, "warning": warning}
        if warning:
            warnings.warn(f"{self.source}: {warning}", DataWarning, stacklevel=3)
        return result
