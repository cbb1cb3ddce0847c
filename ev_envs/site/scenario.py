"""The random draw of one episode."""

import dataclasses
import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ev_envs.core.calendar import Calendar
from ev_envs.core.checks import checked_array, checked_stays, require
from ev_envs.core.clock import published_until, slot_of_day, steady_clock
from ev_envs.core.noise import forecast_factor
from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_DAY, Stays
from ev_envs.site.chargers import plug_in
from ev_envs.site.config import PRICE_OPTIONS, SiteConfig
from ev_envs.site.series import open_series
from ev_envs.site.wear import cycling_damage, resting_damage
from ev_envs.site.workdays import draw_visits
from ev_envs.sources.files import UNDERSTOOD, has_periods
from ev_envs.sources.sunshine import city_of, draw_sunshine
from ev_envs.sources.tariff import ANY_TIME, Clauses, read_tariff
from ev_envs.sources.visits import Visits

if TYPE_CHECKING:
    from ev_envs.sources.shared_days import Records, SharedDays

DEFAULT_TARIFF = Path(__file__).with_name("sce_tou_ev_4.toml")
HISTORY_DAYS = 28
_SHORTEST_PEAK_HOURS = 4
_LEAST_UNSERVED_PRICE_PER_KWH = 0.01  # where energy is free
_FIRST_MONDAY = np.datetime64("2018-12-31")  # generated episodes start on one of the 52 Mondays after it
_MOST_KEPT_SLOTS = 300_000
_CLOUDS, _LENDERS = 1, 2  # streams of their own, so that these options leave the rest of a draw alone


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
    demand_period: np.ndarray | None = None  # with demand charges by period: which one a slot is in, or -1
    period_charges_per_kw: tuple[float, ...] = ()  # for the episode's days
    fixed_charge: float = 0.0
    clauses: Clauses = dataclasses.field(default_factory=Clauses)
    site_limit_kw: np.ndarray | None = None  # where it changes with time
    stored_kwh: float | None = None  # in the site's battery at the start, if not its `storage_start_soc`

    def first_stored_kwh(self, config: SiteConfig) -> float:
        return config.storage_start_soc * config.storage_kwh if self.stored_kwh is None else self.stored_kwh

    def limits_kw(self, config: SiteConfig) -> np.ndarray:
        """The site limit in each slot; infinite without one."""
        return np.full(config.n_slots, config.steady_limit_kw) if self.site_limit_kw is None else self.site_limit_kw


class History(NamedTuple):
    """The stays of the days just before an episode, in slots from the first of those days."""

    stays: Stays
    n_days: int


def buyback_price_per_kwh(config: SiteConfig, scenario: Scenario, import_price_per_kwh: np.ndarray) -> float:
    """What a kWh costs that the site's battery lacks at the end: no less than charging it in time would have.

    That is the highest of these prices, the demand charges of charging evenly, and the wear of a whole cycle.
    """
    charges_per_kw = scenario.demand_charge_per_kw + sum(scenario.period_charges_per_kw)
    charges_per_kw += scenario.clauses.most_extra_per_kw
    highest_price = max(float(import_price_per_kwh.max()), 0.0) + scenario.clauses.most_extra_per_kwh
    metered_price = highest_price + charges_per_kw / (config.n_slots * SLOT_HOURS)
    most_damage = cycling_damage(1.0, 1.0, 0.5) + resting_damage(1.0, float(config.n_days))
    return metered_price / config.storage_efficiency + most_damage * config.replacement_price_per_kwh


