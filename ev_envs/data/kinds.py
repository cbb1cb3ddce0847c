"""Tell by its columns what a file holds."""

import re
from collections.abc import Sequence

from ev_envs.data import layouts
from ev_envs.data.cells.columns import matching, words
from ev_envs.data.cells.units import currency, kilo_factor
from ev_envs.data.day_tables import with_dates
from ev_envs.data.findings import Findings
from ev_envs.data.formats.parts import Source, read_parts
from ev_envs.data.formats.tables import Opening, Table
from ev_envs.data.prices import PRICE
from ev_envs.data.sessions import ENERGY, NOT_ENERGY
from ev_envs.data.times.session_times import ARRIVAL

_LOAD = r"load|demand|consum|usage|verbrauch|last\b|负荷|需要|\b[km]w\b"


def guess_kind(
    path: Source, *, encoding: str | None = None, sheet: str | Sequence[str] | None = None, unit: str | None = None
) -> str:
    """`prices`, `sessions` or `load`, by the first part. The `unit` of its values, if known, may tell too."""
    without_table: list[str] = []
    with Findings(path).naming_errors():
        table = next(read_parts(path, Opening(encoding, sheet), without_table), None)
        if table is None:
            raise ValueError("; ".join(without_table[:3]) or "it holds no data files")
        table = with_dates(table)
        if _has_records(table):
            return "sessions"
    if unit and kilo_factor(unit, energy=False):
        return "load"
    has_price_unit = unit and (currency(unit) or "/" in unit)
    prices = [name for name in matching(table, PRICE.words, PRICE.but) if not PRICE.is_other(name)]
    if has_price_unit or prices or layouts.recognise(table, layouts.PRICES).unit:
        return "prices"
    if matching(table, rf"{_LOAD}|\bkwh\b") or layouts.recognise(table, layouts.LOADS).unit:
        return "load"
    titles = words(table.titles)
    return "load" if re.search(_LOAD, titles) and not re.search(PRICE.words, titles) else "prices"


def _has_records(table: Table) -> bool:
    if layouts.recognise(table, layouts.SESSIONS).has:
        return True
    arrivals = matching(table, ARRIVAL)
    if not arrivals or not matching(table, ENERGY, f"{NOT_ENERGY}|mwh|{PRICE.words}"):
        return False
    # A meter's readings have a start, an end and an energy too, but each starts as the one before ends.
    ends = matching(table, r"\b(end|to|bis|until)\b")
    follow_on = [table.text(start, 24)[1:] == table.text(end, 24)[:-1] for start in arrivals for end in ends]
    dates = [len(table.text(start, 24).unique()) < 4 for start in arrivals for _ in ends]
    return not any(follows and not is_date for follows, is_date in zip(follow_on, dates, strict=True))
