"""Generated visits to a workplace garage.

The figures are fitted to the garage of the Jet Propulsion Laboratory in ACN-Data, May to August 2019: to its mean stay,
declared stay, need and early leaving, by the time of arrival and by the declared stay.
"""

import math
from collections.abc import Iterable

import numpy as np

from ev_envs.core.kernels import exact_kernel
from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_DAY, SLOTS_PER_HOUR
from ev_envs.site.config import SiteConfig
from ev_envs.sources.visits import Visits

_VISITS_PER_CHARGER = (1.45, 1.45, 1.45, 1.45, 0.98, 0.09, 0.09)  # from Monday
_ATTENDANCE = 0.8  # of the regular drivers, which sets how much a day's count varies

# Drivers come in three waves: in the morning, at lunch and in the afternoon.
_WAVE_SHARE = np.array([0.64, 0.14, 0.22])
_MORNING_END, _LUNCH_END, _ = _WAVE_SHARE.cumsum()
_WAVE_HOUR = np.array([6.9, 11.7, 15.6])
_WAVE_SPREAD_HOURS = np.array([0.7, 0.9, 1.9])
_WAVE_LONG_DECLARATION_SHARE = np.array([0.1, 0.45, 0.65])
_WAVE_MEDIAN_NEED_KWH = np.array([12.4, 14.5, 16.0])  # of a declared stay of 7 hours

# The usual stay lasts a working day, but ends with the office hours.
_WORKING_HOURS, _CLOSING_HOUR, _EVENING_STAY_HOURS = 9.6, 17.0, 3.2
_STAY_SPREAD_HOURS = 0.85
_SHORT_VISIT_SHARE = 0.07  # planned, so the declaration is short too
_SHORT_DECLARATION_SHARE = 0.38
_DECLARED_SOONER_HOURS, _DECLARATION_SPREAD_HOURS = 0.6, 0.8
_LONG_DECLARATION_HOURS = 2.6  # the mean of what a long declaration adds
_SHORTEST_STAY_HOURS = 0.5
_LEAST_CUT_SHARE = 0.2  # of its length, that a duration keeps if it is cut short

_NEED_LOG_SPREAD, _MOST_NEED_KWH = 0.72, 60.0
_NEED_GROWTH = 0.55  # the need grows with this power of the declared stay
_NEED_BY_DECLARED_SLOTS = (np.arange(1024) * SLOT_HOURS / 7) ** _NEED_GROWTH  # no draw is that long
_MOST_NEED_SHARE = 0.88  # of what the charger gives at full power throughout the declared stay

# What chance decides of each visit, in the order in which it is drawn.
_WAVE, _ARRIVAL, _PLANNED_OFFSET, _PLANNED_CUT, _PLANNED_SHARE, _STAY_CUT, _STAY_SHARE = range(7)
_DECLARED_OFFSET, _LONG_DECLARATION, _ADDED, _DECLARED_CUT, _DECLARED_SHARE, _NEED = range(7, 13)


def draw_visits(rng: np.random.Generator, config: SiteConfig, weekdays: Iterable[int]) -> Visits:
    """The visits of days in a row, whose `weekdays` are 0 on a Monday. Their number grows with the chargers'.

    A need is capped by the declared stay. A cap by the real stay would give that away.
    """
    n_chargers = config.n_evs * config.demand_scale
    n_regulars = [math.ceil(n_chargers * visits / _ATTENDANCE) for visits in _VISITS_PER_CHARGER]
    n_visits = [rng.binomial(n_regulars[day], _ATTENDANCE) for day in weekdays]  # quicker than one call with an array
    chances = np.empty((_NEED + 1, sum(n_visits)))
    rng.random(out=chances[_WAVE])
    rng.standard_normal(out=chances[_ARRIVAL:_PLANNED_CUT])
    rng.random(out=chances[_PLANNED_CUT:_DECLARED_OFFSET])
    rng.standard_normal(out=chances[_DECLARED_OFFSET])
    rng.random(out=chances[_LONG_DECLARATION])
    rng.standard_exponential(out=chances[_ADDED])
    rng.random(out=chances[_DECLARED_CUT:_NEED])
    rng.standard_normal(out=chances[_NEED])
    times, amounts = np.empty((3, chances.shape[1]), np.int64), np.empty((2, chances.shape[1]))
    places = np.zeros((len(n_visits), SLOTS_PER_DAY), np.int64)
    habits = float(config.later_hours), float(config.need_scale), float(config.short_stay_share)
    _fill_visits(np.array(n_visits, np.int64), chances, float(config.charger_kw), *habits, places, times, amounts)
    return Visits(times[0], times[1], times[2], amounts[0], amounts[1])


