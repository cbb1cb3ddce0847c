"""The command about users' files."""

import re
from pathlib import Path
from typing import Annotated

import typer

from training.cli.common import split_pairs

_ARGUMENTS = "tz|unit|time|price|load|node|where|stamp|arrival|departure|duration|energy|decimal|encoding|sheet"


def inspect(
    file: Annotated[Path, typer.Argument(help="Prices, charging records or loads, as downloaded.")],
    kind: Annotated[str | None, typer.Option(help="prices, sessions or load; by default told by the columns.")] = None,
    tz: Annotated[str | None, typer.Option(help="The local time zone, such as Asia/Shanghai.")] = None,
    unit: Annotated[
        str | None, typer.Option(help="Such as EUR/MWh or ct/kWh for prices, kWh or Wh for records.")
    ] = None,
    time: Annotated[list[str] | None, typer.Option(help="The column of times; twice for dates, then hours.")] = None,
    price: Annotated[list[str] | None, typer.Option(help="The column of prices; repeat it for several nodes.")] = None,
    load: Annotated[list[str] | None, typer.Option(help="The column of loads; may be repeated.")] = None,
    node: Annotated[str | None, typer.Option(help="The column that names each row's node.")] = None,
    stamp: Annotated[str | None, typer.Option(help="start or end: which end of its interval a time is.")] = None,
    arrival: Annotated[
        list[str] | None, typer.Option(help="The column of plug-ins; twice for dates, then times.")
    ] = None,
    departure: Annotated[list[str] | None, typer.Option(help="Likewise, of plug-outs.")] = None,
    declared_departure: Annotated[list[str] | None, typer.Option(help="Likewise, of announced departures.")] = None,
    duration: Annotated[str | None, typer.Option(help="The column of times plugged in.")] = None,
    energy: Annotated[str | None, typer.Option(help="The column of energies delivered.")] = None,
    where: Annotated[list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Keep only such rows.")] = None,
    dayfirst: Annotated[bool | None, typer.Option("--dayfirst/--monthfirst", help="How to read 01/02/2024.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, typer.Option(help="Of a text file, such as cp1252.")] = None,
    sheet: Annotated[str | None, typer.Option(help="Of a workbook.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="Save what was read as a .csv that needs none of these flags.")
    ] = None,
) -> None:
    """Show what is understood of a data file: layout, zone, unit, range, rows kept and dropped."""
    given = {**locals(), "where": split_pairs(where, "--where") or None}
    from training.cli.inspection import inspect_file

    arguments = {
        name: value for name, value in given.items() if value is not None and name not in ("file", "kind", "out")
    }
    try:
        lines = inspect_file(file, kind, arguments, out)
    except ValueError as error:
        raise ValueError(_as_flags(str(error))) from None
    for label, text in lines.items():
        print(f"{label:9}" + _as_flags(text).replace("\n", "\n" + " " * 9))


def _as_flags(text: str) -> str:
    """The readers' messages name their arguments."""
    text = text.replace("dayfirst=True", "--dayfirst").replace("dayfirst=False", "--monthfirst")
    return re.sub(rf"(?<= )({_ARGUMENTS})=('?)", lambda found: f"--{found[1]}{found[2] and ' ' + found[2]}", text)
