"""Forecasts of the vehicles to come, of drivers who leave before they declared, and of the other load."""

import numpy as np

from baselines.site.model import Demand
from ev_envs.core.clock import SATURDAY, weekday
from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_DAY, SLOTS_PER_HOUR, Stays, make_stays
from ev_envs.site.config import SiteConfig
from ev_envs.site.scenario import History
from ev_envs.site.view import SiteView

_ENOUGH_DAYS = 7
_ERROR_KEPT = 0.9  # of a forecast's error, from one slot to the next
_RESERVE = 1.0  # of the forecast's standard deviation, which is over twice that of the error one slot ahead
_DEPARTURE_BAND = 2 * SLOTS_PER_HOUR

_USUAL_HAZARD, _ITS_WORTH_SLOTS = 0.01, 100  # what is assumed before any stay is seen, and how much it counts
_PRIOR_LEAVERS = 2  # a factor stays near 1 until it rests on more leavers than this
_FITTING_ROUNDS = 8
_N_TRAITS, _MOST_BANDS = 7, 16


class Memory:
    """The days to learn from: those before the episode, or if they are few, those of it that have passed.

    The latter are renewed each time that their number has doubled.
    """

    def __init__(self, view: SiteView) -> None:
        self.history = view.history
        self._is_short = view.history.n_days < _ENOUGH_DAYS
        self._seen: dict[tuple[int, int], dict[str, float]] = {}  # by charger and arrival

    def note(self, view: SiteView) -> bool:
        """Call this in every slot. Returns whether `history` is new; it then ends at this slot."""
        if not self._is_short:
            return view.slot == 0
        day, slot_of_day = divmod(view.slot, SLOTS_PER_DAY)
        is_new = slot_of_day == 0 and view.config.n_days > day >= max(2 * self.history.n_days, 1) and bool(self._seen)
        if is_new:
            seen = list(self._seen.values())
            fields = {name: np.array([stay[name] for stay in seen]) for name in seen[0]}
            self.history = History(make_stays(**fields, n_slots=view.slot, efficiency=1), day)
        vehicles = view.vehicles
        names = ("vehicle", "arrival", "departure", "energy_kwh", "target_kwh", "charge_kw")
        for values in zip(*(getattr(vehicles, name).tolist() for name in names), strict=True):
            stay = self._seen.setdefault(values[:2], dict(zip(names, values, strict=True)))
            stay["leave"] = view.slot + 1
        return is_new or view.slot == 0


def other_load_kw(view: SiteView) -> np.ndarray:
    """The building's load less the solar power from this slot on: the forecast, with its last error fading out."""
    forecast_kw = view.base_load_forecast_kw - view.solar_forecast_kw
    return forecast_kw + view.forecast_error_kw * _ERROR_KEPT ** np.arange(1, forecast_kw.size + 1)


def usable_peak_kw(view: SiteView) -> float:
    """The peak that is paid for, less a reserve. Without one, each error of the forecast would raise the peak anew."""
    return max(view.peak_kw - reserve_kw(view), 0.0)


def reserve_kw(view: SiteView) -> float:
    """What is kept free under a peak for the error of this slot's forecast."""
    size_kw = np.hypot(view.base_load_forecast_kw[0], view.solar_forecast_kw[0])
    return _RESERVE * view.config.forecast_error * float(size_kw)


