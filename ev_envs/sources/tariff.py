"""Time-of-use tariffs: prices and demand charges by season, weekday and hour, from a file or a mapping."""

import dataclasses
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ev_envs.core.clock import month, slot_of_day, weekday
from ev_envs.core.stays import SLOT_MINUTES
from ev_envs.sources.tariff_terms import Steps, Terms
from ev_envs.sources.urdb import read_urdb

_SUNDAY = 6
_AS_WRITTEN = (
    *("fixed_charge_per_month", "fixed_charge_per_day", "least_bill_per_month", "least_bill_per_day"),
    *("demand_window_minutes", "net_metering", "delivery_only", "currency"),
)
ANY_TIME = -1
"""In place of a demand period's number, the charge on the peak at any time."""


class EnergyTier(NamedTuple):
    """What an episode's energy has above an amount costs more, or less."""

    above_kwh: float
    extra_per_kwh: np.ndarray  # in each slot


class DemandTier(NamedTuple):
    """What a peak has above a power costs more, or less."""

    period: int
    above_kw: float
    extra_per_kw: float


class Clauses(NamedTuple):
    """What a tariff adds to prices and charges that are the same for each kWh and kW, for the days of one episode."""

    energy_tiers: tuple[EnergyTier, ...] = ()
    demand_tiers: tuple[DemandTier, ...] = ()
    least_bill: float = 0.0  # none if 0
    window_slots: int = 1  # a peak is the mean import in this many slots, from a full hour on
    nets_exports: bool = False  # whether exports count against the energy that the tiers go by

    def tiers_of(self, period: int) -> Steps:
        return [(tier.above_kw, tier.extra_per_kw) for tier in self.demand_tiers if tier.period == period]

    @property
    def needs_settling(self) -> bool:
        return bool(self.energy_tiers or self.demand_tiers or self.least_bill)

    @property
    def most_extra_per_kwh(self) -> float:
        return sum(max(float(tier.extra_per_kwh.max()), 0.0) for tier in self.energy_tiers)

    @property
    def most_extra_per_kw(self) -> float:
        return sum(max(tier.extra_per_kw, 0.0) for tier in self.demand_tiers)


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
    energy_tiers: Mapping[float, np.ndarray] = dataclasses.field(default_factory=dict)  # tables of what each adds
    demand_tiers: Mapping[float, np.ndarray] = dataclasses.field(default_factory=dict)  # likewise, by month
    period_tiers: tuple[Steps, ...] = ()
    least_bill_per_month: float = 0.0
    least_bill_per_day: float = 0.0
    demand_window_minutes: int = SLOT_MINUTES
    net_metering: bool = False
    delivery_only: bool = False  # the energy itself is bought elsewhere
    notes: tuple[str, ...] = ()

    @property
    def is_for_energy_alone(self) -> bool:
        """Whether the prices by time are all that a kWh costs."""
        of_peaks = self.demand_charge_per_kw or self.period_charges_per_kw or self.demand_tiers
        least_bill = self.least_bill_per_month or self.least_bill_per_day
        return not (of_peaks or least_bill or self.energy_tiers or self.delivery_only)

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

    def period_charges(self, clock: np.ndarray, n_billed: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Which period each time is in, or -1, and each period's charge for the share of the times in its season."""
        assert self.period_table is not None
        return self._at(self.period_table, clock), self._shares_in_season(clock[:n_billed]) * self.period_charges_per_kw

    def clauses(self, clock: np.ndarray, n_billed: int, n_days: int, share_of_month: float) -> Clauses:
        """A share of a month has that share of each tier's energy, of each demand charge and of the least bill.

        The first `n_billed` times set the season.
        """
        energy_tiers = [
            EnergyTier(above_kwh * share_of_month, self._at(table, clock))
            for above_kwh, table in self.energy_tiers.items()
        ]
        for tier in energy_tiers:
            tier.extra_per_kwh.flags.writeable = False  # policies see it
        demand_tiers = [
            DemandTier(ANY_TIME, above_kw, float(by_month[month(clock[:n_billed])].mean()) * share_of_month)
            for above_kw, by_month in self.demand_tiers.items()
        ]
        for period, steps in enumerate(self.period_tiers):
            for above_kw, step in steps:
                share = float(self._shares_in_season(clock[:n_billed])[period]) * share_of_month
                demand_tiers.append(DemandTier(period, above_kw, step * share))
        return Clauses(
            energy_tiers=tuple(tier for tier in energy_tiers if tier.extra_per_kwh.any()),
            demand_tiers=tuple(tier for tier in demand_tiers if tier.extra_per_kw),
            least_bill=self.least_bill_per_day * n_days + self.least_bill_per_month * share_of_month,
            window_slots=self.demand_window_minutes // SLOT_MINUTES,
            nets_exports=self.net_metering,
        )

    def fixed_charge(self, n_days: int, share_of_month: float) -> float:
        return self.fixed_charge_per_day * n_days + self.fixed_charge_per_month * share_of_month

    def describe(self) -> str:
        """In one line."""
        least, most = self.price_per_kwh.min(), self.price_per_kwh.max()
        money = self.currency and f" {self.currency}"
        parts = [f"{least:g}{f' to {most:g}' * bool(most > least)}{money} a kWh"]
        if self.demand_charge_per_kw:
            up_to = "" if self.demand_charge_by_month is None else "up to "
            parts.append(f"{up_to}{self.demand_charge_per_kw:g} a kW of peak")
        if self.period_charges_per_kw:
            parts.append(f"{', '.join(f'{charge:g}' for charge in self.period_charges_per_kw)} a kW in periods")
        if self.energy_tiers:
            parts.append(f"other prices above {', '.join(f'{kwh:g}' for kwh in sorted(self.energy_tiers))} kWh a month")
        if starts := {*self.demand_tiers, *(above_kw for steps in self.period_tiers for above_kw, _ in steps)}:
            parts.append(f"other charges above {', '.join(f'{kw:g}' for kw in sorted(starts))} kW")
        if self.demand_window_minutes != SLOT_MINUTES:
            parts.append(f"a peak is the mean of {self.demand_window_minutes} minutes")
        if fixed := self.fixed_charge(30, 1):
            parts.append(f"{fixed:g} fixed for 30 days")
        if least_bill := self.least_bill_per_day * 30 + self.least_bill_per_month:
            parts.append(f"at least {least_bill:g} for 30 days")
        earned = f"{self.export_price_per_kwh:g}" if self.export_table is None else f"up to {self.export_table.max():g}"
        income = "what an import costs" if self.net_metering else earned
        return "; ".join([*parts, f"an export earns {income}", *self.notes])

    def _shares_in_season(self, clock: np.ndarray) -> np.ndarray:
        assert self.period_table is not None
        numbers = np.arange(len(self.period_charges_per_kw))
        is_in_season = (self.period_table[..., None] == numbers).any(axis=(1, 2))  # [month, period]
        return is_in_season[month(clock)].mean(axis=0)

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
    by_window = period_table.reshape(-1, terms.demand_window_minutes // SLOT_MINUTES)
    if np.ptp(by_window, axis=1).any():
        raise ValueError(f"a demand period starts or ends inside a window of {terms.demand_window_minutes} minutes")
    by_month = np.array(terms.demand_charge_per_kw)
    return Tariff(
        price_per_kwh=prices,
        demand_charge_per_kw=float(by_month.max()),
        export_price_per_kwh=terms.export_price_per_kwh,
        holidays=np.array(terms.holidays, "datetime64[D]"),
        export_table=exports if (exports != terms.export_price_per_kwh).any() else None,
        demand_charge_by_month=by_month if np.ptp(by_month) else None,
        period_charges_per_kw=tuple(charge for charge, _ in period_charges),
        period_table=period_table if period_charges else None,
        energy_tiers=terms.energy_tier_tables(),
        demand_tiers=terms.demand_tier_tables(),
        period_tiers=tuple(steps for _, steps in period_charges),
        notes=tuple(terms.notes),
        **{key: getattr(terms, key) for key in _AS_WRITTEN},
    )
