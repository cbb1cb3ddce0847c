"""Generated visits to a workplace garage.

The figures are fitted to the garage of the Jet Propulsion Laboratory in ACN-Data, May to August 2019: to its mean stay,
declared stay, need and early leaving, by the time of arrival and by the declared stay.
"""

import numpy as np

from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_DAY, SLOTS_PER_HOUR
from ev_envs.sources.visits import Visits

_VISITS_PER_CHARGER = np.array([1.45, 1.45, 1.45, 1.45, 0.98, 0.09, 0.09])  # from Monday
_ATTENDANCE = 0.8  # of the regular drivers, which sets how much a day's count varies

# Drivers come in three waves: in the morning, at lunch and in the afternoon.
_WAVE_SHARE = np.array([0.64, 0.14, 0.22])
_WAVE_HOUR = np.array([6.9, 11.7, 15.6])
_WAVE_SPREAD_HOURS = np.array([0.7, 0.9, 1.9])
_WAVE_LONG_DECLARATION_SHARE = np.array([0.1, 0.45, 0.65])
_WAVE_MEDIAN_NEED_KWH = np.array([12.4, 14.5, 16.0])  # of a declared stay of 7 hours

# The usual stay lasts a working day, but ends with the office hours.
_WORKING_HOURS, _CLOSING_HOUR, _EVENING_STAY_HOURS = 9.6, 17.0, 3.2
_STAY_SPREAD_HOURS = 0.85
_SHORT_VISIT_SHARE = 0.07  # planned, so the declaration is short too
_SHORT_STAY_SHARE = 0.11
_SHORT_DECLARATION_SHARE = 0.38
_DECLARED_SOONER_HOURS, _DECLARATION_SPREAD_HOURS = 0.6, 0.8
_LONG_DECLARATION_HOURS = 2.6  # the mean of what a long declaration adds
_SHORTEST_STAY_HOURS = 0.5

_NEED_LOG_SPREAD, _MOST_NEED_KWH = 0.72, 60.0
_NEED_GROWTH = 0.55  # the need grows with this power of the declared stay
_MOST_NEED_SHARE = 0.88  # of what the charger gives at full power throughout the declared stay


def draw_visits(
    rng: np.random.Generator, n_chargers: float, charger_kw: float, weekdays: np.ndarray, *, leaks_stays: bool = True
) -> Visits:
    """The visits of days in a row, whose `weekdays` are 0 on a Monday. Their number grows with the chargers'.

    With `leaks_stays`, as in `-v0`, a need is capped by the real stay, and so gives that away.
    """
    n_regulars = np.ceil(n_chargers * _VISITS_PER_CHARGER[weekdays] / _ATTENDANCE).astype(np.int64)
    day = np.repeat(np.arange(weekdays.size), rng.binomial(n_regulars, _ATTENDANCE))
    wave = np.searchsorted(_WAVE_SHARE.cumsum()[:-1], rng.random(day.size))
    hour = (_WAVE_HOUR[wave] + _WAVE_SPREAD_HOURS[wave] * rng.standard_normal(day.size)).clip(0, 24 - SLOT_HOURS)
    arrival = day * SLOTS_PER_DAY + np.rint(hour * SLOTS_PER_HOUR).astype(np.int64)

    usual_hours = (_CLOSING_HOUR - hour).clip(_EVENING_STAY_HOURS, _WORKING_HOURS)
    planned_hours = _cut_short(rng, usual_hours + rng.normal(0, _STAY_SPREAD_HOURS, day.size), _SHORT_VISIT_SHARE)
    stay_slots = _in_slots(_cut_short(rng, planned_hours, _SHORT_STAY_SHARE))
    declared_hours = planned_hours + rng.normal(-_DECLARED_SOONER_HOURS, _DECLARATION_SPREAD_HOURS, day.size)
    is_long = rng.random(day.size) < _WAVE_LONG_DECLARATION_SHARE[wave]
    declared_hours += is_long * rng.exponential(_LONG_DECLARATION_HOURS, day.size)
    declared_slots = _in_slots(_cut_short(rng, declared_hours, _SHORT_DECLARATION_SHARE))

    median_kwh = _WAVE_MEDIAN_NEED_KWH[wave] * (declared_slots * SLOT_HOURS / 7) ** _NEED_GROWTH
    need_kwh = (median_kwh * rng.lognormal(0, _NEED_LOG_SPREAD, day.size)).clip(max=_MOST_NEED_KWH)
    capping_slots = stay_slots if leaks_stays else declared_slots
    need_kwh = np.minimum(need_kwh, _MOST_NEED_SHARE * charger_kw * capping_slots * SLOT_HOURS)
    visits = Visits(arrival, arrival + declared_slots, arrival + stay_slots, need_kwh, np.full(day.size, charger_kw))
    return visits.select(np.argsort(arrival, kind="stable"))


def _cut_short(rng: np.random.Generator, hours: np.ndarray, share: float) -> np.ndarray:
    """Cut a share of the durations to between a fifth and all of their length."""
    return hours * np.where(rng.random(hours.size) < share, rng.uniform(0.2, 1, hours.size), 1)


def _in_slots(hours: np.ndarray) -> np.ndarray:
    return np.rint(np.maximum(hours, _SHORTEST_STAY_HOURS) * SLOTS_PER_HOUR).astype(np.int64)