class Scenarios:
    """Opens what a config names, and draws episodes from it. Its `config` has the defaults resolved."""

    def __init__(self, config: SiteConfig) -> None:
        if not config.has_curve:
            config = config.model_copy(update={"knee_soc": 1.0})
        if config.solar_kwp and "latitude" not in config.model_fields_set and (city := city_of(str(config.tz))):
            config = config.model_copy(update={"latitude": city[0]})
        source = DEFAULT_TARIFF if config.tariff is None else config.tariff
        self.tariff = read_tariff(source) if has_periods(source) else None
        if self.tariff and isinstance(config.tariff, str | os.PathLike):
            UNDERSTOOD.info("tariff: %s: %s", config.tariff, self.tariff.describe())
        if self.tariff and self.tariff.delivery_only and config.spot_prices is None:
            raise ValueError("option tariff is for delivery only: give the price of the energy itself as spot_prices")
        self._profiles, tables = open_series(config)
        self.n_demand_periods = len(self.tariff.period_charges_per_kw) if self.tariff else 0
        if config.previous_period_peaks_kw and len(config.previous_period_peaks_kw) != self.n_demand_periods:
            raise ValueError(f"option previous_period_peaks_kw: the tariff has {self.n_demand_periods} demand periods")
        self.files = tuple(tables)
        """The options that have their own values for each date."""
        self._records: Records | None = None
        self._days: SharedDays | None = None
        self.calendar: Calendar | None = None
        self._kept: dict[int, dict[str, Any]] = {}  # what `_set_by_days` gave: training plays each many times
        self.config = config
        if tables or config.sessions is not None:
            self._open_days(tables)
        elif config.dates:
            raise ValueError("option dates selects days of your records or dated series, but none is given")

    def draw(self, rng: np.random.Generator) -> Scenario:
        """One episode."""
        config = self.config
        episode = self.calendar.draw(rng) if self.calendar else int(rng.integers(1, 53))
        if episode not in self._kept:
            if len(self._kept) * config.n_slots > _MOST_KEPT_SLOTS:
                self._kept.clear()
            self._kept[episode] = self._set_by_days(episode)
        kept = self._kept[episode]
        fields: dict[str, Any] = {name: one.copy() if type(one) is np.ndarray else one for name, one in kept.items()}
        history_seed = int(rng.integers(2**62))
        if self._records:
            stays = Stays(*(field.copy() for field in fields["stays"]))
        else:
            visits = self._generate(rng, fields["clock"], config.n_days)
            stays, fields["n_turned_away"] = plug_in(visits, config, config.n_slots)
        fields["stays"] = with_lenders(stays, config, history_seed)
        if config.solar is None and config.solar_kwp:
            fields["solar_kw"] = self._generate_solar(np.random.default_rng([history_seed, _CLOUDS]), fields["clock"])
        return Scenario(
            base_load_forecast_kw=self._forecast(rng, fields["base_load_kw"]),
            solar_forecast_kw=self._forecast(rng, fields["solar_kw"]),
            history_seed=history_seed,
            **fields,
        )

    def _set_by_days(self, episode: int) -> dict[str, Any]:
        """The fields of a `Scenario` that chance has no part in. Without dates, `episode` is a week of the year."""
        config = self.config
        clock = self._days.clock(episode) if self._days else steady_clock(_FIRST_MONDAY + 7 * episode, config.n_slots)
        series = functools.partial(self._series, episode, clock)
        price = self.tariff.prices(clock) if self.tariff else series("tariff")
        if config.spot_prices is not None:
            price = price + series("spot_prices")
        carbon, clauses = series("carbon_kg_per_kwh"), self._clauses(clock)
        n_billed = config.n_slots - config.overhang_slots
        demand_charge_per_kw = self._demand_charge(clock[:n_billed]) * config.n_days / config.billing_days
        demand_period, period_charges = self._period_charges(clock, n_billed)
        export_price = self._export_price(episode, clock, price)
        worth = np.maximum(price + config.carbon_price_per_kg * carbon, export_price)  # of a kWh that is withheld
        fields = {
            "day": self._days.first_days[episode] if self._days else None,
            "clock": clock,
            "price_per_kwh": price,
            "export_price_per_kwh": export_price,
            "carbon_kg_per_kwh": carbon,
            "unserved_price_per_kwh": self._unserved_price(worth, demand_charge_per_kw, period_charges, clauses),
            "demand_charge_per_kw": demand_charge_per_kw,
            "base_load_kw": series("base_load"),
            "solar_kw": series("solar"),
            "demand_period": demand_period,
            "period_charges_per_kw": period_charges,
            "fixed_charge": self.tariff.fixed_charge(config.n_days, config.share_of_month) if self.tariff else 0.0,
            "clauses": clauses,
            "site_limit_kw": series("site_limit_kw") if self._is_series("site_limit_kw") else None,
        }
        if self._records and self._days:
            visits = self._records.between(self._days.first_slots[episode], config.n_slots)
            fields["stays"], fields["n_turned_away"] = plug_in(visits, config, config.n_slots)
        return fields

    def _clauses(self, clock: np.ndarray) -> Clauses:
        """The tariff's, but for those that an option overrides."""
        config = self.config
        if not self.tariff:
            return Clauses()
        clauses = self.tariff.clauses(
            clock, config.n_slots - config.overhang_slots, config.n_days, config.share_of_month
        )
        if config.demand_charge_per_kw is not None:
            clauses = clauses._replace(
                demand_tiers=tuple(tier for tier in clauses.demand_tiers if tier.period != ANY_TIME)
            )
        return clauses if config.export_price_per_kwh is None else clauses._replace(nets_exports=False)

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
        from ev_envs.sources.typical_days import has_dates

        config = self.config
        if config.sessions is not None:
            self._records = Records(config)
            if "n_evs" not in config.model_fields_set:
                self.config = config.model_copy(update={"n_evs": self._records.visits.most_at_once()})
        is_dated = bool(self._records) or any(map(has_dates, tables.values()))
        self._days = SharedDays(config, self._records, on_site_days(config, self._records, tables), has_dates=is_dated)
        self.calendar = Calendar(self._days.first_days, config.n_days)

    def _generate(self, rng: np.random.Generator, clock: np.ndarray, n_days: int) -> Visits:
        first = clock[0].item().weekday()
        return draw_visits(rng, self.config, [day % 7 for day in range(first, first + n_days)])

    def _generate_solar(self, rng: np.random.Generator, clock: np.ndarray) -> np.ndarray:
        config, zone = self.config, self._days.zone if self._days else None
        return draw_sunshine(rng, clock, config.latitude, config.solar_tilt, zone, config.longitude) * config.solar_kwp

    def _is_series(self, option: str) -> bool:
        return option in self._profiles or option in self.files

    def _series(self, episode: int, clock: np.ndarray, option: str) -> np.ndarray:
        if option in self._profiles:
            profile = self._profiles[option]
            return profile[slot_of_day(clock)]
        if self._days and option in self.files:
            return self._days.values(option, episode)
        return np.zeros(clock.size)

    def _export_price(self, episode: int, clock: np.ndarray, price: np.ndarray) -> np.ndarray:
        if self._is_series("export_price_per_kwh"):
            return self._series(episode, clock, "export_price_per_kwh")
        if (stated := self.config.export_price_per_kwh) is not None or not self.tariff:
            return np.full(clock.size, stated or 0.0)
        return price.copy() if self.tariff.net_metering else np.full(clock.size, self.tariff.export_prices(clock))

    def _demand_charge(self, clock: np.ndarray) -> float:
        """For a month."""
        if (stated := self.config.demand_charge_per_kw) is not None:
            return stated
        return self.tariff.demand_charge(clock) if self.tariff else 0.0

    def _period_charges(self, clock: np.ndarray, n_billed: int) -> tuple[np.ndarray | None, tuple[float, ...]]:
        if not (self.tariff and self.n_demand_periods):
            return None, ()
        periods, charges_per_kw = self.tariff.period_charges(clock, n_billed)
        return periods, tuple((charges_per_kw * self.config.share_of_month).tolist())

    def _unserved_price(
        self, price: np.ndarray, charge_per_kw: float, of_periods: tuple[float, ...], clauses: Clauses
    ) -> np.ndarray:
        if stated := self.config.unserved_price_per_kwh:
            if stated <= price.max():
                raise ValueError(
                    f"option unserved_price_per_kwh must be above the highest price, {price.max():g}, "
                    "or not serving pays"
                )
            return np.full(price.size, stated)
        return np.full(price.size, self.usual_unserved_price(price, charge_per_kw, of_periods, clauses))

    def usual_unserved_price(
        self, price: np.ndarray, charge_per_kw: float, of_periods: tuple[float, ...], clauses: Clauses
    ) -> np.ndarray | float:
        """Return twice the highest price published so far, plus the demand charges of a kWh in a short peak."""
        demand_charge_per_kw = charge_per_kw + max(of_periods, default=0.0) + clauses.most_extra_per_kw
        highest = price.max()
        if {*PRICE_OPTIONS, "carbon_kg_per_kwh"} & set(self.files):
            last_known = np.minimum(published_until(np.arange(price.size)), price.size) - 1
            highest = np.maximum.accumulate(price)[last_known]
        of_energy = np.maximum(2 * (highest + clauses.most_extra_per_kwh), _LEAST_UNSERVED_PRICE_PER_KWH)
        return of_energy + demand_charge_per_kw / _SHORTEST_PEAK_HOURS

    def _forecast(self, rng: np.random.Generator, true_kw: np.ndarray) -> np.ndarray:
        """The truth times a factor that drifts around 1."""
        if not np.count_nonzero(true_kw):
            return true_kw.copy()
        return true_kw * forecast_factor(rng, true_kw.size, self.config.forecast_error)


