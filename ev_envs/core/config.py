"""The frozen, validated options that every problem's config builds on."""

import datetime
import difflib
import os
import sys
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
)

MAX_EVS = 1_000_000

# Options that hold users' data. They hold the future too, so policies never see them.
SOURCES = ("day_ahead_prices", "real_time_prices", "sessions", "base_load", "grid")


def _check_table(value: Any) -> Any:
    pandas = sys.modules.get("pandas")
    if value is None or isinstance(value, str | os.PathLike) or (pandas and isinstance(value, pandas.DataFrame)):
        return value
    raise ValueError("should be a path or a DataFrame")


def _split_dates(value: Any) -> Any:
    return value.split("..") if isinstance(value, str) else value


def _check_dates(dates: tuple[datetime.date, datetime.date]) -> tuple[datetime.date, datetime.date]:
    if dates[0] > dates[1]:
        raise ValueError("the first date is after the last")
    return dates


Table = Annotated[Any, AfterValidator(_check_table)]
Dates = Annotated[tuple[datetime.date, datetime.date], BeforeValidator(_split_dates), AfterValidator(_check_dates)]
Share = Annotated[float, Field(ge=0, le=1)]
Efficiency = Annotated[float, Field(gt=0, le=1)]
FleetSize = Annotated[int, Field(ge=1, le=MAX_EVS)]


class Config(BaseModel):
    """Options of every problem. Each field is a keyword of `gym.make`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    n_evs: FleetSize
    dates: Dates | None = Field(
        None, description="First and last day to use from your files, as a pair or `2025-05-01..2025-06-30`"
    )

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self:
        """Validate keywords; a wrong one raises a one-line `ValueError` that names it."""
        try:
            config = cls(**options)
        except ValidationError as error:
            raise ValueError("; ".join(cls._explain(problem) for problem in error.errors())) from None
        if config.dates and all(getattr(config, name, None) is None for name in SOURCES if name != "grid"):
            raise ValueError("option dates selects days of your own data, but no file or DataFrame is given")
        return config

    def without_sources(self) -> Self:
        """These options without the user's data, as a policy may see them."""
        return self.model_copy(update={name: None for name in SOURCES if name in type(self).model_fields})

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_flags_as_numbers(cls, value: Any, info: Any) -> Any:
        if isinstance(value, bool) and cls.model_fields[info.field_name].annotation in (int, float):
            raise ValueError("should be a number")
        return value

    @classmethod
    def _explain(cls, problem: Mapping[str, Any]) -> str:
        message = problem["msg"].removeprefix("Value error, ")
        if not problem["loc"]:
            return message
        name = problem["loc"][0]
        if problem["type"] == "extra_forbidden":
            close = difflib.get_close_matches(name, cls.model_fields, n=1)
            hint = f"did you mean {close[0]}?" if close else f"the options are {', '.join(cls.model_fields)}"
            return f"unknown option {name}: {hint}"
        given = " ".join(repr(problem["input"]).split())[:60]
        return f"option {name}={given}: {message.removeprefix('Input ')}"


class FleetConfig(Config):
    """Options of the problems in which the action sets charging power."""

    control: Literal["aggregate", "vehicle"] = Field(
        "aggregate", description="`aggregate`: one number a group of vehicles. `vehicle`: one a vehicle"
    )
    sessions: Table = Field(
        None,
        description="Charging records, a path or DataFrame: replayed by day, or resampled if `n_evs` is given",
    )
    session_charger_kw: float = Field(
        6.6, gt=0, description="Charger power for `sessions`; raised for a record that drew more on average"
    )
    session_battery_kwh: float = Field(
        60.0,
        gt=0,
        description="Stored energy at departure for `sessions`; raised for a record that drew more",
    )