@exact_kernel
def _fill_visits(
    n_visits: np.ndarray,
    chances: np.ndarray,
    charger_kw: float,
    later_hours: float,
    need_scale: float,
    short_stay_share: float,
    places: np.ndarray,
    times: np.ndarray,
    amounts: np.ndarray,
) -> None:
    """Write the fields of `Visits`. They are sorted by counting each slot's arrivals in `places`, which starts at 0."""
    first = 0
    for day in range(n_visits.size):
        visits = range(first, first + n_visits[day])
        for visit in visits:
            places[day, _in_slots(_wave_and_hour(chances, visit, later_hours)[1])] += 1
        for slot in range(SLOTS_PER_DAY):
            places[day, slot], first = first, first + places[day, slot]

        for visit in visits:
            wave, hour = _wave_and_hour(chances, visit, later_hours)
            usual_hours = min(max(_CLOSING_HOUR + later_hours - hour, _EVENING_STAY_HOURS), _WORKING_HOURS)
            planned_hours = usual_hours + _STAY_SPREAD_HOURS * chances[_PLANNED_OFFSET, visit]
            planned_hours *= _kept_share(chances, _PLANNED_CUT, visit, _SHORT_VISIT_SHARE)
            stay_hours = planned_hours * _kept_share(chances, _STAY_CUT, visit, short_stay_share)

            offset_hours = _DECLARATION_SPREAD_HOURS * chances[_DECLARED_OFFSET, visit] - _DECLARED_SOONER_HOURS
            is_long = chances[_LONG_DECLARATION, visit] < _WAVE_LONG_DECLARATION_SHARE[wave]
            declared_hours = planned_hours + offset_hours + _LONG_DECLARATION_HOURS * chances[_ADDED, visit] * is_long
            declared_hours *= _kept_share(chances, _DECLARED_CUT, visit, _SHORT_DECLARATION_SHARE)
            declared_slots = _in_slots(max(declared_hours, _SHORTEST_STAY_HOURS))

            median_kwh = need_scale * _WAVE_MEDIAN_NEED_KWH[wave] * _NEED_BY_DECLARED_SLOTS[declared_slots]
            need_kwh = min(median_kwh * math.exp(_NEED_LOG_SPREAD * chances[_NEED, visit]), _MOST_NEED_KWH)
            slot = _in_slots(hour)
            place, arrival = places[day, slot], day * SLOTS_PER_DAY + slot
            places[day, slot] += 1
            times[0, place] = arrival
            times[1, place] = arrival + declared_slots
            times[2, place] = arrival + _in_slots(max(stay_hours, _SHORTEST_STAY_HOURS))
            amounts[0, place] = min(need_kwh, _MOST_NEED_SHARE * charger_kw * declared_slots * SLOT_HOURS)
            amounts[1, place] = charger_kw


@exact_kernel
def _wave_and_hour(chances: np.ndarray, visit: int, later_hours: float) -> tuple[int, float]:
    wave = int(chances[_WAVE, visit] > _MORNING_END) + int(chances[_WAVE, visit] > _LUNCH_END)
    hour = later_hours + _WAVE_HOUR[wave] + _WAVE_SPREAD_HOURS[wave] * chances[_ARRIVAL, visit]
    return wave, min(max(hour, 0.0), 24 - SLOT_HOURS)


@exact_kernel
def _kept_share(chances: np.ndarray, cut: int, visit: int, share_cut: float) -> float:
    """Of a duration. The chance `cut` decides whether it is cut short, and the next one how far."""
    share = _LEAST_CUT_SHARE + (1 - _LEAST_CUT_SHARE) * chances[cut + 1, visit]
    return share if chances[cut, visit] < share_cut else 1.0


@exact_kernel
def _in_slots(hours: float) -> int:
    return int(np.rint(hours * SLOTS_PER_HOUR))
