"""Play a typical year, or the days of another year, on an episode's days."""

import datetime
import math

import numpy as np
import pandas as pd

from ev_envs.core.stays import SLOT_MINUTES
from ev_envs.sources.typical_days import has_dates
from ev_envs.sources.windows import interval_of, local_times, standard_times

_SPARE = pd.Timedelta(hours=1)  # by which an episode of 24-hour days passes midnight in spring
_LEAP_YEAR_DAYS = 366
_LEAP_DAY = 60  # of such a year
_MOST_DAYS_TO_A_WEEKDAY = 6  # at the end of a file, the nearest like weekday may lie on one side alone


def on_days(
    table: pd.DataFrame, first: np.datetime64, last: np.datetime64, zone: datetime.tzinfo, *, follows_sun: bool
) -> pd.DataFrame:
    """A table's values on these local days: each day's own if it has them, or else those of its date in another year.

    A typical year is in standard time. Of a dated table, what `follows_sun` keeps its date and its standard time.
    Anything else keeps its weekday and its time on the clock. Days that it has nothing for are NaN.
    """
    step = pd.Timedelta(seconds=math.gcd(int(interval_of(table).total_seconds()), 60 * SLOT_MINUTES))
    start, end = local_times(pd.DatetimeIndex([first, last + 1]), zone)
    times = pd.date_range(start, end + _SPARE, freq=step, inclusive="left")
    is_dated = has_dates(table)
    keeps_clock = is_dated and not follows_sun
    on_clock = (lambda index: index.tz_localize(None)) if keeps_clock else standard_times
    wanted, own = on_clock(times), on_clock(table.index.tz_convert(zone)) if is_dated else table.index.tz_localize(None)

    which, days = pd.factorize(wanted.normalize())
    shifts = _shifts(days, own[table.notna().all(axis=1)].normalize().value_counts(), keeps_weekday=keeps_clock)
    by_clock = table.set_axis(own)[~own.duplicated()].sort_index()
    standing_in = wanted + shifts[which]
    if keeps_clock:  # the hour that the clocks skipped there takes the next one's values
        standing_in = local_times(standing_in, zone).tz_localize(None)
    rows = by_clock.index.searchsorted(standing_in, side="right") - 1
    values = by_clock.to_numpy()[rows]
    values[(rows < 0) | ~(standing_in - by_clock.index[rows] < interval_of(table))] = np.nan
    return pd.DataFrame(values, times, table.columns)


def _shifts(days: pd.DatetimeIndex, n_rows_by_day: pd.Series, *, keeps_weekday: bool) -> pd.TimedeltaIndex:
    """How far from each day the one lies that stands for it; NaT where none does. Whole days come first."""
    own_days = pd.DatetimeIndex(n_rows_by_day.index)
    if own_days.empty:
        return pd.TimedeltaIndex([pd.NaT] * len(days))
    apart = np.abs(_day_of_leap_year(days)[:, None] - _day_of_leap_year(own_days))
    apart = np.minimum(apart, _LEAP_YEAR_DAYS - apart)
    if keeps_weekday:
        fits = (apart <= _MOST_DAYS_TO_A_WEEKDAY) & (days.weekday.to_numpy()[:, None] == own_days.weekday.to_numpy())
    else:
        fits = apart <= (_day_of_leap_year(days) == _LEAP_DAY)[:, None]
    years_apart = np.abs(days.year.to_numpy()[:, None] - own_days.year.to_numpy())
    is_partial = n_rows_by_day.to_numpy() < 0.9 * n_rows_by_day.max()
    rank = np.where(fits, 1e6 * is_partial + 1e3 * apart + years_apart, np.inf)
    return (own_days[rank.argmin(axis=1)] - days).where(fits.any(axis=1))


def _day_of_leap_year(days: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray(days.dayofyear + (~days.is_leap_year & (days.month > 2)))
