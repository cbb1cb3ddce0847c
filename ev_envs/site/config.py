"""The options of `EVChargingSite-v1`. The defaults follow the workplace garage of the Jet Propulsion Laboratory."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self, get_args

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from ev_envs.core.config import (
    EITHER_OBSERVATION,
    Config,
    Dated,
    Efficiency,
    FleetSize,
    NumberOrSeries,
    Prices,
    Series,
    SessionNeed,
    Share,
    SiteControl,
    Table,
)
from ev_envs.core.stays import SLOTS_PER_DAY, SLOTS_PER_HOUR

MAX_DAYS = 31
MAX_CHARGER_DAYS = 10_000_000
PRICE_OPTIONS = ("tariff", "spot_prices", "export_price_per_kwh")
SERIES_OPTIONS = (*PRICE_OPTIONS, "base_load", "solar", "carbon_kg_per_kwh", "site_limit_kw")
_HABITS = {"later_hours", "need_scale", "short_stay_share"}
_LEVEL_KW = 6.0


class SiteConfig(Config):
    """Money is in the tariff's currency, and energy is counted as the chargers meter it."""

    data_options: ClassVar[tuple[str, ...]] = ("sessions", *SERIES_OPTIONS)
    policy_options: ClassVar[Mapping[str, tuple[Any, ...]]] = {"control": get_args(SiteControl)} | EITHER_OBSERVATION

    n_evs: FleetSize = Field(
        52, description="Number of chargers. With `sessions`, by default the most that were in use at once"
    )
    n_days: int = Field(7, ge=1, le=MAX_DAYS, description="The episode's length in days, from a midnight")
    control: SiteControl = Field(
        "aggregate",
        description="`aggregate` takes one number for the site, `vehicle` one for each charger, and "
        "`priority` a set point and a priority for each charger. `level` is `priority` with one range at any site",
    )
    sessions: Annotated[Table, Dated("sessions")] = Field(
        None, description="Charging records to replay in place of the generated workdays"
    )
    session_need: SessionNeed = "estimated"
    demand_scale: float = Field(1.0, gt=0, le=20, description="That many times the recorded or generated visits")
    later_hours: float = Field(0.0, ge=-4, le=8, description="How much later the generated drivers come and go")
    need_scale: float = Field(1.0, gt=0, le=10, description="That many times the energy that they usually need")
    short_stay_share: Share = Field(0.11, description="The share of them who leave sooner than they had planned")

    charger_kw: PositiveFloat = Field(6.66, description="A charger's most power, unless a record states its own")
    least_power_kw: NonNegativeFloat = Field(1.25, description="A charger gives nothing or at least this")
    battery_kwh: PositiveFloat = Field(40.0, description="A vehicle's battery; larger for a vehicle that needs more")
    target_soc: float = Field(
        0.95, gt=0, le=1, description="The state of charge at which a vehicle has all that it needs"
    )
    knee_soc: float = Field(
        0.8,
        ge=0,
        le=1,
        description="The state of charge above which charging slows. With `sessions` by default 1: no curve",
    )
    site_limit_kw: Annotated[NumberOrSeries, Dated("load")] = Field(
        150.0, description="The most that the meter may import: a number, a series or `None`"
    )

    base_load: Annotated[Series, Dated("load")] = Field(
        None, description="The building's load behind the same meter, in kW"
    )
    solar: Annotated[Series, Dated("solar")] = Field(None, description="Solar power behind the same meter, in kW")
    solar_kwp: NonNegativeFloat | None = Field(
        None, description="The panels' size. Their output is generated, or else `solar` is scaled to it"
    )
    solar_file_kwp: PositiveFloat | None = Field(
        None, description="The size of the panels that `solar` is of; by default its highest value"
    )
    latitude: float = Field(
        34.2, ge=-90, le=90, description="In degrees north, for generated solar power. With `tz`, by default its city's"
    )
    longitude: float | None = Field(
        None, ge=-180, le=180, description="In degrees east; by default that of the time zone's city"
    )
    solar_tilt: float = Field(20.0, ge=0, le=90, description="The panels' angle in degrees; they face the equator")
    forecast_error: float = Field(0.1, ge=0, le=1, description="Relative standard deviation of the forecasts of both")

    other_years: bool = Field(False, description="Whether a series of another year is played on the episode's dates")
    filled_gap_hours: float = Field(0.0, ge=0, le=24, description="Holes in a series up to this long are filled")

    storage_kwh: NonNegativeFloat = Field(0.0, description="The size of the site's own battery")
    storage_kw: PositiveFloat | None = Field(None, description="Its most power each way; by default half its size")
    storage_efficiency: Efficiency = Field(0.95, description="The share of the energy that it keeps each way")
    storage_least_soc: Share = Field(0.1, description="The state of charge below which it never goes")
    storage_start_soc: Share = Field(
        0.5, description="Where it starts. What it lacks of that at the end is bought back"
    )
    v2g_share: Share = Field(0.0, description="The share of the vehicles that may discharge (vehicle to grid)")
    v2g_reserve_kwh: NonNegativeFloat = Field(
        0.0, description="How far below its energy on arrival such a vehicle may go"
    )
    v2g_efficiency: Efficiency = Field(0.85, description="The share of a charged kWh that a vehicle gives back")
    replacement_price_per_kwh: NonNegativeFloat = Field(
        150.0, description="The price of a new battery, of the site or of a vehicle, by which wear is priced"
    )

    tariff: Annotated[Prices, Dated("prices")] = Field(
        None, description="A TOML or URDB file, a mapping of periods, or prices per kWh; by default SCE TOU-EV-4"
    )
    spot_prices: Annotated[Series, Dated("prices")] = Field(
        None, description="Prices per kWh that are added to those of `tariff`, which then holds the grid's fees"
    )
    demand_charge_per_kw: NonNegativeFloat | None = Field(
        None, description="The price of a kW of peak for a billing period; by default the tariff's, or else 0"
    )
    previous_peak_kw: NonNegativeFloat = Field(
        0.0, description="The billing period's peak before the episode, which is already paid for"
    )
    previous_period_peaks_kw: tuple[NonNegativeFloat, ...] = Field(
        (), description="Likewise, for each of the tariff's demand periods"
    )
    billing_days: PositiveFloat = Field(30.0, description="An episode pays `n_days` over this of a month's charges")
    extra_slots: int = Field(
        0,
        ge=-SLOTS_PER_HOUR,
        le=SLOTS_PER_HOUR,
        description="Lengthens the episode, to end at midnight where the clocks change",
    )
    overhang_slots: int = Field(
        0, ge=0, description="Lengthens it further, so that the last stays can end. Files repeat their last day there"
    )
    export_price_per_kwh: Annotated[NumberOrSeries, Dated("prices")] = Field(
        None, description="What exported energy earns: a number or a series; by default the tariff's price, or else 0"
    )
    carbon_kg_per_kwh: Annotated[Series, Dated("carbon")] = Field(
        None, description="The carbon dioxide of imported energy"
    )
    carbon_price_per_kg: NonNegativeFloat = Field(
        0.0, description="The price of that carbon dioxide, which then is part of the bill"
    )
    unserved_price_per_kwh: PositiveFloat | None = Field(
        None, description="The price of energy not delivered; by default it follows from the tariff"
    )

    @property
    def n_slots(self) -> int:
        return self.n_days * SLOTS_PER_DAY + self.extra_slots + self.overhang_slots

    @property
    def steady_limit_kw(self) -> float:
        """The site limit if it is one number, and otherwise infinite."""
        return self.site_limit_kw if isinstance(self.site_limit_kw, float) else math.inf

    @property
    def has_curve(self) -> bool:
        """Records show what each vehicle really took, so a curve that might not let it in must be asked for."""
        return self.knee_soc < 1 and (self.sessions is None or "knee_soc" in self.model_fields_set)

    @property
    def has_solar(self) -> bool:
        return self.solar is not None or bool(self.solar_kwp)

    @property
    def share_of_month(self) -> float:
        return self.n_days / self.billing_days

    @property
    def set_point_kw_per_ev(self) -> float:
        """The top of the set point's range, for each charger. Under `priority` it follows the limit and the power."""
        return _LEVEL_KW if self.control == "level" else min(self.steady_limit_kw / self.n_evs, self.charger_kw)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.n_evs * self.n_days * max(self.demand_scale, 1) > MAX_CHARGER_DAYS:
            raise ValueError(f"options n_evs x n_days x demand_scale may be {MAX_CHARGER_DAYS:,} at most")
        if self.steady_limit_kw <= 0:
            raise ValueError("option site_limit_kw must be above 0, or None for no limit")
        if self.spot_prices is not None and self.tariff is None:
            raise ValueError("option spot_prices needs the grid's fees as the option tariff, or tariff=0 for none")
        if self.least_power_kw > self.charger_kw:
            raise ValueError(f"option least_power_kw must not be above charger_kw, which is {self.charger_kw:g}")
        if self.target_soc == 1 and self.has_curve:
            raise ValueError("option target_soc must be below 1 unless knee_soc is 1: the curve never fills a battery")
        if self.session_need != "estimated" and self.sessions is None:
            raise ValueError("option session_need needs the option sessions")
        if self.sessions is not None and (habits := _HABITS & self.model_fields_set):
            raise ValueError(f"option {min(habits)} shapes generated drivers, so it cannot go with sessions")
        if self.storage_start_soc < self.storage_least_soc:
            raise ValueError("option storage_start_soc must not be below storage_least_soc")
        if self.storage_kw and "storage_kwh" not in self.model_fields_set:
            raise ValueError("option storage_kw needs the option storage_kwh")
        if self.solar_file_kwp and (self.solar is None or self.solar_kwp is None):
            raise ValueError("option solar_file_kwp needs the options solar and solar_kwp")
        if self.carbon_price_per_kg and self.carbon_kg_per_kwh is None:
            raise ValueError("option carbon_price_per_kg needs the option carbon_kg_per_kwh")
        return self
