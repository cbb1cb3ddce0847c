"""Read load profiles."""

import os
from collections.abc import Mapping, Sequence

import pandas as pd

from ev_envs.data import layouts
from ev_envs.data.cells.units import kilo_factor
from ev_envs.data.findings import Findings
from ev_envs.data.formats.tables import read_table
from ev_envs.data.series import Quantity, read_series

_LAYOUTS = (
    layouts.Layout(
        "PJM Data Miner",
        ("datetime_beginning_ept", "mw"),
        "America/New_York",
        False,
        arguments={"node": ("load_area",)},
    ),
    *(layout for layout in layouts.PRICES if not layout.unit),
    layouts.Layout("AEMO", ("SETTLEMENTDATE", "TOTALDEMAND"), "+10:00", True, "MW", {"stamp": "end"}),
)
LOAD = Quantity(
    "load",
    r"load|demand|consum|power|last\b|verbrauch|负荷|\b[kmg]wh?\b",
    r"price|forecast|\b(area|zone|id)$",
    _LAYOUTS,
)


def read_load(
    path: str | os.PathLike[str] | pd.DataFrame,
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
    sheet: str | None = None,
) -> pd.DataFrame:
    """`read_prices`, for loads in kW. `unit` is a power, such as `MW`, or an interval's energy, such as `kWh`."""
    findings = Findings(path)
    with findings.naming_errors():
        table = read_table(path, encoding=encoding, sheet=sheet)
        columns = {"time": time, "value": load, "node": node, "where": where}
        series = read_series(table, LOAD, findings, decimal=decimal, tz=tz, dayfirst=dayfirst, stamp=stamp, **columns)  # type: ignore[arg-type]
        hours, factors = findings.facts["minutes"] / 60, []
        for name, (heading, stated, titles) in zip(series.values, series.unit_texts, strict=True):
            texts = [unit] if unit else [heading, stated, series.layout.unit or "", titles]
            factors.append(next(filter(None, (_to_kw(text, hours) for text in texts)), 0.0))
            if not factors[-1]:
                raise ValueError(f"the unit of {name!r} is unclear: give unit='kW', 'MW', or an interval's 'kWh'")
        if any("split into equal" in note for note in findings.notes) and kilo_factor(unit or heading, energy=True):
            raise ValueError("it has energies over intervals of several lengths: give them as powers")
    findings.facts["unit"] = f"kW: the file's numbers times {factors[0]:g}"
    return findings.attach(series.values * factors)


def _to_kw(text: str, hours: float) -> float:
    return kilo_factor(text, energy=False) or (kilo_factor(text, energy=True) or 0.0) / hours
