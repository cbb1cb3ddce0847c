"""The option `base_load`: one typical day, or the days of a file."""

import datetime
from typing import Any

import numpy as np


class LoadProfile:
    """Draws loads in kW, [slot, column], from a midnight on."""

    def __init__(
        self, source: Any, dates: tuple[datetime.date, datetime.date] | None, *, slot_minutes: int, n_slots: int
    ) -> None:
        self.days = np.zeros(0, "datetime64[D]")
        if isinstance(source, tuple):
            by_minute = np.resize(np.repeat(source, 24 * 60 // len(source)), n_slots * slot_minutes)
            self._windows: Any = [by_minute.reshape(1, n_slots, slot_minutes, 1).mean(axis=2)]
            self.least_kw, self.peak_kw = min(source), max(source)
            return
        from ev_envs.sources.tables import load_table  # pandas is slow to import
        from ev_envs.sources.windows import Windows  # pandas is slow to import

        table = load_table(source)
        self._windows = Windows({"base_load": table}, dates, slot_minutes=slot_minutes, n_slots=n_slots)
        totals = table.sum(axis=1, skipna=False)
        self.days, self.least_kw, self.peak_kw = self._windows.days, float(totals.min()), float(totals.max())

    def draw(self, rng: np.random.Generator, day: Any = None) -> np.ndarray:
        """The window that starts on `day` if there is one, else any."""
        index = int(rng.integers(len(self._windows)))
        same = np.flatnonzero(self.days == np.datetime64(day, "D"))
        return self._windows[same[0] if len(same) else index][0]
