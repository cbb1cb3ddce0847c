"""Read price exports."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from ev_envs.data import layouts
from ev_envs.data.cells.columns import words
from ev_envs.data.cells.units import currency, different_currencies, price_factor
from ev_envs.data.findings import Findings
from ev_envs.data.formats.parts import Source
from ev_envs.data.series import Series, either_name, read_source
from ev_envs.data.series_columns import Quantity

_NAMES = (
    r"price|preis|prix|precio|preço|prezzo|prijs|pris\b|\b(lb?mp|rrp|hoep|spp|tariff|cena)\b|价|価|價|プライス|가격"
)
_POWER_WORDS = r"\b(load|demand|consum\w*|usage|verbrauch|produc(ed|tion)|generation)\b"
_WIDEST_RATIO = 3  # of the typical prices of two places, beyond which they may not be places at all


def _is_volume(heading: str) -> bool:
    """Whether a heading has an energy's unit and nothing of money, such as `Wind (MWh)`."""
    return not (re.search(rf"{_NAMES}|\b(per|cts?)\b", words(heading)) or "/" in heading or currency(heading))


PRICE = Quantity(
    "price",
    rf"{_NAMES}|\b(per|eur|usd|gbp|ct) [km]wh|mwh\b",
    r"congestion|loss|component|\b(area|zone|type|unit|id)$|volume|load|demand|generat|consum|quantity|menge",
    layouts.PRICES,
    result_unit="per kWh",
    is_other=_is_volume,
    dimension="price",
)


def read_prices(
    path: Source,
    *,
    tz: str | None = None,
    unit: str | None = None,
    time: str | Sequence[str] | None = None,
    price: str | Sequence[str] | None = None,
    node: str | None = None,
    where: Mapping[str, object] | None = None,
    stamp: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | Sequence[str] | None = None,
    repair_dates: bool | None = None,
    column: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Prices per kWh: a row for each interval's start, a column for each node. `attrs` says what was understood.

    Missing prices are NaN. A `DataWarning` counts them and the rows left out. An argument is needed only where the
    file leaves the matter open, and then the error names it.

    Args:
        path: A file, a folder, a pattern such as `2024-*.csv`, a DataFrame, or a list of these. All their files, the
            files in their archives and their sheets are parts of one series.
        tz: The zone of the result, and of the file's times if neither it nor its layout has one.
        unit: Such as `EUR/MWh`, `kWh` or `ct/kWh`.
        time: The column of times, or a column of dates and one of hours.
        price: The column of prices, or one for each node. `column` means the same.
        node: The column that names each row's node.
        where: Keep only the rows with these values in these columns. A list gives several values.
        stamp: Whether a time is its interval's `start` or its `end`.
        dayfirst: Whether 01/02/2024 is 1 February.
        decimal: `.` or `,`.
        encoding: Of a text file.
        sheet: The sheet or sheets to read of each workbook; by default all.
        repair_dates: `True` swaps day and month back in the parts where they are swapped up to the 12th. By default
            that is only warned of, and with `False` it is not looked for.

    Raises:
        ValueError: If the file cannot be read; the message names the cause.
    """
    findings = Findings(path)
    with findings.naming_errors():
        price = either_name(column, price=price)
        prices = read_source(
            path,
            PRICE,
            lambda series, part_findings: _per_kwh(series, unit, part_findings, were_named=price is not None),
            findings,
            time=time,
            value=price,
            node=node,
            where=where,
            tz=tz,
            stamp=stamp,
            dayfirst=dayfirst,
            repair_dates=repair_dates,
            decimal=decimal,
            encoding=encoding,
            sheet=sheet,
        )
    if price is None and findings.facts["layout"] == layouts.GENERAL.name and not findings.facts["node"]:
        _note_far_apart(prices, findings)
    return findings.attach(prices)


def _per_kwh(series: Series, unit: str | None, findings: Findings, *, were_named: bool) -> pd.DataFrame:
    if unit is not None and (price_factor(unit) is None or PRICE.foreign_dimension(unit)):
        raise ValueError(f"unit={unit!r} is not a price's unit, such as 'EUR/MWh', 'kWh' or 'ct/kWh'")
    chosen, currencies = [], []
    for node, (heading, stated, titles) in zip(series.values, series.unit_texts, strict=True):
        if not were_named and _is_volume(heading) and re.search(_POWER_WORDS, words(heading)):
            raise ValueError(f"{heading!r} is a power or an energy, which read_load or read_solar reads")
        texts = [text for text in (unit, heading, stated, series.layout.unit, *titles.splitlines()) if text]
        chosen.append(next((text for text in texts if price_factor(text)), ""))
        if not chosen[-1]:
            raise ValueError(f"it does not say if {node!r} is per MWh or per kWh: give unit='MWh' or unit='kWh'")
        PRICE.refuse_foreign(chosen[-1:])
        currencies.append(currency(heading) or currency(stated) or currency(chosen[-1]))
    if several := different_currencies(currencies):
        raise ValueError(f"its columns are in {' and '.join(several)}: give price= as those in one currency")
    if not unit and chosen[0] == series.layout.unit:
        findings.note(series.layout.caution)
    factors = [price_factor(text) or 0.0 for text in chosen]
    findings.facts["currency"] = money = currency(unit or "") or max(currencies, key=len)
    findings.facts["unit"] = f"{money or 'currency'} per kWh: the file's numbers times {factors[0]:g}"
    return series.values * factors


def _note_far_apart(prices: pd.DataFrame, findings: Findings) -> None:
    """Headings can differ in words that are not known here, but unlike prices mostly differ in size too."""
    typical = prices.abs().mean()
    if typical.max() > _WIDEST_RATIO * typical.min():
        findings.note(
            f"{typical.idxmax()!r} and {typical.idxmin()!r} are taken as two nodes, but are about {typical.max():.3g} "
            f"and {typical.min():.3g} per kWh; if they are different kinds of price, give price= as the one to read"
        )
