"""The frozen, validated options that every problem's config builds on."""

import contextlib
import dataclasses
import datetime
import difflib
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from numbers import Real
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
    WrapValidator,
    field_validator,
    model_validator,
)

from ev_envs.core.splits import Period, Split
from ev_envs.core.vary import check_vary, varied_names

MAX_EVS = 1_000_000
_MOST_SOLAR_AT_NIGHT = 0.1  # of the day's highest power

# Options that hold users' data. They hold the future too, so policies never see them.
SOURCES = ("day_ahead_prices", "real_time_prices", "sessions", "base_load", "grid")

SPACE_OPTIONS = ("control", "observation")
"""They set the spaces, so a trained policy needs those that it learned with."""

INTERFACE_OPTIONS = (*SPACE_OPTIONS, "reward")
"""They change how a policy meets a task, and not the task."""

Control = Literal["aggregate", "vehicle", "priority"]
SiteControl = Literal[Control, "level"]
Observation = Literal["default", "full"]
EITHER_CONTROL = {"control": get_args(Control)}
EITHER_OBSERVATION = {"observation": get_args(Observation)}


class UnknownOptionError(ValueError, TypeError):
    """Libraries such as TorchRL try a keyword, and go on if they get Python's own error and wording for a wrong one."""

    def __init__(self, message: str, options: tuple[str, ...] = ()) -> None:
        # `gym.make` catches a `TypeError` and raises it anew with all the keywords, which may be whole tables.
        caught = sys.exception()
        super().__init__(str(caught) if isinstance(caught, UnknownOptionError) and not options else message)
        self.options = options or getattr(caught, "options", ())


def _check_table(value: Any) -> Any:
    if isinstance(value, Iterator):  # as `Path.glob` gives
        value = list(value)
    pandas = sys.modules.get("pandas")
    if value is None or isinstance(value, str | os.PathLike) or (pandas and isinstance(value, pandas.DataFrame)):
        return value
    if _are_paths(value):
        return list(value)  # never a tuple, which stands for one day's numbers
    raise ValueError("should be a path, a list of paths or a DataFrame")


def _are_paths(value: Any) -> bool:
    return (
        isinstance(value, list | tuple) and bool(value) and all(isinstance(item, str | os.PathLike) for item in value)
    )


def _check_profile(value: Any) -> Any:
    if not isinstance(value, list | tuple | np.ndarray):
        return _check_table(value)
    with contextlib.suppress(TypeError, ValueError):
        numbers = np.array(value, np.float64)
        if numbers.shape in ((24,), (48,), (96,)) and np.isfinite(numbers).all():
            return tuple(numbers.tolist())
    if _are_paths(value):
        return list(value)
    raise ValueError("should be a path, a list of paths, a DataFrame, or 24, 48 or 96 finite numbers for one day")


def _check_number_or_profile(value: Any) -> Any:
    if isinstance(value, Real) and not isinstance(value, bool) and np.isfinite(float(value)):
        return float(value)
    return _check_profile(value)


def _as_several(value: Any) -> Any:
    return (value,) if isinstance(value, str | int | os.PathLike) else value