def with_lenders(stays: Stays, config: SiteConfig, history_seed: int) -> Stays:
    """Let the share `v2g_share` of these vehicles discharge."""
    if not config.v2g_share:
        return stays
    may_lend = np.random.default_rng([history_seed, _LENDERS]).random(stays.vehicle.size) < config.v2g_share
    return stays._replace(discharge_kw=stays.charge_kw * may_lend)


def check_scenario(scenario: Scenario, config: SiteConfig) -> Scenario:
    """A user's scenario as the env takes it, or a `ValueError` that says what is wrong."""
    if scenario.clock.size != config.n_slots:
        raise ValueError(f"the scenario has {scenario.clock.size} slots, but this env {config.n_slots}")
    names = [field.name for field in dataclasses.fields(scenario) if field.type is np.ndarray and field.name != "clock"]
    series: dict[str, Any] = {name: checked_array(name, getattr(scenario, name), (config.n_slots,)) for name in names}
    require(series["unserved_price_per_kwh"] > 0, "unserved_price_per_kwh must be above 0")
    require(0 <= scenario.demand_charge_per_kw < np.inf, "demand_charge_per_kw must be a number of 0 or more")
    if scenario.site_limit_kw is not None:
        series["site_limit_kw"] = checked_array("site_limit_kw", scenario.site_limit_kw, (config.n_slots,))
    if scenario.demand_period is not None:
        periods = series["demand_period"] = checked_array(
            "demand_period", scenario.demand_period, (config.n_slots,), int
        )
        require((periods >= -1) & (periods < len(scenario.period_charges_per_kw)), "demand_period names no charge")
    require(all(0 <= charge < np.inf for charge in scenario.period_charges_per_kw), "period charges must be 0 or more")
    require(np.isfinite(scenario.fixed_charge), "fixed_charge must be finite")
    return dataclasses.replace(scenario, stays=checked_stays(scenario.stays, config.n_evs, config.n_slots), **series)
