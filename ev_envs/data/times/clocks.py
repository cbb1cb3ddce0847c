"""Dates and times in any usual spelling, as the clock showed them."""

import dataclasses
import re
from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ev_envs.data.cells.shapes import MISSING, Shapes
from ev_envs.data.findings import MixedSpellingError
from ev_envs.data.formats.tables import Table

HOUR, DAY = 3600, 86_400

# Hours ahead of UTC. CST and IST are left out: each names several zones.
ZONE_OFFSETS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
ZONE_OFFSETS |= {"eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11, "hst": -10}
ZONE_OFFSETS |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_NAME = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_CLOCK = (
    r"(?P<hour>00?)(?:[:.]?(?P<minute>00)(?:[:.]?(?P<second>00)(?:[.,](?P<tenth>0)0*)?)?|(?= ?[ap]\.?m))"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
    r"(?: ?\(?(?P<zone>z|[a-z]{3,4})\)?)?(?: ?(?P<sign>[+-])(?P<ahead>00)(?::?(?P<past>00))?(?: \([a-z ]+\))?)?"
    r"(?P<range> (?:-|\u2013|to|bis) 0.*)?"
)
_DATES = (
    r"(?P<year>0000) ?[-/.年] ?(?P<month>00?) ?[-/.月] ?(?P<day>00?)日?",
    r"(?P<one>00?)(?P<mark>[/.])(?P<two>00?)[/.](?P<year>0000|00)",
    r"(?P<one>00?)(?P<mark>-)(?P<two>00?)-(?P<year>0000)",
    rf"(?P<day>00?)(?:\.|st|nd|rd|th)?[ -]?{_NAME},?[ -]?(?P<year>0000|00)",
    rf"{_NAME} (?P<day>00?)(?:st|nd|rd|th)?,? (?P<year>0000)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_SPELLINGS = [
    re.compile(rf"{_WEEKDAY}{date}(?:(?:t|,?\s+(?:at )?|(?<=日)){_CLOCK})?", re.IGNORECASE) for date in _DATES
]
_CLOCK_ALONE = re.compile(rf"(?=00?:){_CLOCK}", re.IGNORECASE)
_COUNT = re.compile(r"(0{5}|0{10}|0{13})(?:[.,](0+))?")  # a spreadsheet's days, or Unix seconds or milliseconds
_SPREADSHEET_DAY_OF_1970 = 25_569
_SAMPLE = 500


@dataclasses.dataclass
class Clocks:
    """A column of times. Arrays are NaN where a cell is empty or unreadable."""

    day_first: np.ndarray  # seconds from 1970 on the file's clock, if 01/02 is 1 February
    month_first: np.ndarray
    offset: np.ndarray  # seconds ahead of UTC, where the cell says
    missing: np.ndarray
    has_digits: np.ndarray
    dotted: bool = False  # 01.02.2024, which is day first by custom
    has_hours: bool = False
    is_range: bool = False
    has_hour_24: bool = False
    unclear_zone: str = ""
    short_year: str = ""  # such as 0023
    year_first: np.ndarray | None = None  # of cells such as 24/03/14, if that is 14 March 2024

    @property
    def caution(self) -> str:
        """What had to be assumed, if anything."""
        return self.short_year and f"years such as {self.short_year} are read as 20{self.short_year[2:]}"


def time_kind(texts: pa.Array) -> str | None:
    """Whether most of these cells are each a `datetime`, a `date` or a `clock` time."""
    kinds: dict[str | None, int] = {}
    for shape, rows in Shapes(texts):
        if shape.lower() not in MISSING:
            kind = "clock" if _CLOCK_ALONE.fullmatch(shape) else None
            if found := _match(shape):
                kind = "datetime" if found["hour"] else "date"
            elif count := _COUNT.fullmatch(shape):
                kind = "date" if len(shape) == 5 else "datetime" if count else None
            kinds[kind] = kinds.get(kind, 0) + rows.size
    if "datetime" in kinds:  # spreadsheets leave the time out at midnight
        kinds["datetime"] += kinds.pop("date", 0)
    return max(kinds, key=lambda kind: kinds[kind], default=None)


def kind_of(table: Table, name: str) -> str | None:
    """`time_kind` of a column's first cells, or if those are empty, of all."""
    return time_kind(table.text(name, _SAMPLE)) or (time_kind(table.text(name)) if len(table) > _SAMPLE else None)


def join_clock(dates: pa.Array, clocks: pa.Array) -> pa.Array:
    """A column of dates and one of times of day as one; empty where either is."""
    is_serial = pc.match_substring_regex(dates, r"^\d{5}$")
    if pc.any(is_serial).as_py():
        serials = pc.if_else(is_serial, dates, pa.scalar("0", dates.type)).cast(pa.int32())
        days = pc.subtract(serials, pa.scalar(_SPREADSHEET_DAY_OF_1970, pa.int32())).cast(pa.date32())
        dates = pc.if_else(is_serial, days.cast(dates.type), dates)
    dates = pc.replace_substring_regex(dates, r"[ T]00:00(:00(\.0+)?)?$", "")
    blank, space = (pa.scalar(text, pa.large_string()) for text in ("", " "))
    missing = pc.or_(*(pc.is_in(pc.utf8_lower(part), pa.array(MISSING, pa.large_string())) for part in (dates, clocks)))
    return pc.if_else(missing, blank, pc.binary_join_element_wise(dates, clocks, space))


def read_clocks(texts: pa.Array) -> Clocks:
    """Parse a column under both orders of day and month."""
    size = len(texts)
    clocks = Clocks(*np.full((3, size), np.nan), np.zeros(size, bool), np.ones(size, bool))  # type: ignore[call-arg]
    shapes = Shapes(texts)
    for shape, rows in shapes:
        clocks.missing[rows], clocks.has_digits[rows] = shape.lower() in MISSING, "0" in shape
        if found := _match(shape):
            _read_spelled(clocks, shapes, found, rows)
        elif found := _COUNT.fullmatch(shape):
            _read_counted(clocks, shapes, found, rows)
    return clocks


def settle_order(
    columns: Sequence[Clocks], dayfirst: bool | None, usual: bool | None, quote: Callable[[int], str] = str
) -> tuple[list[np.ndarray], str]:
    """Each column's times, and the order of day and month if it matters.

    `usual` is the layout's order. `quote` gives a cell for a message, by its place in all the columns end to end.
    """
    by_day, by_month = (
        np.concatenate([getattr(one, name) for one in columns]) for name in ("day_first", "month_first")
    )
    if dayfirst is None and (by_year := _if_year_first(columns, by_day, by_month)):
        return by_year, "year first"
    if np.array_equal(by_day, by_month, equal_nan=True):
        return [one.day_first for one in columns], ""
    if dayfirst is None:
        only_day, only_month = (
            np.isnan(other) & ~np.isnan(reading) for reading, other in ((by_day, by_month), (by_month, by_day))
        )
        if only_day.any() and only_month.any():
            raise MixedSpellingError(
                f"some dates have the day first, as {quote(int(only_day.argmax()))}, "
                f"and some the month, as {quote(int(only_month.argmax()))}: make them alike"
            )
        dayfirst = bool(only_day.any()) if (only_day | only_month).any() else None
    if dayfirst is None:
        dayfirst = True if any(one.dotted for one in columns) else usual
        reading, other = (np.nanmax(x) - np.nanmin(x) for x in ((by_day, by_month) if dayfirst else (by_month, by_day)))
        if dayfirst is None or reading > 5 * other + DAY:  # custom is no proof where the other order fits far better
            example = quote(int(np.nan_to_num(by_day - by_month).astype(bool).argmax()))
            raise ValueError(f"{example} may have the day or the month first: give dayfirst=True or dayfirst=False")
    return [
        one.day_first if dayfirst else one.month_first for one in columns
    ], "day first" if dayfirst else "month first"


def _if_year_first(columns: Sequence[Clocks], by_day: np.ndarray, by_month: np.ndarray) -> list[np.ndarray] | None:
    """Each column's times with the year first, if the days of a few months would otherwise be read as decades."""
    by_year = [one.year_first for one in columns if one.year_first is not None]
    if len(by_year) < len(columns):
        return None
    times, has_date = np.concatenate(by_year), ~np.isnan(np.fmin(by_day, by_month))
    if not has_date.any() or np.isnan(times[has_date]).any():
        return None
    spans = [np.nanmax(reading) - np.nanmin(reading) for reading in (by_day, by_month) if not np.isnan(reading).all()]
    return by_year if min(spans) > 5 * np.ptp(times[has_date]) + 300 * DAY else None


def _match(shape: str) -> re.Match[str] | None:
    return next(filter(None, (spelling.fullmatch(shape) for spelling in _SPELLINGS)), None) if len(shape) < 90 else None


def _read_spelled(clocks: Clocks, shapes: Shapes, found: re.Match[str], rows: np.ndarray) -> None:
    parts = found.groupdict()

    def number(name: str) -> np.ndarray:
        return shapes.digits(found.string, rows, *found.span(name)) if parts.get(name) else np.zeros(rows.size, int)

    year, hour, minute, second = map(number, ("year", "hour", "minute", "second"))
    if len(parts["year"]) == 2:
        year += np.where(year < 70, 2000, 1900)
    elif (is_short := (year > 1) & (year < 70)).any():  # the year 1 stands for no date
        clocks.short_year = f"{year[is_short][0]:04d}"
        year += 2000 * is_short
    valid = (minute < 60) & (second < 60)
    if parts["half"]:
        valid &= hour <= 12
        hour = hour % 12 + 12 * (parts["half"].lower() == "p")
    seconds = hour * HOUR + minute * 60 + second + (number("tenth") >= 5)
    seconds = np.where(valid & (seconds <= DAY), seconds, np.nan)
    if parts.get("one"):
        clocks.day_first[rows] = _midnight(year, number("two"), number("one")) + seconds
        clocks.month_first[rows] = _midnight(year, number("one"), number("two")) + seconds
        if len(parts["year"]) == 2:
            if clocks.year_first is None:
                clocks.year_first = np.full(clocks.day_first.size, np.nan)
            clocks.year_first[rows] = _midnight(2000 + number("one"), number("two"), number("year")) + seconds
    else:
        month = np.full(rows.size, _MONTHS.index(parts["name"].lower()) + 1) if parts.get("name") else number("month")
        clocks.day_first[rows] = clocks.month_first[rows] = _midnight(year, month, number("day")) + seconds

    zone = (parts["zone"] or "").lower()
    if parts["sign"]:
        clocks.offset[rows] = (number("ahead") * HOUR + number("past") * 60) * int(f"{parts['sign']}1")
    elif zone in ZONE_OFFSETS:
        clocks.offset[rows] = ZONE_OFFSETS[zone] * HOUR
    elif zone:
        clocks.unclear_zone = parts["zone"]
    clocks.dotted |= parts.get("mark") == "."
    clocks.has_hours |= bool(parts["hour"])
    clocks.is_range |= bool(parts["range"])
    clocks.has_hour_24 |= bool((hour == 24).any())


def _read_counted(clocks: Clocks, shapes: Shapes, found: re.Match[str], rows: np.ndarray) -> None:
    count = shapes.digits(found.string, rows, *found.span(1)).astype(float)
    if found[2]:
        places = min(len(found[2]), 12)
        count += shapes.digits(found.string, rows, found.start(2), found.start(2) + places) / 10**places
    if len(found[1]) == 5:
        seconds = (count - _SPREADSHEET_DAY_OF_1970) * DAY
        # Five decimals of a day miss by up to half a second, and four by four.
        seconds = np.round(seconds / 60) * 60 if len(found[2] or "") < 6 else seconds
    else:
        seconds, clocks.offset[rows] = count / 1000 ** (len(found[1]) == 13), 0
    clocks.day_first[rows] = clocks.month_first[rows] = np.where(seconds < 7e9, seconds.round(), np.nan)
    clocks.has_hours |= len(found.string) > 5


def _midnight(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = (start.astype("datetime64[D]").astype(np.int64) for start in (months, months + 1))
    valid = (year >= 1899) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    return np.where(valid, (first + day - 1) * DAY, np.nan)
