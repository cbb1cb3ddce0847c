"""Time-of-use tariffs: prices by season, weekday and hour, from a TOML file or a mapping."""

import dataclasses
import datetime
import difflib
import os
import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from ev_envs.core.stays import SLOT_MINUTES, SLOTS_PER_DAY
from ev_envs.moved import moved_names
from ev_envs.site.clock import month, slot_of_day, weekday

__getattr__ = moved_names(__name__)

DEFAULT_TARIFF = Path(__file__).with_name("sce_tou_ev_4.toml")

_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_SUNDAY = _DAYS.index("Sunday")
_DAY_SETS = {"weekdays": "Mon-Fri", "weekends": "Sat-Sun"}


@dataclasses.dataclass(frozen=True)
class Tariff:
    """A time-of-use tariff."""

    price_per_kwh: np.ndarray  # [month, weekday, slot of the day]
    demand_charge_per_kw: float  # for 30 days
    export_price_per_kwh: float
    holidays: np.ndarray  # days that are priced as Sundays

    def prices(self, clock: np.ndarray) -> np.ndarray:
        """The price per kWh at each local time, given as datetime64[m]."""
        days = weekday(clock)
        if self.holidays.size:
            days[np.isin(clock.astype("datetime64[D]"), self.holidays)] = _SUNDAY
        return self.price_per_kwh[month(clock), days, slot_of_day(clock)]


def read_tariff(source: str | os.PathLike[str] | Mapping[str, Any]) -> Tariff:
    """The tariff of a TOML file, or of a mapping with the same keys. A later period overrides an earlier one.

    Raises:
        ValueError: If it is wrong; the message names the line or the key.
    """
    name = "tariff" if isinstance(source, Mapping) else f"tariff {source}"
    try:
        fields = source if isinstance(source, Mapping) else tomllib.loads(Path(source).read_text(encoding="utf-8-sig"))
        terms = _Terms.model_validate(fields)
        holidays = np.array(terms.holidays, "datetime64[D]")
        return Tariff(_price_table(terms), terms.demand_charge_per_kw, terms.export_price_per_kwh, holidays)
    except ValidationError as error:
        raise ValueError(f"{name}: {'; '.join(map(_explain, error.errors()))}") from None
    except OSError as error:
        raise ValueError(f"{name}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise ValueError(f"{name}: it is not UTF-8 text") from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _ranges(value: Any) -> list[list[str]]:
    """The ends of each range in "8-12, 18-23" or in a list of such texts."""
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    parts = [_DAY_SETS.get(part.strip().lower(), part) for part in text.split(",")]
    return [[end.strip() for end in part.split("-", 1)] for part in parts]


def _wrapping(first: int, last: int, size: int) -> list[int]:
    """From the first to the last, both included, around the end of the year, the week or the day."""
    return [(first + step) % size for step in range((last - first) % size + 1)]


def _named_ranges(names: Sequence[str], *, numbered: bool) -> Callable[[Any], list[int]]:
    """A reader of ranges of these names, which may be cut to three letters or more."""

    def place(text: str) -> int:
        for index, name in enumerate(names):
            if (len(text) >= 3 and name.lower().startswith(text.lower())) or (numbered and text == str(index + 1)):
                return index
        raise ValueError(f'should be names or ranges such as "{names[0][:3]}-{names[4][:3]}", and {text!r} is none')

    def read(value: Any) -> list[int]:
        return [index for ends in _ranges(value) for index in _wrapping(place(ends[0]), place(ends[-1]), len(names))]

    return read


def _slot_at(text: str) -> int:
    time = re.fullmatch(r"(\d\d?)(?::([0-5]\d))?", text)
    minutes = int(time[1]) * 60 + int(time[2] or 0) if time else -1
    if not 0 <= minutes <= 24 * 60 or minutes % SLOT_MINUTES:
        raise ValueError(f'should be quarter hours from 0 to 24, such as "8-12" or "16:30-21", and {text!r} is none')
    return minutes // SLOT_MINUTES


def _read_hours(value: Any) -> list[int]:
    slots = []
    for ends in _ranges(value):
        if len(ends) != 2 or _slot_at(ends[0]) == _slot_at(ends[1]):
            raise ValueError('should be ranges with a start and a different end, in quotes, such as "8-12, 18-23"')
        slots += _wrapping(_slot_at(ends[0]), _slot_at(ends[1]) - 1, SLOTS_PER_DAY)
    return slots


_Amount = Annotated[float, Field(strict=True, allow_inf_nan=False)]


class _Period(BaseModel):
    model_config = ConfigDict(extra="forbid")

    price_per_kwh: _Amount
    months: Annotated[list[int], BeforeValidator(_named_ranges(_MONTHS, numbered=True))] = list(range(len(_MONTHS)))
    days: Annotated[list[int], BeforeValidator(_named_ranges(_DAYS, numbered=False))] = list(range(len(_DAYS)))
    hours: Annotated[list[int], BeforeValidator(_read_hours)] = list(range(SLOTS_PER_DAY))


class _Terms(BaseModel):
    model_config = ConfigDict(extra="forbid")

    price_per_kwh: _Amount | None = None
    demand_charge_per_kw: _Amount = Field(0.0, ge=0)
    export_price_per_kwh: _Amount = 0.0
    holidays: list[datetime.date] = []
    periods: list[_Period] = []


def _price_table(terms: _Terms) -> np.ndarray:
    ruling = np.zeros((len(_MONTHS), len(_DAYS), SLOTS_PER_DAY), int)  # the period's number, or 0 for none
    for number, period in enumerate(terms.periods, 1):
        ruling[np.ix_(period.months, period.days, period.hours)] = number
    if hidden := set(range(1, len(terms.periods) + 1)) - set(np.unique(ruling).tolist()):
        raise ValueError(f"period {min(hidden)} never applies, since later periods override it: put it after them")
    if terms.price_per_kwh is None and not ruling.all():
        in_month, on_day, slot = np.argwhere(ruling == 0)[0]
        hour, minute = divmod(slot * SLOT_MINUTES, 60)
        raise ValueError(
            f"no period has {_DAYS[on_day]}s in {_MONTHS[in_month]} at {hour:02d}:{minute:02d}: "
            "add one, or the key price_per_kwh above the periods for all other times"
        )
    return np.array([terms.price_per_kwh or 0.0, *(period.price_per_kwh for period in terms.periods)])[ruling]


def _explain(problem: Mapping[str, Any]) -> str:
    location = problem["loc"]
    in_period = location[0] == "periods" and len(location) > 1
    where = f"period {location[1] + 1}: " if in_period else ""
    if in_period and len(location) == 2:
        return f"{where}should be a table with the keys {', '.join(_Period.model_fields)}"
    key = location[2] if in_period else location[0]
    if problem["type"] == "missing":
        return f"{where}the key {key} is missing"
    if problem["type"] == "extra_forbidden":
        if in_period and key in _Terms.model_fields:
            return f"{where}the key {key} belongs above the periods"
        keys = (_Period if in_period else _Terms).model_fields
        close = difflib.get_close_matches(key, keys, n=1, cutoff=0.5)
        hint = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(keys)}"
        return f"{where}unknown key {key}: {hint}"
    message = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
    return f"{where}{key} = {problem['input']!r}: {message}"
