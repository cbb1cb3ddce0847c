"""Read load profiles."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from ev_envs.data import layouts
from ev_envs.data.cells.units import currency, kilo_factor
from ev_envs.data.findings import Findings
from ev_envs.data.formats.parts import Source
from ev_envs.data.likeness import larger_than_the_rest, named_total, sum_of_the_others
from ev_envs.data.series import Series, read_source
from ev_envs.data.series_columns import Quantity

LOAD = Quantity(
    "load",
    r"load|demand|consum|usage|power|last\b|verbrauch|负荷|需要|\b[kmg]wh?\b",
    r"price|forecast|\b(area|zone|id|type|units?)$",
    layouts.LOADS,
    result_unit="kW",
)


def read_load(
    path: Source,
    *,
    tz: str | None = None,
    unit: str | None = None,
    time: str | Sequence[str] | None = None,
    load: str | Sequence[str] | None = None,
    node: str | None = None,
    where: Mapping[str, object] | None = None,
    stamp: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | Sequence[str] | None = None,
    repair_dates: bool | None = None,
) -> pd.DataFrame:
    """`read_prices`, for loads in kW. `unit` is a power, such as `MW`, or an interval's energy, such as `kWh`.

    The columns can be added up: one that is the sum of the others is left out with a warning, unless `load` names it.
    """
    findings = Findings(path)
    with findings.naming_errors():
        loads = read_source(
            path,
            LOAD,
            lambda series, part_findings: _in_kw(series, unit, part_findings, were_named=load is not None),
            findings,
            time=time,
            value=load,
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
        if load is None or findings.facts["node"]:
            loads = _without_total(loads, findings)
    return findings.attach(loads)


def _in_kw(series: Series, unit: str | None, findings: Findings, *, were_named: bool) -> pd.DataFrame:
    factors, are_energies = [], {}
    for name, (heading, stated, titles) in zip(series.values, series.unit_texts, strict=True):
        texts = [unit] if unit else [heading, stated, series.layout.unit or "", titles]
        text = next((text for text in texts if _to_kw(text, 1.0)), None)
        if text is None:
            raise ValueError(f"the unit of {name!r} is unclear: give unit='kW', 'MW', or an interval's 'kWh'")
        if not unit and currency(text) and re.search(r"/|per\b", text):
            raise ValueError(f"{heading!r} is a price: give load= as the column of loads, or use read_prices")
        if not unit and text == series.layout.unit:
            findings.note(series.layout.caution)
        is_energy = not kilo_factor(text, energy=False)
        if is_energy and series.row_hours is None:
            raise ValueError(f"{heading!r} has energies over intervals of several lengths: give load= as their powers")
        are_energies[is_energy] = heading
        factors.append(_to_kw(text, series.row_hours or 1.0))
    if len(are_energies) > 1 and not were_named:
        raise ValueError(
            f"{are_energies[True]!r} is an energy and {are_energies[False]!r} a power, perhaps of one load: "
            "give load= as the column or columns to read"
        )
    findings.facts["unit"] = f"kW: the file's numbers times {factors[0]:g}"
    return series.values * factors


def _without_total(loads: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    node = findings.facts["node"]
    remedy = f"pick the rows to read by {node!r} in where=" if node else "give load= as the column or columns to read"
    if (total := sum_of_the_others(loads)) is not None:
        findings.note(f"{total!r} is the sum of the other columns and is left out; for another choice, {remedy}")
        return loads.drop(columns=total)
    if (total := named_total(loads)) is not None:
        raise ValueError(f"{total!r} seems to be a total that holds other columns, which would count twice: {remedy}")
    if not node and (largest := larger_than_the_rest(loads)) is not None:
        findings.note(f"{largest!r} is always above all the other columns together; if it is their total, {remedy}")
    return loads


def _to_kw(text: str, hours: float) -> float:
    return kilo_factor(text, energy=False) or (kilo_factor(text, energy=True) or 0.0) / hours
