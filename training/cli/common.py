"""What the commands share."""

import ast
import textwrap
from typing import Annotated, Any

import typer
from rich.console import Console

SPLITS = "test, validation or train. Your files also have all, and some tasks shift."
_WIDEST = 190
_VARIED = "vary."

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
Split = Annotated[str | None, typer.Option(help=f"{SPLITS} By default the test.")]
Against = Annotated[
    str | None, typer.Option(metavar="NAME", help="Add the leads of your other policies over this one.")
]
Zone = Annotated[
    str | None, typer.Option("--tz", help="The local time zone of your files, such as Europe/Berlin; as --set tz=.")
]
Quick = Annotated[bool, typer.Option("--quick", help="Use a smaller case than the paper's.")]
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
    """Values are Python literals, such as `3` or `1,2`; anything else is text. `vary.KEY` is a part of `vary`."""
    values = {key: _parse_value(text) for key, text in split_pairs(settings, flag).items()}
    varied = {key.removeprefix(_VARIED): values.pop(key) for key in list(values) if key.startswith(_VARIED)}
    if varied and "vary" in values:
        raise ValueError(f"{flag} gives vary both whole and in parts: keep one form")
    choices = {key: list(value) if isinstance(value, tuple) else value for key, value in varied.items()}
    return values | ({"vary": choices} if choices else {})


def env_options(settings: list[str] | None, tz: str | None) -> dict[str, Any]:
    """From `--set` and `--tz`."""
    return parse_settings([*(settings or ()), *([f"tz={tz}"] if tz else ())])


def parse_about(statements: list[str] | None) -> dict[str, dict[str, Any]]:
    """From `NAME:KEY=VALUE`, or `KEY=VALUE` for all policies. Several wrappers or authors have commas between them."""
    about: dict[str, dict[str, Any]] = {}
    for subject, text in split_pairs(statements, "--about").items():
        name, _, key = subject.rpartition(":")
        is_list = key in ("wrappers", "authors")
        about.setdefault(name or "*", {})[key] = [part.strip() for part in text.split(",") if part] if is_list else text
    return about


def parse_sweep(text: str) -> dict[str, list[Any]]:
    """From `KEY=A,B,C`. A comma in brackets belongs to its value, as in `limit_hours=(12,14),(10,16)`."""
    key, _, listed = text.partition("=")
    values = [""]
    for piece in listed.split(","):
        is_open = sum(map(values[-1].count, "([{")) > sum(map(values[-1].count, ")]}"))
        values += [f"{values.pop()},{piece}" if is_open else piece]
    values = [value.strip() for value in values[1:]]
    if not (key and all(values)):
        raise ValueError(f"--sweep takes KEY=A,B,C, not {text!r}")
    return {key: list(map(_parse_value, values))}


def _parse_value(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError):
        return text


def print_table(table: Any) -> None:
    """Print one of our tables in the terminal's width. In a pipe that is 80 columns."""
    console = Console()
    table.print(console, min(console.width, _WIDEST))


def print_entry(name: str, text: str, column: int) -> None:
    """An indented name, and a text that is folded to start at `column`. A long name gets a line of its own."""
    lines = textwrap.wrap(text, max(Console().width - column, 20), break_long_words=False, break_on_hyphens=False)
    head = f"  {name}"
    if lines and len(head) < column - 1:
        head = f"{head:{column}}{lines.pop(0)}"
    print(head, *(" " * column + line for line in lines), sep="\n")
