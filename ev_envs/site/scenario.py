"""The random draw of one episode."""

import dataclasses
import functools
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ev_envs.core.calendar import Calendar
from ev_envs.core.checks import checked_array, checked_stays, require
from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_DAY, SLOTS_PER_HOUR, Stays
from ev_envs.site.chargers import plug_in
from ev_envs.site.clock import slot_of_day, steady_clock, weekday
from ev_envs.site.config import SiteConfig
from ev_envs.site.tariff import DEFAULT_TARIFF, read_tariff
from ev_envs.site.workdays import draw_visits
from ev_envs.sources.files import UNDERSTOOD, has_periods
from ev_envs.sources.visits import Visits

if TYPE_CHECKING:
    from ev_envs.sources.shared_days import Records, SharedDays

HISTORY_DAYS = 28
_BILLING_DAYS = 30
_PUBLISHED_AT_SLOT = 13 * SLOTS_PER_HOUR  # of the day before, as day-ahead markets do
_SHORTEST_PEAK_HOURS = 4
_LEAST_UNSERVED_PRICE_PER_KWH = 0.01  # where energy is free
_ERROR_HOURS = 3  # a forecast's error changes over about this time
_FIRST_MONDAY = np.datetime64("2018-12-31")  # generated episodes start on one of the 52 Mondays after it
_MOST_CARBON_KG_PER_KWH = 3.0
_MOST_KEPT_EPISODES = 400
_SERIES = ("tariff", "base_load", "solar", "carbon_kg_per_kwh")


@dataclasses.dataclass(frozen=True)
class Scenario:
    """All that an episode holds. Each array has a value for each slot."""

    stays: Stays
    day: np.datetime64 | None  # the first one, if it comes from the user's data
    clock: np.ndarray  # local time; the dates of generated days only set the season and the weekday
    price_per_kwh: np.ndarray
    export_price_per_kwh: np.ndarray
    carbon_kg_per_kwh: np.ndarray
    unserved_price_per_kwh: np.ndarray  # for a vehicle whose last slot this is
    demand_charge_per_kw: float  # for the episode's days
    base_load_kw: np.ndarray
    solar_kw: np.ndarray
    base_load_forecast_kw: np.ndarray
    solar_forecast_kw: np.ndarray
    n_turned_away: int = 0
    history_seed: int = 0  # of the generated days before the episode


class History(NamedTuple):
    """The stays of the days just before an episode, in slots from the first of those days."""

    stays: Stays
    n_days: int


