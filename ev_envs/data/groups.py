"""Read a source of many parts in groups that are laid out alike.

A group is read as one table, so what one part shows, such as the order of day and month, settles it for the others.
"""

import re
from collections.abc import Callable, Hashable, Sequence
from typing import Generic, NamedTuple, TypeVar

from ev_envs.data.cells.columns import matching
from ev_envs.data.cells.units import UNIT_COLUMN
from ev_envs.data.findings import Findings, MixedSpellingError, NothingToReadError, name_of, naming
from ev_envs.data.formats.parts import Source, join_parts, read_parts
from ev_envs.data.formats.tables import Opening, Table
from ev_envs.data.times.intervals import ZONE_COLUMN

Result = TypeVar("Result")


class Group(NamedTuple, Generic[Result]):
    """What was read from some parts, and their name for messages."""

    name: str
    result: Result


def read_groups(
    source: Source,
    opening: Opening,
    findings: Findings,
    read: Callable[[Table, Findings], Result],
    prepare: Callable[[Table], Table] = lambda table: table,
) -> list[Group[Result]]:
    """`prepare` each part, and `read` each group. Parts with nothing to read are left out, unless all are such."""
    left_out: list[str] = []
    alike: dict[Hashable, list[Table]] = {}
    for table in map(prepare, read_parts(source, opening, left_out)):
        alike.setdefault(_likeness(table), []).append(table)
    n_parts = sum(map(len, alike.values()))

    groups, waiting = [], list(alike.values())
    while waiting:
        tables = waiting.pop(0)
        table, group_findings = join_parts(tables), Findings(source)
        name = name_of(table.parts)
        try:
            with naming(name if len(tables) < n_parts else ""):
                groups.append(Group(name, read(table, group_findings)))
        except NothingToReadError as error:
            left_out.append(str(error))
        except ValueError as error:
            if isinstance(error, MixedSpellingError) and len(tables) > 1:
                waiting = [[part] for part in tables] + waiting
                continue
            raise ValueError(f"{error}{_further_causes(table, is_all=len(tables) == n_parts)}") from None
        findings.absorb(group_findings)

    causes = "; ".join(left_out[:3]) + ("; ..." if len(left_out) > 3 else "")
    if not groups:
        raise ValueError(causes or "it holds no data files")
    if left_out:
        findings.note(f"{len(left_out):,} of its parts are left out ({causes})")
    if n_parts > 1:
        findings.facts["format"] = f"{n_parts:,} parts; the first is {findings.facts['format']}"
    return groups


def how_to_leave_out(parts: Sequence[str]) -> str:
    """The way to read only some of these parts."""
    if any(re.search(r"(^| )sheet ", name) for name in parts):
        return "pick the sheets to read with sheet="
    return "give a list or a pattern of only the files to read"


def _likeness(table: Table) -> Hashable:
    """What parts must share to be read as one table: all that may say how their cells are meant."""
    separator = table.form.partition(",")[0]
    titles = re.sub(r"\d", "", table.titles)
    stating = [name for name in matching(table, f"{UNIT_COLUMN}|{ZONE_COLUMN}") if table.names.count(name) == 1]
    stated = tuple(table.text(name, 1)[0].as_py() for name in stating)
    has_dotted_dates = any(re.match(r"\d\d?\.\d\d?\.\d\d", cell) for cell in table.cells.iloc[0] if type(cell) is str)
    return separator, tuple(table.names), tuple(map(str, table.cells.dtypes)), titles, stated, has_dotted_dates


def _further_causes(table: Table, *, is_all: bool) -> str:
    causes = [table.warning] if not "".join(table.names).isascii() else []
    if not is_all:
        causes.append(f"if that part does not belong, {how_to_leave_out(table.parts)}")
    return "".join(f"; {cause}" for cause in causes if cause)
