"""Time-of-use tariffs: prices and demand charges by season, weekday and hour, from a file or a mapping."""

import dataclasses
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ev_envs.core.clock import month, slot_of_day, weekday
from ev_envs.sources.tariff_terms import Terms
from ev_envs.sources.urdb import read_urdb

_SUNDAY = 6


@dataclasses.dataclass(frozen=True)
class Tariff:
    """A time-of-use tariff. Its tables are [month, weekday, slot of the day], and its charges are for a month."""

    price_per_kwh: np.ndarray  # a table
    demand_charge_per_kw: float  # on the peak at any time; the highest month's
    export_price_per_kwh: float  # unless there is an `export_table`
    holidays: np.ndarray  # days that are priced as Sundays
    export_table: np.ndarray | None = None
    demand_charge_by_month: np.ndarray | None = None  # where the months differ
    period_charges_per_kw: tuple[float, ...] = ()  # each on the peak within its own period
    period_table: np.ndarray | None = None  # which of those applies, or -1
    fixed_charge_per_month: float = 0.0
    fixed_charge_per_day: float = 0.0
    currency: str = ""

    def prices(self, clock: np.ndarray) -> np.ndarray:
        """The price per kWh at each local time, given as datetime64[m]."""
        return self._at(self.price_per_kwh, clock)

    def export_prices(self, clock: np.ndarray) -> np.ndarray | float:
        """What a kWh earns at each local time."""
        return self.export_price_per_kwh if self.export_table is None else self._at(self.export_table, clock)

    def demand_charge(self, clock: np.ndarray) -> float:
        """The charge on the peak at any time. Times in two months pay the mean."""
        by_month = self.demand_charge_by_month
        return self.demand_charge_per_kw if by_month is None else float(by_month[month(clock)].mean())

    def period_charges(self, clock: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which period each time is in, or -1, and each period's charge for the share of the times in its season."""
        assert self.period_table is not None
        numbers = np.arange(len(self.period_charges_per_kw))
        is_in_season = (self.period_table[..., None] == numbers).any(axis=(1, 2))  # [month, period]
        return self._at(self.period_table, clock), is_in_season[month(clock)].mean(axis=0) * self.period_charges_per_kw

    def fixed_charge(self, n_days: int, share_of_month: float) -> float:
        return self.fixed_charge_per_day * n_days + self.fixed_charge_per_month * share_of_month

    def describe(self) -> str:
        """In one line."""
        least, most = self.price_per_kwh.min(), self.price_per_kwh.max()
        money = self.currency and f" {self.currency}"
        parts = [f"{least:g}{f' to {most:g}' * bool(most > least)}{money} a kWh"]
        if self.demand_charge_per_kw:
            parts.append(
                f"{'up to ' * (self.demand_charge_by_month is not None)}{self.demand_charge_per_kw:g} a kW of peak"
            )
        if self.period_charges_per_kw:
            parts.append(f"{', '.join(f'{charge:g}' for charge in self.period_charges_per_kw)} a kW in periods")
        if fixed := self.fixed_charge(30, 1):
            parts.append(f"{fixed:g} fixed for 30 days")
        earned = self.export_price_per_kwh if self.export_table is None else self.export_table.max()
        return "; ".join([*parts, f"an export earns {'up to ' * (self.export_table is not None)}{earned:g}"])

    def _at(self, table: np.ndarray, clock: np.ndarray) -> np.ndarray:
        days = weekday(clock)
        if self.holidays.size:
            days[np.isin(clock.astype("datetime64[D]"), self.holidays)] = _SUNDAY
        return table[month(clock), days, slot_of_day(clock)]


def read_tariff(source: str | os.PathLike[str] | Mapping[str, Any]) -> Tariff:
    """The tariff of a TOML file, of a mapping with the same keys, or of a JSON file of OpenEI's Utility Rate Database.

    A later period overrides an earlier one.

    Raises:
        ValueError: If it is wrong, or has a part that cannot be billed; the message names the line or the key.
    """
    name = "tariff" if isinstance(source, Mapping) else f"tariff {source}"
    try:
        return _of_terms(Terms.of(source if isinstance(source, Mapping) else _read_fields(Path(source).expanduser())))
    except OSError as error:
        raise ValueError(f"{name}: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _read_fields(path: Path) -> Mapping[str, Any]:
    content = path.read_bytes()
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        from ev_envs.data.formats.encodings import decode  # its detector is slow to import

        text, _, _ = decode(content, None)
    return read_urdb(text) if path.suffix.lower() == ".json" else tomllib.loads(text)


def _of_terms(terms: Terms) -> Tariff:
    prices, exports = terms.price_tables()
    period_charges, period_table = terms.demand_tables()
    by_month = np.array(terms.demand_charge_per_kw)
    return Tariff(
        price_per_kwh=prices,
        demand_charge_per_kw=float(by_month.max()),
        export_price_per_kwh=terms.export_price_per_kwh,
        holidays=np.array(terms.holidays, "datetime64[D]"),
        export_table=exports if (exports != terms.export_price_per_kwh).any() else None,
        demand_charge_by_month=by_month if np.ptp(by_month) else None,
        period_charges_per_kw=tuple(period_charges.tolist()),
        period_table=period_table if period_charges.size else None,
        fixed_charge_per_month=terms.fixed_charge_per_month,
        fixed_charge_per_day=terms.fixed_charge_per_day,
        currency=terms.currency,
    )