def _split_names(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else value


def _split_dates(value: Any) -> Any:
    return value.split("..") if isinstance(value, str) else value


def _check_dates(dates: tuple[datetime.date, datetime.date]) -> tuple[datetime.date, datetime.date]:
    if dates[0] > dates[1]:
        raise ValueError("the first date is after the last")
    return dates


def _spread_over_a_day(value: Any) -> Any:
    return (value,) * 24 if isinstance(value, Real) and not isinstance(value, bool) else value


def _allow_periods(value: Any, check_series: Callable[[Any], Any]) -> Any:
    return dict(value) if isinstance(value, Mapping) else check_series(value)


@dataclasses.dataclass(frozen=True)
class Dated:
    """Marks an option whose data may have dates, so that the days of training and of testing can be compared."""

    kind: Literal["prices", "load", "sessions", "solar", "carbon"]  # how its files are read
    dates: str = "dates"  # the option that picks its days; all data under one such option is played on the same days


Table = Annotated[Any, AfterValidator(_check_table)]
Profile = Annotated[Any, AfterValidator(_check_profile)]
Series = Annotated[Profile, BeforeValidator(_spread_over_a_day)]
"""A file, a DataFrame, one day's numbers, or one number for all times."""
NumberOrSeries = Annotated[Any, AfterValidator(_check_number_or_profile)]
"""A `Series` whose one number stays a float, which policies may see."""
Prices = Annotated[Series, WrapValidator(_allow_periods)]
"""A `Series`, or a tariff's periods."""
ONE_OR_MORE = BeforeValidator(_as_several)
Dates = Annotated[tuple[datetime.date, datetime.date], BeforeValidator(_split_dates), AfterValidator(_check_dates)]
Share = Annotated[float, Field(ge=0, le=1)]
Efficiency = Annotated[float, Field(gt=0, le=1)]
SessionNeed = Annotated[
    Literal["estimated", "taken", "requested"],
    Field(
        description="A recorded vehicle needs the energy that it has `taken`, or that was `requested`. `estimated` is "
        "the first, but the request of a vehicle that left early while it was still charging"
    ),
]
FleetSize = Annotated[int, Field(ge=1, le=MAX_EVS)]


def for_scoring(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options without an unpriced reward: that is for learning, and a score is always the task's."""
    return {name: value for name, value in options.items() if not (name == "reward" and value == "unpriced")}


class Config(BaseModel):
    """Options of every problem. Each field is a keyword of `gym.make`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    data_options: ClassVar[tuple[str, ...]] = SOURCES
    """The options that hold users' data. A problem with more of them extends this."""

    policy_options: ClassVar[Mapping[str, tuple[Any, ...]]] = EITHER_OBSERVATION
    """The options that a policy may set for itself, with their values. None of them makes the task another."""

    n_evs: FleetSize
    dates: Dates | None = Field(
        None,
        description="The days of your files to use in place of the split's, as a pair or `2025-05-01..2025-06-30`",
    )
    tz: str | None = Field(
        None, description="The local time zone, such as `Europe/Berlin`: that of days, and of your files that name none"
    )
    confirmed: Annotated[tuple[str, ...], BeforeValidator(_split_names)] = Field(
        (), description="The options whose data [looks odd](data.md#data-that-looks-odd) but is meant as it is"
    )
    observation: Observation = Field(
        "default",
        description="`full` adds further facts, such as the known prices ahead: see [the list](full-observation.md)",
    )
    reward: Literal["default", "unpriced"] = Field(
        "default", description="`unpriced` leaves the price of harm out of the reward, for safe RL"
    )
    vary: Annotated[Any, AfterValidator(check_vary)] = Field(
        None, description="Ranges or lists of other options, from which [each episode draws its own](variety.md)"
    )

    _split: Split = PrivateAttr(default_factory=Split)
    _is_drawn: bool = PrivateAttr(False)

    @property
    def is_drawn(self) -> bool:
        """Whether these are one episode's options, which `vary` gave."""
        return self._is_drawn

    @property
    def interface(self) -> dict[str, str]:
        """The values of those `SPACE_OPTIONS` that this problem has."""
        return {name: getattr(self, name) for name in SPACE_OPTIONS if name in type(self).model_fields}

    @property
    def prices_harm(self) -> bool:
        """Whether the reward has the price of energy that is not delivered, or is beyond a limit."""
        return self.reward == "default"

    @property
    def has_files(self) -> bool:
        """Whether an option names data that may have dates. A number and one day's numbers have none."""
        sources = [getattr(self, name) for name in self.dated_options()]
        return bool(self.vary) or not all(source is None or isinstance(source, tuple | float) for source in sources)

    @classmethod
    def from_options(cls, options: Mapping[str, Any], *, is_drawn: bool = False) -> Self:
        """Validate the keywords of `gym.make`. A wrong one raises a one-line `ValueError` that names it."""
        options = dict(options)
        split = options.pop("split", None) or "train"
        try:
            config = cls(**options)
        except ValidationError as error:
            message = "; ".join(cls._explain(problem) for problem in error.errors())
            unknown = tuple(str(one["loc"][0]) for one in error.errors() if one["type"] == "extra_forbidden")
            raise UnknownOptionError(message, unknown) if unknown else ValueError(message) from None
        config._is_drawn = is_drawn
        config._split = split if isinstance(split, Split) else Split(split)
        if config._split.name == "all" and not config.has_files:
            raise ValueError("option split='all' takes all days of your files, but none is given")
        return config

    def own_split(self) -> Split:
        """Return the split of the env that has these options."""
        return self._split

    def split_dates(self, option: str, first_days: np.ndarray, n_days: int, like: str = "") -> Period | None:
        """Return what `Split.divide` chooses in place of an option such as `dates`, unless the user has set that."""
        return None if getattr(self, option) or self.dates else self._split.divide(option, first_days, n_days, like)

    @classmethod
    def file_options(cls) -> tuple[str, ...]:
        """The options that may name files."""
        return cls.data_options

    @classmethod
    def dated_options(cls) -> dict[str, Dated]:
        """The options whose data may have dates."""
        return {
            name: mark for name, field in cls.model_fields.items() for mark in field.metadata if isinstance(mark, Dated)
        }

    def without_sources(self) -> Self:
        """These options without the user's data, as a policy may see them."""
        hidden = [name for name, value in self if name in self.data_options and not isinstance(value, float)]
        return self.model_copy(update=dict.fromkeys([*hidden, "vary"]))

    def refuse_odd(self, option: str, fault: str) -> None:
        """Raise a `ValueError` about an option's data, unless the user has confirmed it."""
        if option not in self.confirmed:
            confirmed = ",".join([*self.confirmed, option])
            raise ValueError(f"option {option}: {fault}. If it is meant as it is, set confirmed={confirmed}")

    @model_validator(mode="after")
    def _check_varied(self) -> Self:
        if fixed := varied_names(self.vary) & {*INTERFACE_OPTIONS, "vary", "split"}:
            raise ValueError(f"option vary: {min(fixed)} is the same in all episodes")
        if twice := (varied_names(self.vary, always=True) & self.model_fields_set) - {"n_evs"}:
            raise ValueError(f"option {min(twice)} is both set and varied: keep one")
        return self

    @model_validator(mode="after")
    def _check_odd_data(self) -> Self:
        if unknown := set(self.confirmed) - set(self.data_options):
            raise ValueError(f"option confirmed: {min(unknown)} is not one of {', '.join(self.data_options)}")
        solar = getattr(self, "solar", None)
        if isinstance(solar, tuple) and min(solar) > _MOST_SOLAR_AT_NIGHT * max(solar):
            remedy = f"for panels of that size, set solar_kwp={max(solar):g} in its place"
            self.refuse_odd("solar", f"it gives {min(solar):g} kW or more day and night: {remedy}")
        return self

    @model_validator(mode="after")
    def _check_dates_have_files(self) -> Self:
        if not self.has_files:
            if self.dates:
                raise ValueError("option dates selects days of your files, but none is given")
            if self.tz:
                raise ValueError("option tz is the time zone of your files, but none is given")
        return self

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_flags_as_numbers(cls, value: Any, info: Any) -> Any:
        if isinstance(value, bool) and cls.model_fields[info.field_name].annotation in (int, float):
            raise ValueError("should be a number")
        return value

    @classmethod
    def _explain(cls, problem: Mapping[str, Any]) -> str:
        message = str(problem["ctx"]["error"]) if problem["type"] == "value_error" else problem["msg"]
        if not problem["loc"]:
            return message
        name = problem["loc"][0]
        if problem["type"] == "extra_forbidden":
            close = difflib.get_close_matches(name, cls.model_fields, n=1)
            hint = f"did you mean {close[0]}?" if close else f"the options are {', '.join(cls.model_fields)}"
            return f"unknown option {name}: {hint} (got an unexpected keyword argument {name!r})"
        given = " ".join(repr(problem["input"]).split())[:60]
        return f"option {name}={given}: {message.removeprefix('Input ')}"


class PriceFileConfig(Config):
    """Options of the problems that can run on the user's prices."""

    day_ahead_prices: Annotated[Profile, Dated("prices")] = Field(
        None, description="Day-ahead prices in place of the generated ones: files, a DataFrame or one day's numbers"
    )
    real_time_prices: Annotated[Profile, Dated("prices")] = Field(
        None, description="Real-time prices, in the same forms. Give both kinds of price or neither"
    )

    @model_validator(mode="after")
    def _check_files(self) -> Self:
        if (self.day_ahead_prices is None) != (self.real_time_prices is None):
            raise ValueError("give both options day_ahead_prices and real_time_prices; they may be the same file")
        return self


class FleetConfig(Config):
    """Options of the problems in which the action sets charging power."""

    policy_options: ClassVar[Mapping[str, tuple[Any, ...]]] = EITHER_CONTROL | EITHER_OBSERVATION

    control: Control = Field(
        "aggregate",
        description="`aggregate` takes a number for each group of vehicles, `vehicle` one for each vehicle, and "
        "`priority` a set point for each group and a priority for each vehicle",
    )
    sessions: Annotated[Table, Dated("sessions", "session_dates")] = Field(
        None, description="Files or a DataFrame of charging records, in place of the generated fleet"
    )
    replay: bool | None = Field(
        None,
        description="`True` plays real days, `False` resamples the records; by default `True` unless you set `n_evs`",
    )
    session_dates: Dates | None = Field(None, description="Takes the place of `dates` for the charging records")
    session_charger_kw: float = Field(7.0, gt=0, description="Charger power of the records that state none")
    session_need: SessionNeed = "estimated"
    early_shortfall_price: float = Field(10.0, ge=0, description="Penalty on each kWh that an early leaver lacks")

    @property
    def has_early_leavers(self) -> bool:
        """Whether a drawn vehicle may leave before it has said that it would."""
        return self.replay is not None  # a view hides `sessions`, but records always settle `replay`

    @property
    def planned_shortfall_price(self) -> float:
        """`early_shortfall_price` for a plan, which can leave the default out if nobody leaves early."""
        is_set = "early_shortfall_price" in self.model_fields_set
        return self.early_shortfall_price if self.has_early_leavers or is_set else 0.0

    def usual_charger_kw(self, generated_kw: float) -> float:
        """The power by which set points are scaled: the generated fleet's mean, or `session_charger_kw`."""
        return generated_kw if self.sessions is None else self.session_charger_kw

    @model_validator(mode="after")
    def _check_sessions(self) -> Self:
        if self.sessions is None and (self.replay or self.session_dates or self.session_need != "estimated"):
            raise ValueError("options session_need, replay and session_dates need the option sessions")
        return self