def expected_demand(view: SiteView, history: History) -> Demand:
    """The stays from this midnight on, if each day is the mean of the workdays, or of the weekend days, before it."""
    config, today = view.config, view.slot // SLOTS_PER_DAY
    weekday_now = int(weekday(view.clock[SLOTS_PER_DAY // 2 :][:1])[0])  # at noon, as the clocks may have changed
    is_workday = (weekday_now + np.arange(-history.n_days, config.n_days - today)) % 7 < SATURDAY
    earlier, coming = np.split(is_workday, [history.n_days])
    usual = {kind: _mean_day(config, history.stays, np.flatnonzero(earlier == kind)) for kind in (True, False)}
    days = []
    for day, kind in enumerate(coming.tolist(), today):
        usual_day, midnight = usual[kind], day * SLOTS_PER_DAY
        days.append(usual_day._replace(arrival=usual_day.arrival + midnight, departure=usual_day.departure + midnight))
    demand = Demand.join(*days)
    demand = demand.select(demand.arrival < config.n_slots)
    departure = demand.departure.clip(max=config.n_slots)
    share_inside = (departure - demand.arrival) / (demand.departure - demand.arrival)
    return demand._replace(departure=departure, need_kwh=demand.need_kwh * share_inside)


def _mean_day(config: SiteConfig, stays: Stays, days: np.ndarray) -> Demand:
    """The mean of some days' stays, in slots of the day. Those with like times form one large vehicle."""
    demand = Demand.of(config, stays).select(np.isin(stays.arrival // SLOTS_PER_DAY, days))
    arrival = demand.arrival % SLOTS_PER_DAY
    departure = arrival + np.minimum(demand.departure - demand.arrival, SLOTS_PER_DAY)
    kind = arrival // SLOTS_PER_HOUR * SLOTS_PER_DAY + departure // _DEPARTURE_BAND
    _, group, count = np.unique(kind, return_inverse=True, return_counts=True)
    mean_arrival = np.rint(np.bincount(group, arrival) / count).astype(np.int64)
    mean_departure = np.rint(np.bincount(group, departure) / count).astype(np.int64)
    amounts = (demand.charge_kw, demand.need_kwh, demand.battery_kwh)
    daily = (np.bincount(group, amount) / max(days.size, 1) for amount in amounts)
    return Demand(mean_arrival, np.maximum(mean_departure, mean_arrival + 1), *daily)


def charging_slots(demand: Demand) -> np.ndarray:
    """How long each need takes at full power."""
    return demand.need_kwh / (demand.charge_kw * SLOT_HOURS)


class Leaving:
    """A proportional-hazards model of the chance that a driver leaves in a slot before the declared departure.

    The chance is a mean one times a factor for each trait of the stay and the slot, fitted to earlier stays.
    """

    def __init__(self, config: SiteConfig, stays: Stays) -> None:
        n_slots = np.minimum(stays.leave, stays.departure - 1) - stays.arrival  # in which each might have left early
        stay = np.repeat(np.arange(n_slots.size), n_slots)
        slot = stays.arrival[stay] + 1 + np.arange(stay.size) - (n_slots.cumsum() - n_slots)[stay]
        has_left = slot == stays.leave[stay]
        demand = Demand.of(config, stays).select(stay)
        bands = _traits(slot, demand.arrival, demand.departure, charging_slots(demand))

        self._mean = (has_left.sum() + _USUAL_HAZARD * _ITS_WORTH_SLOTS) / (slot.size + _ITS_WORTH_SLOTS)
        self._factors = np.ones((_N_TRAITS, _MOST_BANDS))
        expected = np.full(slot.size, self._mean)
        for _ in range(_FITTING_ROUNDS):  # iterative proportional fitting
            for factors, band in zip(self._factors, bands, strict=True):
                expected /= factors[band]
                seen = np.bincount(band, has_left, _MOST_BANDS)
                factors[:] = (seen + _PRIOR_LEAVERS) / (np.bincount(band, expected, _MOST_BANDS) + _PRIOR_LEAVERS)
                expected *= factors[band]

    def chance_gone(self, demand: Demand, first_need_slots: np.ndarray, since: np.ndarray) -> np.ndarray:
        """[stay, slots after `since`]: the chance that a vehicle which is there in the slot `since` has left.

        `first_need_slots` is each stay's `charging_slots` on arrival.
        """
        slot = since[:, None] + np.arange((demand.departure - since).max(initial=1))
        hazard = np.full(slot.shape, self._mean)
        bands = _traits(slot, demand.arrival[:, None], demand.departure[:, None], first_need_slots[:, None])
        for factors, band in zip(self._factors, bands, strict=True):
            hazard *= factors[band]
        hazard[:, 0] = 0
        return -np.expm1(-hazard.cumsum(axis=1))


def _traits(slot: np.ndarray, arrival: np.ndarray, departure: np.ndarray, need_slots: np.ndarray) -> list[np.ndarray]:
    """The band of each trait. All edges are in slots."""
    return [
        (slot % SLOTS_PER_DAY // SLOTS_PER_HOUR - 5).clip(0, 14),  # the hour, from 5 to 19
        np.digitize(arrival % SLOTS_PER_DAY, (28, 32, 44, 56)),
        np.digitize(slot - arrival, (2, 4, 8, 16, 24, 32)),
        np.digitize(departure - slot, (2, 3, 5, 9, 17)),
        np.digitize(departure - arrival, (12, 24, 32, 38, 44)),
        np.digitize(need_slots, (2, 4, 8, 16)),
        np.digitize(slot - arrival - need_slots, (-2, 0, 2, 4, 8, 16)),  # since it could have been done
    ]
