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
    model_validator,
)

MAX_EVS = 1_000_000

# Options that hold users' data. They hold the future too, so policies never see them.
SOURCES = ("day_ahead_prices", "real_time_prices", "grid")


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

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self:
        """Validate keywords; a wrong one raises a one-line `ValueError` that names it."""
        try:
            return cls(**options)
        except ValidationError as error:
            raise ValueError("; ".join(cls._explain(problem) for problem in error.errors())) from None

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


class PriceFileConfig(Config):
    """Options of the problems that can run on the user's prices."""

    day_ahead_prices: Table = Field(None, description="A price file or DataFrame in place of the generator")
    real_time_prices: Table = Field(None, description="Likewise; give both. Each reset picks one window of them")
    dates: Dates | None = Field(
        None, description="First and last day to use from the files, as a pair or `2025-05-01..2025-06-30`"
    )

    @model_validator(mode="after")
    def _check_files(self) -> Self:
        if (self.day_ahead_prices is None) != (self.real_time_prices is None):
            raise ValueError("give both options day_ahead_prices and real_time_prices; they may be the same file")
        if self.dates and self.day_ahead_prices is None:
            raise ValueError("option dates selects days of day_ahead_prices and real_time_prices, which are not given")
        return self


class FleetConfig(Config):
    """Options of the problems in which the action sets charging power."""

    control: Literal["aggregate", "vehicle"] = Field(
        "aggregate", description="`aggregate`: one number a group of vehicles. `vehicle`: one a vehicle"
    )
