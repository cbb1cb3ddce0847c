"""The options of `EVStationSelect-v0`. The defaults are section VI-A of Mehrabi, Dadlani, Moon and Kim."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, NonNegativeFloat, model_validator

from ev_envs.core.config import Config, Dated, FleetSize, Profile, Share

HOURS = 24
MAX_PAIRS = 10_000_000


def _check_range(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError("should be (low, high)")
    return ends


Range = Annotated[tuple[NonNegativeFloat, NonNegativeFloat], AfterValidator(_check_range)]


class StationsConfig(Config):
    """Money is in dollars. A pair is the range of a uniform draw."""

    n_evs: FleetSize = Field(1000, description="Number of vehicles; each takes one step")
    n_stations: int = Field(10, ge=1, le=1000, description="Number of stations")
    delta: Share = Field(
        0.0, description="Weight of the stations' profit in the reward; the drivers' profit has 1 - `delta`"
    )
    v2g_share: Share = Field(0.5, description="Share of vehicles that may both charge and discharge")
    charge_share: Share = Field(0.5, description="Share of the others that only charges; the rest only discharges")
    v2g_discharge_share: Share = Field(
        0.0, description="Share of the V2G vehicles whose target is drawn as a discharging vehicle's"
    )
    station_capacity: int | None = Field(
        None, ge=1, description="Vehicles that a station holds; by default `n_evs // n_stations` plus 5 to 10"
    )

    leave_home_hour: Range = Field((5, 12), description="The hour at which a vehicle leaves home")
    stay_hours: Range = Field((3, 6), description="How long it would stay at each station")
    distance_km: Range = Field((2, 5), description="The distance from its home to each station")
    speed_km_per_hour: Range = Field((50, 60), description="Its speed")
    use_kwh_per_km: Range = Field((3, 5), description="Its consumption, as in the paper; a real car's is about 0.2")
    battery_kwh: float = Field(100.0, gt=0, description="Battery capacity")
    charge_kw: float = Field(15.0, gt=0, description="Largest charging power")
    discharge_kw: float = Field(10.0, gt=0, description="Largest discharging power")

    base_load: Annotated[Profile, Dated("load")] = Field(
        None, description="A load file, DataFrame or one day's kW; stations take its columns in turn"
    )
    base_price_per_kwh: float = Field(0.001, ge=0, description="A station's price at no load")
    price_slope_per_kw: float = Field(0.002, ge=0, description="How much that price rises with each kW of load")
    wear_cost_per_kw2: float = Field(0.001, gt=0, description="Battery wear: the cost of a slot's squared power")
    ramp_cost_per_kw2: float = Field(0.002, ge=0, description="Battery wear: the cost of the squared change in power")
    maintenance_per_hour: Range = Field((0.3, 0.5), description="What a vehicle pays its station")
    labour_per_hour: Range = Field((0.2, 0.4), description="What a station pays for labour on each vehicle")
    redirect_penalty: float = Field(1.0, ge=0, description="Penalty on choosing a masked station")

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.n_evs * self.n_stations > MAX_PAIRS:
            raise ValueError(f"options n_evs x n_stations may be {MAX_PAIRS:,} at most")
        if self.speed_km_per_hour[0] <= 0 or self.stay_hours[0] < 1:
            raise ValueError("option speed_km_per_hour must be above 0, and stay_hours at least 1")
        if self.leave_home_hour[1] + self.distance_km[1] / self.speed_km_per_hour[0] + self.stay_hours[1] >= HOURS:
            raise ValueError("options leave_home_hour, distance_km and stay_hours let a stay run past midnight")
        if self.distance_km[1] * self.use_kwh_per_km[1] > 0.7 * self.battery_kwh:
            raise ValueError("options distance_km and use_kwh_per_km let a trip use over 70% of battery_kwh")
        return self
