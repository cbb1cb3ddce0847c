"""Which day of a user's data an episode starts on."""

import numpy as np


class Calendar:
    """The first days that episodes of `n_days` can have, in order. A source draws its window through it."""

    def __init__(self, days: np.ndarray, n_days: int = 1) -> None:
        self.days, self.n_days = days, n_days
        self.windows: list[int] = []
        """The indices of the days whose episodes cover the period from its start with no overlap."""
        for index, day in enumerate(days):
            if not self.windows or day >= days[self.windows[-1]] + np.timedelta64(n_days, "D"):
                self.windows.append(index)
        self.turn: int | None = None
        """If set, the next draw gives this one of `windows`, counted round, in place of a random day."""
        self.drawn: np.datetime64 | None = None
        """The day of the last draw."""

    def draw(self, rng: np.random.Generator) -> int:
        """An index of `days`."""
        index = int(rng.integers(self.days.size))
        if self.turn is not None:
            index = self.windows[self.turn % len(self.windows)]
        self.drawn = self.days[index]
        return index


def first_calendar(*sources: object) -> Calendar | None:
    """The calendar of the first source that has one. That source dates the env's episodes."""
    return next(filter(None, (getattr(source, "calendar", None) for source in sources)), None)
