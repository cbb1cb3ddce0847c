"""Read price exports."""

import os
from collections.abc import Mapping, Sequence

import pandas as pd

from ev_envs.data import layouts
from ev_envs.data.cells.units import currency, price_factor
from ev_envs.data.findings import Findings
from ev_envs.data.formats.tables import read_table
from ev_envs.data.series import Quantity, Series, read_series

PRICE = Quantity(
    "price",
    r"price|preis|prix|precio|prezzo|prijs|pris\b|\b(lb?mp|rrp|hoep|spp|tariff)\b|价"
    r"|\b(per|eur|usd|gbp|ct) [km]wh|mwh\b",
    r"congestion|loss|component|\b(area|zone|type|unit|id)$|volume|load|demand|generat|consum|quantity|menge",
    layouts.PRICES,
)


def read_prices(
    path: str | os.PathLike[str] | pd.DataFrame,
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
    sheet: str | None = None,
) -> pd.DataFrame:
    """Prices per kWh: a row for each interval's start, a column for each node. `attrs` says what was understood.

    Missing prices are NaN. A `DataWarning` counts them and the rows left out. An argument is needed only where the
    file leaves the matter open, and then the error names it.

    Args:
        tz: The zone of the result, and of the file's times if neither it nor its layout has one.
        unit: Such as `EUR/MWh`, `kWh` or `ct/kWh`.
        time: The column of times, or a column of dates and one of hours.
        price: The column of prices, or one for each node.
        node: The column that names each row's node.
        where: Keep only the rows with these values in these columns.
        stamp: Whether a time is its interval's `start` or its `end`.
        dayfirst: Whether 01/02/2024 is 1 February.
        decimal: `.` or `,`.
        encoding: Of a text file.
        sheet: Of a workbook.

    Raises:
        ValueError: If the file cannot be read; the message names the cause.
    """
    findings = Findings(path)
    with findings.naming_errors():
        table = read_table(path, encoding=encoding, sheet=sheet)
        columns = {"time": time, "value": price, "node": node, "where": where}
        series = read_series(table, PRICE, findings, decimal=decimal, tz=tz, dayfirst=dayfirst, stamp=stamp, **columns)  # type: ignore[arg-type]
        prices = series.values * _factors(series, unit, findings)
    return findings.attach(prices)


def _factors(series: Series, unit: str | None, findings: Findings) -> list[float]:
    if unit is not None and price_factor(unit) is None:
        raise ValueError(f"unit={unit!r} is not a price's unit, such as 'EUR/MWh', 'kWh' or 'ct/kWh'")
    chosen = []
    for node, (heading, stated, titles) in zip(series.values, series.unit_texts, strict=True):
        texts = (unit, heading, stated, series.layout.unit, *titles.splitlines())
        chosen.append(next((text for text in texts if text and price_factor(text)), ""))
        if not chosen[-1]:
            raise ValueError(f"it does not say if {node!r} is per MWh or per kWh: give unit='MWh' or unit='kWh'")
    if len(currencies := {currency(texts[0]) for texts in series.unit_texts} - {""}) > 1:
        raise ValueError(f"its columns are in {' and '.join(sorted(currencies))}: give price=")
    if not unit and chosen[0] == series.layout.unit:
        findings.note(series.layout.caution)
    factors = [price_factor(text) or 0.0 for text in chosen]
    findings.facts["unit"] = f"{currency(chosen[0]) or 'currency'} per kWh: the file's numbers times {factors[0]:g}"
    return factors
