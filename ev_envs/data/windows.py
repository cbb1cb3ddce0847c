"""Cut users' prices into episodes."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from ev_envs.core.config import PriceFileConfig
from ev_envs.data.prices import DataWarning, read_prices


class PriceWindows:
    """Every run of `n_slots` slots from a local midnight in which both markets have all their prices.

    Item `i` is the day-ahead and the real-time prices, [slot, node], of the window that starts on `days[i]`.
    """

    def __init__(self, config: PriceFileConfig, *, slot_minutes: int, n_slots: int) -> None:
        day_ahead, real_time = (
            _table(name, getattr(config, name)) for name in ("day_ahead_prices", "real_time_prices")
        )
        if day_ahead.shape[1] == real_time.shape[1] == 1:
            real_time.columns = day_ahead.columns
        if odd := sorted(set(day_ahead.columns) ^ set(real_time.columns)):
            raise ValueError(f"only one of day_ahead_prices and real_time_prices has the node {odd[0]!r}")
        self.nodes: list[str] = list(day_ahead.columns)

        slot, zone = pd.Timedelta(minutes=slot_minutes), day_ahead.index.tz
        days = pd.date_range(day_ahead.index[0].date(), day_ahead.index[-1].date())
        midnights = days.tz_localize(zone, ambiguous=np.ones(len(days), bool), nonexistent="shift_forward")
        first = np.asarray((midnights - midnights[0]) // slot)
        edges = pd.date_range(midnights[0], periods=first[-1] + n_slots + 1, freq=slot)
        self._prices = np.array([_resample(table[self.nodes], edges) for table in (day_ahead, real_time)])

        starts, ends = edges[first], edges[first + n_slots - 1]
        inside = (starts >= max(day_ahead.index[0], real_time.index[0])) & (
            ends < min(map(_end, (day_ahead, real_time)))
        )
        if config.dates:
            inside &= (starts.date >= config.dates[0]) & (ends.date <= config.dates[1])
        gaps = np.r_[0, np.isnan(self._prices).any(axis=(0, 2)).cumsum()]
        usable = inside & (gaps[first + n_slots] == gaps[first])
        if not usable.any():
            raise ValueError(
                f"day_ahead_prices and real_time_prices share no {n_slots * slot_minutes / 60:g} hours from a midnight "
                f"without a gap{' within the option dates' if config.dates else ''}"
            )
        if skipped := int((inside & ~usable).sum()):
            warnings.warn(f"{skipped} of {inside.sum()} price windows have gaps and are not used", DataWarning, 2)
        self.days, self._first, self._n_slots = days[usable].to_numpy("datetime64[D]"), first[usable], n_slots

    def __len__(self) -> int:
        return self._first.size

    def __getitem__(self, index: int) -> np.ndarray:
        return self._prices[:, self._first[index] : self._first[index] + self._n_slots]


def _table(option: str, source: Any) -> pd.DataFrame:
    table = source if isinstance(source, pd.DataFrame) else read_prices(source)
    if not isinstance(table.index, pd.DatetimeIndex) or table.index.tz is None or table.index.hasnans:
        raise ValueError(f"option {option}: the DataFrame needs a time-zone-aware index of interval starts")
    if len(table) < 2 or table.empty or table.index.has_duplicates or table.columns.has_duplicates:
        raise ValueError(f"option {option}: needs a column, two times or more, and no time or column twice")
    if not all(map(pd.api.types.is_numeric_dtype, table.dtypes)):
        raise ValueError(f"option {option}: every column must hold prices, as numbers")
    table = table.sort_index().astype(float).rename(columns=str)
    if (typical := table.abs().median().median()) > 10:
        warnings.warn(f"option {option}: a typical price is {typical:g}; it is read as per kWh", DataWarning, 2)
    return table


def _interval(table: pd.DataFrame) -> pd.Timedelta:
    return table.index.to_series().diff().min()


def _end(table: pd.DataFrame) -> pd.Timestamp:
    return table.index[-1] + _interval(table)


def _resample(table: pd.DataFrame, edges: pd.DatetimeIndex) -> np.ndarray:
    """The time-weighted mean price between each two edges; NaN unless prices cover all of that time."""
    starts, cuts = ((times - edges[0]).total_seconds().to_numpy() for times in (table.index, edges))
    interval = _interval(table).total_seconds()
    points = np.union1d(cuts, np.clip(np.r_[starts, starts + interval], 0, cuts[-1]))
    row = np.searchsorted(starts, points[:-1], side="right") - 1
    values = table.to_numpy()[row]
    values[(row < 0) | (points[:-1] >= starts[row] + interval)] = np.nan
    values[np.isinf(values)] = np.nan
    return np.add.reduceat(values * (np.diff(points) / cuts[1])[:, None], np.searchsorted(points, cuts[:-1]))
