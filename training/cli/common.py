"""What the commands share."""

import ast
from typing import Annotated, Any

import typer
from rich.console import Console

_WIDEST = 190

EnvId = Annotated[str, typer.Argument(metavar="ID", help="An env id; `ev-envs list` names them.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="An env option; `ev-envs list ID` names them.")
]
Wrappers = Annotated[
    list[str] | None,
    typer.Option(
        "--wrapper",
        metavar="FILE.py:OBJECT",
        help="A Gymnasium wrapper for your own policies. May be repeated; the first is the innermost.",
    ),
]
Jobs = Annotated[int, typer.Option(help="How many processes work on this machine.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask cluster instead.")]


def split_pairs(pairs: list[str] | None, flag: str) -> dict[str, str]:
    if wrong := [pair for pair in pairs or () if "=" not in pair]:
        raise ValueError(f"{flag} takes KEY=VALUE, not {wrong[0]!r}")
    values: dict[str, str] = {}
    for key, value in (pair.split("=", 1) for pair in pairs or ()):
        if values.setdefault(key, value) != value:
            raise ValueError(f"{flag} gives {key} twice, as {values[key]} and as {value}: keep one")
    return values


def parse_settings(settings: list[str] | None, flag: str = "--set") -> dict[str, Any]:
    """Values are Python literals, such as `3`, `False` or `1,2`; anything else is text."""
    options: dict[str, Any] = {}
    for key, text in split_pairs(settings, flag).items():
        try:
            options[key] = ast.literal_eval(text)
        except (ValueError, SyntaxError, TypeError):
            options[key] = text
    return options


def print_table(table: Any) -> None:
    console = Console()
    needed = console.measure(table, options=console.options.update_width(_WIDEST)).maximum
    console.width = max(console.width, needed)  # a narrow terminal would cut digits off
    console.print(table)
