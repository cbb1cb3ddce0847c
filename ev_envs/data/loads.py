"""Read load profiles."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from ev_envs.data import layouts
from ev_envs.data.cells.columns import choices, key, listed, words
from ev_envs.data.findings import Findings
from ev_envs.data.formats.parts import Source
from ev_envs.data.likeness import EXPORT, IMPORT, import_and_export
from ev_envs.data.powers import in_kw, without_total
from ev_envs.data.series import Series, either_name, read_source
from ev_envs.data.series_columns import Quantity

NET = "import less export"
"""The column of a meter that has both directions."""

_LOAD_WORDS = r"load|demand|consum|usage|power|last\b|verbrauch|负荷|需要|\b[kmg]wh?\b"

LOAD = Quantity(
    "load",
    rf"{_LOAD_WORDS}|{IMPORT}|{EXPORT}",
    r"price|forecast|\b(area|zone|id|type|units?)$",
    layouts.LOADS,
    result_unit="kW",
    is_other=lambda heading: not re.search(_LOAD_WORDS, words(heading)),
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
    column: str | Sequence[str] | None = None,
    export: str | Sequence[str] | None = None,
    cumulative: bool | None = None,
) -> pd.DataFrame:
    """`read_prices`, for loads in kW. `unit` is a power, such as `MW`, or an interval's energy, such as `kWh`.

    The columns can be added up: one that is the sum of the others is left out with a warning, unless `load` names it.
    A meter's import and export become one column, the first less the second.

    Args:
        load: The column of loads, or several. `column` means the same.
        export: The column or columns to take off those of `load`.
        cumulative: Whether the energies are a meter's running totals. Values that only rise need it, unless their
            heading says so.
    """
    findings = Findings(path)
    with findings.naming_errors():
        load = either_name(column, load=load)
        exports = _as_list(export)
        if exports and load is None:
            raise ValueError("export= is taken off the columns of load=: give both")

        def convert(series: Series, part_findings: Findings) -> pd.DataFrame:
            were_named = load is not None
            loads = in_kw(series, LOAD, part_findings, unit=unit, cumulative=cumulative, were_named=were_named)
            if exports:
                by_heading = zip(loads, series.unit_texts, strict=True)
                exported = [name for name, (heading, *_) in by_heading if key(heading) in map(key, exports)]
                return _net(loads, exported, part_findings)
            if (not were_named or part_findings.facts["node"]) and (pair := import_and_export(list(loads))):
                return _net(loads, [pair[1]], part_findings)
            if not were_named:
                _note_other_directions(series, part_findings)
            return loads

        loads = read_source(
            path,
            LOAD,
            convert,
            findings,
            time=time,
            value=[*_as_list(load), *exports] or None,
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
            loads = without_total(loads, LOAD, findings)
    return findings.attach(loads)


def _as_list(names: str | Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


def _net(loads: pd.DataFrame, exported: list[str], findings: Findings) -> pd.DataFrame:
    """The other columns less the exported ones, whichever sign the file gives those."""
    imported_kw, exported_kw = loads.drop(columns=exported), loads[exported].abs()
    findings.facts["column"] = f"{listed(list(imported_kw))} less {listed(exported)}"
    if n_empty := int((exported_kw.isna().any(axis=1) & imported_kw.notna().all(axis=1)).sum()):
        findings.note(f"{n_empty:,} intervals have an import but no export, which counts as 0")
    return (imported_kw.sum(axis=1, skipna=False) - exported_kw.sum(axis=1)).to_frame(NET)


def _note_other_directions(series: Series, findings: Findings) -> None:
    """A column whose heading has no unit may still be what the meter counts."""
    chosen = series.unit_texts[0][0]
    if series.layout.arguments.get("load"):
        return
    for name in series.unread:
        if words(name) == "net":
            raise ValueError(f"{chosen!r} and {name!r} may each be the load: give {choices('load', [name, chosen])}")
        if re.search(EXPORT, words(name)) and not re.search(f"{LOAD.but}|cost|credit|date|time", words(name)):
            findings.note(f"{name!r} is not taken off {chosen!r}; for that, give load={chosen!r} and export={name!r}")
