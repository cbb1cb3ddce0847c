"""From a meter's numbers to kW: powers, each interval's energy, or a running total."""

import re

import pandas as pd

from ev_envs.data.cells.columns import choices, words
from ev_envs.data.cells.units import kilo_factor
from ev_envs.data.findings import Findings
from ev_envs.data.likeness import larger_than_the_rest, named_total, sum_of_the_others
from ev_envs.data.series import Series
from ev_envs.data.series_columns import Quantity

_TOTAL_WORDS = r"reading|register|cumul|lifetime|\bindex\b|stand\b|counter|\b[12] 8 0\b|示数|表底"
_DAILY_WORDS = r"daily|today|\bday\b|tages"
_RATING_WORDS = r"(?i)size|capacity|nominal|rated|kwp"  # a title's line with these states no unit of the values
_LEAST_RISES = 12  # fewer may be a morning's load
_RISES_A_FALL = 100  # a total falls only where the meter is changed
_RISES_A_DAILY_FALL = 5


def in_kw(
    series: Series,
    quantity: Quantity,
    findings: Findings,
    *,
    unit: str | None,
    cumulative: bool | None,
    were_named: bool,
) -> pd.DataFrame:
    """The mean power in each interval. `cumulative` says whether the values are running totals, if the user has."""
    if unit is not None:
        quantity.refuse_foreign([unit])
    columns, factors, by_kind = {}, [], {}
    for name, texts in zip(series.values, series.unit_texts, strict=True):
        heading = texts[0]
        text = unit or _stated_unit(texts, series, quantity, findings)
        kw, kwh = kilo_factor(text, energy=False), kilo_factor(text, energy=True)
        values = series.values[name]
        if kw:
            if cumulative:
                raise ValueError(f"{heading!r} is a power, so it is no running total: leave cumulative=True out")
            factors.append(kw)
        elif kwh:
            if series.row_hours is None:
                raise ValueError(
                    f"{heading!r} has energies over intervals of several lengths: "
                    f"give {quantity.argument}= as their powers"
                )
            if _is_total(values, heading, quantity) if cumulative is None else cumulative:
                values = _rises(values, series.are_ends)
                findings.facts["time"] += "; running totals, of which the rises are taken"
            factors.append(kwh / series.row_hours)
        else:
            raise ValueError(
                f"the unit of {name!r} is unclear: give unit='kW', 'W', 'MW', or an interval's 'kWh' or 'Wh'"
            )
        by_kind["power" if kw else "energy"] = heading
        columns[name] = values * factors[-1]
    if len(by_kind) > 1 and not were_named:
        raise ValueError(
            f"{by_kind['energy']!r} is an energy and {by_kind['power']!r} a power, perhaps of one meter: "
            f"give {choices(quantity.argument, list(by_kind.values()))}"
        )
    findings.facts["unit"] = f"kW: the file's numbers times {factors[0]:g}"
    powers = pd.DataFrame(columns)
    if len(powers) < 2:
        raise ValueError("its running totals span fewer than two intervals: give more of the series")
    return powers


def without_total(loads: pd.DataFrame, quantity: Quantity, findings: Findings) -> pd.DataFrame:
    """Columns that can be added up: one that is the sum of the others is left out."""
    node = findings.facts["node"]
    remedy = (
        f"pick the rows to read by {node!r} in where="
        if node
        else f"give {quantity.argument}= as the column or columns to read"
    )
    if (total := sum_of_the_others(loads)) is not None:
        findings.note(f"{total!r} is the sum of the other columns and is left out; for another choice, {remedy}")
        return loads.drop(columns=total)
    if (total := named_total(loads)) is not None:
        raise ValueError(f"{total!r} seems to be a total that holds other columns, which would count twice: {remedy}")
    if not node and (largest := larger_than_the_rest(loads)) is not None:
        findings.note(f"{largest!r} is always above all the other columns together; if it is their total, {remedy}")
    return loads


def _stated_unit(texts: list[str], series: Series, quantity: Quantity, findings: Findings) -> str:
    """The nearest text that names a power or an energy. One of another dimension never counts."""
    heading, stated, titles = texts
    lines = titles.splitlines()
    own_lines = [line for line in lines if not quantity.foreign_dimension(line)]
    if quantity.name == "solar":
        own_lines = [line for line in own_lines if not re.search(_RATING_WORDS, line)]
    for text in (heading, stated, series.layout.unit or "", "\n".join(own_lines)):
        if kilo_factor(text, energy=False) or kilo_factor(text, energy=True):
            quantity.refuse_foreign([text] if text in (heading, stated) else [])
            if text == series.layout.unit:
                findings.note(series.layout.caution)
            return text
    quantity.refuse_foreign(lines)
    return ""


def _is_total(energies: pd.Series, heading: str, quantity: Quantity) -> bool:
    """Whether both the heading and the values say so. If only the values do, the user must."""
    steps = energies.dropna().diff()
    n_rises, n_falls = int((steps > 0).sum()), int((steps < 0).sum())
    may_restart = quantity.name == "solar" or re.search(_DAILY_WORDS, words(heading))
    if not n_rises or n_falls * (_RISES_A_DAILY_FALL if may_restart else _RISES_A_FALL) > n_rises:
        return False
    if re.search(_TOTAL_WORDS, words(heading)) and (n_rises >= _LEAST_RISES or steps.max() < energies.min() / 2):
        return True
    if n_rises >= _LEAST_RISES:
        raise ValueError(
            f"the values of {heading!r} only rise{', but where they start anew' if n_falls else ''}, as a meter's "
            "running total does: give cumulative=True to take their rises, or cumulative=False if each is an "
            "interval's energy"
        )
    return False


def _rises(totals: pd.Series, are_ends: bool) -> pd.Series:
    """What each interval adds. Where the total starts anew that is its new value, and after any other fall unknown."""
    rises = totals.diff()
    has_fallen = rises < 0
    rises[has_fallen] = totals[has_fallen].where(totals <= rises.max())
    return rises.iloc[1:] if are_ends else rises.shift(-1).iloc[:-1]