def published_until(slot: np.ndarray | int) -> np.ndarray | int:
    """The first slot whose value a file of prices or of carbon has not yet published."""
    return ((slot - _PUBLISHED_AT_SLOT) // SLOTS_PER_DAY + 2) * SLOTS_PER_DAY


class Scenarios:
    """Opens what a config names, and draws episodes from it. Its `config` has `n_evs` settled."""

    def __init__(self, config: SiteConfig, *, leaks_stays: bool = True) -> None:
        self._leaks_stays = leaks_stays
        source = DEFAULT_TARIFF if config.tariff is None else config.tariff
        self._tariff = read_tariff(source) if has_periods(source) else None
        if self._tariff and isinstance(config.tariff, str | os.PathLike):
            UNDERSTOOD.info("tariff: %s: %s", config.tariff, self._tariff.describe())
        series = {option: _open(option, config) for option in _SERIES}
        self._profiles = {option: _by_slot(day) for option, day in series.items() if isinstance(day, tuple)}
        tables = {
            option: opened for option, opened in series.items() if opened is not None and option not in self._profiles
        }
        self.files = tuple(tables)
        """The options that have their own values for each date."""
        self._records: Records | None = None
        self._days: SharedDays | None = None
        self.calendar: Calendar | None = None
        self._replayed: dict[int, tuple[Stays, int]] = {}  # by episode: training plays each many times
        self.config = config
        if tables or config.sessions is not None:
            self._open_days(tables)
        elif config.dates:
            raise ValueError("option dates selects days of your records or dated series, but none is given")

    def draw(self, rng: np.random.Generator) -> Scenario:
        """One episode."""
        config = self.config
        if self._days and self.calendar:
            episode = self.calendar.draw(rng)
            day, clock = self._days.first_days[episode], self._days.clock(episode)
        else:
            episode, day = 0, None
            clock = steady_clock(_FIRST_MONDAY + 7 * int(rng.integers(1, 53)), config.n_slots)
        history_seed = int(rng.integers(2**62))
        stays, n_turned_away = self._stays(rng, episode, clock)

        series = functools.partial(self._series, episode, clock)
        price = self._tariff.prices(clock) if self._tariff else series("tariff")
        carbon, base_load_kw, solar_kw = series("carbon_kg_per_kwh"), series("base_load"), series("solar")
        demand_charge_per_kw = self._term("demand_charge_per_kw") * config.n_days / _BILLING_DAYS
        import_price = price + config.carbon_price_per_kg * carbon
        return Scenario(
            stays=stays,
            day=day,
            clock=clock,
            price_per_kwh=price,
            export_price_per_kwh=np.minimum(self._term("export_price_per_kwh"), price),
            carbon_kg_per_kwh=carbon,
            unserved_price_per_kwh=self._unserved_price(import_price, demand_charge_per_kw),
            demand_charge_per_kw=demand_charge_per_kw,
            base_load_kw=base_load_kw,
            solar_kw=solar_kw,
            base_load_forecast_kw=self._forecast(rng, base_load_kw),
            solar_forecast_kw=self._forecast(rng, solar_kw),
            n_turned_away=n_turned_away,
            history_seed=history_seed,
        )

    def history(self, scenario: Scenario) -> History:
        """The days before an episode, as far as they were known when it began. `dates` does not limit them."""
        if self._records and scenario.day is not None:
            n_days = self._records.days_before(scenario.day, HISTORY_DAYS)
            n_slots = n_days * SLOTS_PER_DAY
            visits = self._records.between(self._records.midnight(scenario.day) - n_slots, n_slots)
            visits = visits.select(visits.arrival >= 0)
        else:
            n_days = HISTORY_DAYS  # whole weeks, so they start on the episode's weekday
            visits = self._generate(np.random.default_rng(scenario.history_seed), scenario.clock, n_days)
        return History(plug_in(visits, self.config, n_days * SLOTS_PER_DAY)[0].frozen(), n_days)

    def _open_days(self, tables: Mapping[str, Any]) -> None:
        from ev_envs.site.meters import on_site_days  # pandas is slow to import
        from ev_envs.sources.shared_days import Records, SharedDays

        config = self.config
        if config.sessions is not None:
            self._records = Records(config.sessions, config.charger_kw, config.session_need, config.tz)
            if "n_evs" not in config.model_fields_set:
                self.config = config.model_copy(update={"n_evs": self._records.visits.most_at_once()})
        self._days = SharedDays(self._records, on_site_days(config, self._records, tables), config.dates, config.n_days)
        self.calendar = Calendar(self._days.first_days, config.n_days)

    def _stays(self, rng: np.random.Generator, episode: int, clock: np.ndarray) -> tuple[Stays, int]:
        """What `plug_in` gives for an episode's visits."""
        config = self.config
        if not (self._records and self._days):
            return plug_in(self._generate(rng, clock, config.n_days), config, config.n_slots)
        if episode not in self._replayed:
            if len(self._replayed) == _MOST_KEPT_EPISODES:
                self._replayed.clear()
            visits = self._records.between(self._days.first_slots[episode], config.n_slots)
            self._replayed[episode] = plug_in(visits, config, config.n_slots)
        stays, n_turned_away = self._replayed[episode]
        return Stays(*(field.copy() for field in stays)), n_turned_away

    def _generate(self, rng: np.random.Generator, clock: np.ndarray, n_days: int) -> Visits:
        weekdays = (weekday(clock[:1]) + np.arange(n_days)) % 7
        return draw_visits(rng, self.config.n_evs, self.config.charger_kw, weekdays, leaks_stays=self._leaks_stays)

    def _series(self, episode: int, clock: np.ndarray, option: str) -> np.ndarray:
        if option in self._profiles:
            profile = self._profiles[option]
            return profile[slot_of_day(clock)]
        if self._days and option in self.files:
            return self._days.values(option, episode)
        return np.zeros(clock.size)

    def _term(self, name: str) -> float:
        """The option of this name, or else the tariff's."""
        stated = getattr(self.config, name)
        return getattr(self._tariff, name, 0.0) if stated is None else stated

    def _unserved_price(self, import_price: np.ndarray, demand_charge_per_kw: float) -> np.ndarray:
        """By default twice the highest price published so far, plus the demand charge of a kWh in a short peak."""
        if stated := self.config.unserved_price_per_kwh:
            if stated <= import_price.max():
                raise ValueError(
                    f"option unserved_price_per_kwh must be above the highest price, {import_price.max():g}, "
                    "or not serving pays"
                )
            return np.full(import_price.size, stated)
        highest = np.full(import_price.size, import_price.max())
        if {"tariff", "carbon_kg_per_kwh"} & set(self.files):
            last_known = np.minimum(published_until(np.arange(import_price.size)), import_price.size) - 1
            highest = np.maximum.accumulate(import_price)[last_known]
        return np.maximum(2 * highest, _LEAST_UNSERVED_PRICE_PER_KWH) + demand_charge_per_kw / _SHORTEST_PEAK_HOURS

    def _forecast(self, rng: np.random.Generator, true_kw: np.ndarray) -> np.ndarray:
        """The truth times a factor that drifts around 1."""
        if not true_kw.any():
            return true_kw.copy()
        width = round(_ERROR_HOURS / SLOT_HOURS)
        drift = np.convolve(rng.standard_normal(true_kw.size + width - 1), np.full(width, width**-0.5), "valid")
        return true_kw * np.maximum(1 + self.config.forecast_error * drift, 0)


def _open(option: str, config: SiteConfig) -> Any:
    """A series as one day's numbers or as a dated table; `None` if the option names no series."""
    source = getattr(config, option)
    if source is None or (option == "tariff" and has_periods(source)):
        return None
    if not isinstance(source, tuple):
        from ev_envs.site.meters import read_meter  # pandas is slow to import

        source = read_meter(option, source, config.tz, sets_clock=config.sessions is None)
    values = np.asarray(source)
    _check_values(option, values[np.isfinite(values)])
    return source


def _by_slot(day: tuple[float, ...]) -> np.ndarray:
    """The mean in each slot of a day's evenly spaced values."""
    return np.repeat(day, SLOTS_PER_DAY).reshape(SLOTS_PER_DAY, -1).mean(axis=1)


def _check_values(option: str, values: np.ndarray) -> None:
    if option == "solar" and values.sum() < 0:
        raise ValueError("option solar: its values are mostly negative, but power that is generated counts as positive")
    if option == "carbon_kg_per_kwh" and not ((values >= 0) & (values <= _MOST_CARBON_KG_PER_KWH)).all():
        raise ValueError(
            f"option carbon_kg_per_kwh: its values run from {values.min():g} to {values.max():g}, "
            f"but must be from 0 to {_MOST_CARBON_KG_PER_KWH:g}; give a file as it is, or read it with "
            "read_carbon. Of your own numbers, divide grams by 1,000"
        )


def check_scenario(scenario: Scenario, config: SiteConfig) -> Scenario:
    """A user's scenario as the env takes it, or a `ValueError` that says what is wrong."""
    if scenario.clock.size != config.n_slots:
        raise ValueError(f"the scenario has {scenario.clock.size} slots, but this env {config.n_slots}")
    names = [field.name for field in dataclasses.fields(scenario) if field.type is np.ndarray and field.name != "clock"]
    series: dict[str, Any] = {name: checked_array(name, getattr(scenario, name), (config.n_slots,)) for name in names}
    require(series["unserved_price_per_kwh"] > 0, "unserved_price_per_kwh must be above 0")
    require(0 <= scenario.demand_charge_per_kw < np.inf, "demand_charge_per_kw must be a number of 0 or more")
    return dataclasses.replace(scenario, stays=checked_stays(scenario.stays, config.n_evs, config.n_slots), **series)
