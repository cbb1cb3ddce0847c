"""Forecasts of the vehicles to come, of drivers who leave before they declared, and of the other load."""

import functools

import numpy as np

from baselines.site.model import Demand
from ev_envs.core.clock import SATURDAY, weekday
from ev_envs.core.stays import ARRIVAL, DEPARTURE, LEAVE, SLOT_HOURS, SLOTS_PER_DAY, SLOTS_PER_HOUR, Stays
from ev_envs.site.config import SiteConfig
from ev_envs.site.scenario import History
from ev_envs.site.view import SiteView

_ENOUGH_DAYS = 7
_ERROR_KEPT = 0.9  # of a forecast's error, from one slot to the next
_LONG_STAYS, _BANDS = (12, 40), np.array([2, 4, 8])  # in slots: the longer two stays, the more their times may differ

_PRIOR_LEAVERS = 2  # a factor stays near 1 until it rests on more leavers than this
_FITTING_ROUNDS = 8
_N_TRAITS, _MOST_BANDS = 7, 16


class Memory:
    """The days to learn from: those before the episode, and if they are few, those of it that have passed."""

    def __init__(self, view: SiteView) -> None:
        self.history = view.history
        self._seen: dict[tuple[int, int], list[float]] = {}  # by charger and arrival: the fields of `Stays`

    def note(self, view: SiteView) -> bool:
        """Call this in every slot. Returns whether `history` is new; it then ends at this slot."""
        if view.history.n_days >= _ENOUGH_DAYS or view.slot == 0:  # of the first vehicles, the arrival is unknown
            return view.slot == 0
        day, slot_of_day = divmod(view.slot, SLOTS_PER_DAY)
        n_days = view.history.n_days + day
        is_new = slot_of_day == 0 and day < view.config.n_days and (n_days <= _ENOUGH_DAYS or n_days % 7 == 0)
        if is_new:
            self.history = History(self._all_stays(view), n_days)
        vehicles = view.vehicles
        fields = [getattr(vehicles, name, vehicles.departure) for name in Stays._fields]
        for values in np.column_stack(fields)[vehicles.arrival > 0].tolist():
            self._seen.setdefault(tuple(values[:2]), values)[LEAVE] = view.slot + 1
        return is_new

    def _all_stays(self, view: SiteView) -> Stays:
        """A vehicle that was still there a slot ago is taken to keep to its declaration."""
        table = np.reshape(list(self._seen.values()), (-1, len(Stays._fields))).T
        table[LEAVE] = np.where(table[LEAVE] == view.slot, table[DEPARTURE], table[LEAVE])
        table[ARRIVAL : LEAVE + 1] += view.history.n_days * SLOTS_PER_DAY
        pairs = zip(view.history.stays, table, strict=True)
        return Stays(*(np.r_[before, seen.astype(before.dtype)] for before, seen in pairs))


def other_load_kw(view: SiteView) -> np.ndarray:
    """The building's load less the solar power from this slot on: the forecast, with its last error fading out."""
    forecast_kw = view.base_load_forecast_kw - view.solar_forecast_kw
    return forecast_kw + view.forecast_error_kw * _ERROR_KEPT ** np.arange(1, forecast_kw.size + 1)


def margin_kw(view: SiteView, n_slots: int) -> np.ndarray:
    """What is kept free under a peak in the next slots, or each error of the forecast would raise the peak anew.

    It is the forecast's standard deviation, which is over twice that of the error one slot ahead.
    """
    return view.config.forecast_error * np.hypot(view.base_load_forecast_kw[:n_slots], view.solar_forecast_kw[:n_slots])


