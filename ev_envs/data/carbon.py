"""Read the carbon intensity of a grid's electricity."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ev_envs.data import layouts
from ev_envs.data.cells.units import CARBON_WORDS, carbon_factor
from ev_envs.data.findings import Findings
from ev_envs.data.formats.parts import Source
from ev_envs.data.series import Series, read_source
from ev_envs.data.series_columns import Quantity

MOST_KG_PER_KWH = 3.0
"""Well above any power plant's: lignite gives about 1.2."""

_LEAST_PEAK_KG_PER_KWH = 0.003  # kilograms that are taken for grams stay under it, and even Norway's grid is above

CARBON = Quantity(
    "carbon",
    rf"{CARBON_WORDS}|\b(g|kg|lbs?) (per )?[km]wh\b",
    r"price|forecast|percent|share|\b(area|zone|id|type|units?|index)$",
    layouts.CARBON,
    result_unit="kg/kWh",
    dimension="carbon",
    is_own_argument=False,
)


def read_carbon(
    path: Source,
    *,
    tz: str | None = None,
    unit: str | None = None,
    time: str | Sequence[str] | None = None,
    column: str | Sequence[str] | None = None,
    node: str | None = None,
    where: Mapping[str, object] | None = None,
    stamp: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | Sequence[str] | None = None,
    repair_dates: bool | None = None,
) -> pd.DataFrame:
    """`read_prices`, for carbon dioxide in kg per kWh. `unit` is such as `g/kWh`, `kg/MWh` or `lb/MWh`.

    Values that no grid can have are an error.
    """
    findings = Findings(path)
    with findings.naming_errors():
        if unit is not None and not carbon_factor(unit):
            raise ValueError(f"unit={unit!r} is not that of a carbon intensity, such as 'g/kWh', 'kg/kWh' or 'lb/MWh'")
        intensities = read_source(
            path,
            CARBON,
            lambda series, part_findings: _in_kg_per_kwh(series, unit, part_findings),
            findings,
            time=time,
            value=column,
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
    return findings.attach(intensities)


def _in_kg_per_kwh(series: Series, unit: str | None, findings: Findings) -> pd.DataFrame:
    factors = []
    for name, (heading, stated, titles) in zip(series.values, series.unit_texts, strict=True):
        texts = [unit or "", heading, stated, *titles.splitlines(), series.layout.unit or ""]
        factor = next(filter(None, map(carbon_factor, texts)), None)
        least, most = series.values[name].min(), series.values[name].max()
        if factor is None:
            CARBON.refuse_foreign([stated])
            if most > MOST_KG_PER_KWH:
                raise ValueError(f"the unit of {heading!r} is unclear: give unit='g/kWh', 'kg/MWh' or 'lb/MWh'")
            findings.note("it states no unit and is read as kg/kWh; unit= says so or changes it")
            factor = 1.0
        if least < 0 or most * factor > MOST_KG_PER_KWH:
            raise ValueError(
                f"{heading!r} would run from {least * factor:g} to {most * factor:g} kg/kWh, but no grid is under 0 or "
                f"above {MOST_KG_PER_KWH:g}: give its true unit, such as unit='g/kWh', or empty the wrong cells"
            )
        if 0 < most * factor < _LEAST_PEAK_KG_PER_KWH:
            findings.note(f"{heading!r} is never above {most * factor:g} kg/kWh, cleaner than any grid: check unit=")
        factors.append(factor)
    findings.facts["unit"] = f"kg/kWh: the file's numbers times {factors[0]:g}"
    return series.values * factors
