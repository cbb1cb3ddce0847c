"""Read load profiles."""

import re
from collections.abc import Mapping

import pandas as pd

from ev_envs.data import layouts
from ev_envs.data.cells.columns import key, listed, words
from ev_envs.data.findings import Fix, ReadError, either
from ev_envs.data.formats.parts import Source
from ev_envs.data.likeness import EXPORT, IMPORT, import_and_export, seeming_export
from ev_envs.data.powers import in_kw, without_total
from ev_envs.data.reading import Columns, Reading, as_list
from ev_envs.data.series import Series, read_series
from ev_envs.data.series_columns import Quantity

NET = "import less export"
"""The column of a meter that has both directions."""

_LOAD_WORDS = r"load|demand|consum|usage|power|last\b|verbrauch|负荷|需要|\b[kmg]wh?\b"
_NO_ENERGY = "cost|credit|date|time|stand|reading"

LOAD = Quantity(
    "load",
    "load",
    rf"{_LOAD_WORDS}|{IMPORT}|{EXPORT}",
    r"price|forecast|\b(area|zone|id|type|units?)$",
    layouts.LOADS,
    is_other=lambda heading: not re.search(_LOAD_WORDS, words(heading)),
)


def read_load(
    path: Source,
    *,
    tz: str | None = None,
    unit: str | None = None,
    time: Columns = None,
    load: Columns = None,
    node: str | None = None,
    where: Mapping[str, object] | None = None,
    stamp: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: Columns = None,
    repair_dates: bool | None = None,
    column: Columns = None,
    export: Columns = None,
    cumulative: bool | None = None,
    separator: str | None = None,
    skip_bad_rows: bool = False,
) -> pd.DataFrame:
    """`read_prices`, for loads in kW. `unit` is a power, such as `MW`, or an interval's energy, such as `kWh`.

    The columns can be added up: one that is the sum of the others is left out with a warning, unless `load` names it.
    A meter's import and export become one column, the first less the second.

    Args:
        load: The column of loads, or several. `column` means the same.
        export: The column or columns to take off the others.
        cumulative: Whether the energies are a meter's running totals. Values that only rise need it, unless their
            heading says so.
    """
    return read_series(Reading(locals()), LOAD, _net_kw)


def _net_kw(series: Series, reading: Reading) -> pd.DataFrame:
    loads = in_kw(series, LOAD, reading)
    exports = [key(name) for name in as_list(reading.export)]
    exported = [name for name, heading in series.headings.items() if key(heading) in exports]
    if not exported and (not reading.values or reading.facts["node"]) and (pair := import_and_export(list(loads))):
        exported = [pair[1]]
    if not exported:
        if not (reading.values or reading.layout.arguments.get("load")):
            _refuse_other_directions(series, loads)
        return without_total(loads, series, LOAD, reading)

    imported_kw, exported_kw = loads.drop(columns=exported), loads[exported].abs()
    imported_kw = without_total(imported_kw, series, LOAD, reading)
    reading.facts["column"] = f"{listed(list(imported_kw)) or 0} less {listed(exported)}"
    # No export is 0 before the first one, and in a column that never spells a 0. Elsewhere it is a gap.
    is_none = exported_kw.ffill().isna() | ~exported_kw.eq(0).any()
    exported_kw = exported_kw.mask(is_none & exported_kw.isna(), 0)
    return (imported_kw.sum(axis=1, skipna=False) - exported_kw.sum(axis=1, skipna=False)).to_frame(NET)


def _refuse_other_directions(series: Series, loads: pd.DataFrame) -> None:
    """An export is no load. And a column whose heading has no unit may still be what the meter counts."""
    if (column := seeming_export(loads)) is not None:
        seeming = series.headings[column]
        fixes = Fix("export", seeming, "to take it off"), Fix("load", list(series.headings.values()), "to add them up")
        raise ReadError(f"{seeming!r} and the other column take turns, as an export and an import do", *fixes)
    name, chosen = next(iter(series.headings.items()))
    if re.search(EXPORT, words(name)) and not re.search(IMPORT, words(name)):
        fixes = Fix("export", chosen, "to read it as a negative load"), Fix("load", chosen, "if it is a load")
        raise ReadError(f"{name!r} is an export, and the file has no import beside it", *fixes)
    for other in [name for name in series.table.names if name not in series.headings.values()]:
        if words(other) == "net":
            raise ReadError(f"{chosen!r} and {other!r} may each be the load", *either("load", [other, chosen]))
        if re.search(EXPORT, words(other)) and not re.search(f"{LOAD.but}|{_NO_ENERGY}", words(other)):
            fixes = Fix("export", other, "to take it off"), Fix("load", chosen, "to read that alone")
            raise ReadError(f"{other!r} may be an export beside {chosen!r}", *fixes)