class Arrivals:
    """Forecasts of the stays from this midnight on. A coming workday is like the earlier ones, and so is a weekend."""

    def __init__(self, view: SiteView, history: History) -> None:
        config, self._today = view.config, view.slot // SLOTS_PER_DAY
        weekday_now = int(weekday(view.clock[SLOTS_PER_DAY // 2 :][:1])[0])  # at noon, as the clocks may have changed
        is_workday = (weekday_now + np.arange(-history.n_days, config.n_days - self._today)) % 7 < SATURDAY
        earlier, self._coming = np.split(is_workday, [history.n_days])
        self._alike = {kind: np.flatnonzero(earlier == kind)[::-1] for kind in (True, False)}
        if not self._alike[False].size:  # the reverse would make too little of a first workday
            self._alike[False] = self._alike[True]
        self._earlier, self._n_slots = Demand.of(config, history.stays), config.n_slots

    def knows(self, slot: int) -> bool:
        """Whether an earlier day was of the kind of this slot's."""
        return bool(self._alike[self._coming[min(slot // SLOTS_PER_DAY - self._today, self._coming.size - 1)]].size)

    def mean(self) -> Demand:
        """Each day is the mean of those of its kind."""
        return self._mean_of(self._earlier)

    def replayed(self, offset: float = 0.0) -> Demand:
        """Each day is one of its kind, from the latest back. It starts after the share `offset` of them."""
        days = []
        for place, kind in enumerate(self._coming):
            number = int(offset * self._alike[kind].size) + np.count_nonzero(self._coming[:place] == kind)
            days.append(_mean_day(self._earlier, np.roll(self._alike[kind], -number)[:1]))
        return self._in_a_row(days)

    def spread_kw(self, slot: int, later_slots: np.ndarray) -> np.ndarray:
        """The standard deviation, in each of `later_slots`, of the even load of those who arrive after `slot`."""
        arrival, departure, variance, _, _ = self._squares
        is_there = (slot < arrival) & (arrival <= later_slots[:, None]) & (later_slots[:, None] < departure)
        return np.sqrt(is_there @ variance)

    @functools.cached_property
    def _squares(self) -> Demand:
        """The mean days, with sums of squared even powers as `charge_kw`: of independent arrivals, the variance."""
        earlier = self._earlier
        even_kw = earlier.need_kwh / ((earlier.departure - earlier.arrival) * SLOT_HOURS)
        return self._mean_of(earlier._replace(charge_kw=even_kw**2))

    def _mean_of(self, earlier: Demand) -> Demand:
        usual = {kind: _mean_day(earlier, days) for kind, days in self._alike.items()}
        return self._in_a_row([usual[kind] for kind in self._coming])

    def _in_a_row(self, days: list[Demand]) -> Demand:
        """A stay that the episode's end cuts needs its share."""
        midnight = np.repeat((self._today + np.arange(len(days))) * SLOTS_PER_DAY, [day.arrival.size for day in days])
        demand = Demand.join(*days)
        demand = demand._replace(arrival=demand.arrival + midnight, departure=demand.departure + midnight)
        demand = demand.select(demand.arrival < self._n_slots)
        departure = demand.departure.clip(max=self._n_slots)
        share_inside = (departure - demand.arrival) / (demand.departure - demand.arrival)
        return demand._replace(departure=departure, need_kwh=demand.need_kwh * share_inside)


def _mean_day(earlier: Demand, days: np.ndarray) -> Demand:
    """The mean of some days' stays, in slots of the day. Those with like times form one large vehicle."""
    demand = earlier.select(np.isin(earlier.arrival // SLOTS_PER_DAY, days))
    arrival = demand.arrival % SLOTS_PER_DAY
    departure = arrival + np.minimum(demand.departure - demand.arrival, SLOTS_PER_DAY)
    band = _BANDS[np.digitize(departure - arrival, _LONG_STAYS)]
    kind = (arrival // band * SLOTS_PER_DAY + departure // (2 * band)) * SLOTS_PER_DAY + band
    _, group, count = np.unique(kind, return_inverse=True, return_counts=True)
    mean_arrival = np.rint(np.bincount(group, arrival) / count).astype(np.int64)
    mean_departure = np.rint(np.bincount(group, departure) / count).astype(np.int64)
    amounts = (demand.charge_kw, demand.need_kwh, demand.battery_kwh)
    daily = (np.bincount(group, amount) / max(days.size, 1) for amount in amounts)
    return Demand(mean_arrival, np.maximum(mean_departure, mean_arrival + 1), *daily)


def even_kw(view: SiteView) -> float:
    """The chargers' power if each plugged vehicle spreads what it needs over the rest of its stay."""
    vehicles = view.vehicles
    return float(np.sum((vehicles.target_kwh - vehicles.energy_kwh) / ((vehicles.departure - view.slot) * SLOT_HOURS)))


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

        self.share = np.count_nonzero(has_left) / max(n_slots.size, 1)
        """Of the drivers who left early."""
        self._mean = has_left.sum() / max(slot.size, 1)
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
        if not self._mean:
            return hazard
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
