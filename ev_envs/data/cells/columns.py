"""Find a table's columns by their names."""

import difflib
import re
from collections.abc import Mapping, Sequence

from ev_envs.data.findings import Findings, NothingToReadError
from ev_envs.data.formats.tables import Table


def words(name: str) -> str:
    """A heading as lower-case words: `kWhDelivered` gives `kwh delivered`."""
    name = re.sub(r"[kKM]Wh|kW(?!h)", lambda unit: f" {unit[0].lower()} ", name)
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return re.sub(r"\b([kmg]) w( ?h[re]?)?\b", lambda unit: unit[0].replace(" ", ""), " ".join(_parts(name)))


def key(name: str) -> str:
    """A heading without its case, spaces and punctuation."""
    return "".join(_parts(name))


def _parts(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.lower())


def named(table: Table, name: str, argument: str) -> str:
    """The column that an argument names."""
    found = [heading for heading in table.names if heading == name] or [
        heading for heading in table.names if key(heading) == key(str(name))
    ]
    if not found and "." in str(name):  # a field of a JSON list whose entries became the rows
        found = [heading for heading in table.names if heading == str(name).rpartition(".")[2]]
    if not found:
        close = difflib.get_close_matches(str(name), table.names, 1)
        hint = f"did you mean {close[0]!r}?" if close else f"it has {listed(table.names)}"
        raise ValueError(f"{argument}={name!r} is not one of its columns: {hint}")
    return found[0]


def matching(table: Table, pattern: str, but: str = "(?!)") -> list[str]:
    """The columns whose words match a pattern."""
    return [name for name in table.names if re.search(pattern, words(name)) and not re.search(but, words(name))]


def only(table: Table, candidates: Sequence[str], what: str, argument: str) -> str:
    """The one candidate, or an error that names the argument."""
    if len(candidates) > 1:
        raise ValueError(f"{listed(candidates)} may each be {what}: give {argument}=")
    if not candidates:
        raise ValueError(f"none of its columns ({listed(table.names)}) is known as {what}: give {argument}=")
    return candidates[0]


def choices(argument: str, columns: Sequence[str]) -> str:
    """The arguments that would each settle a doubt between columns, as they are typed."""
    return " or ".join(f"{argument}={name!r}" for name in columns[:4]) + (", or another" if len(columns) > 4 else "")


def keep_rows(table: Table, where: Mapping[str, object], findings: Findings) -> Table:
    """The rows whose columns have the given values, or one of a list of them, in any case."""
    for name, value in where.items():
        labels = table.labels(column := named(table, name, "where"))
        wanted = [str(label) for label in value] if isinstance(value, list | tuple | set) else [str(value)]
        keep = labels.categories.str.lower().isin([label.lower() for label in wanted])[labels.codes]
        findings.drop(f"{column} is not {' or '.join(wanted)}", ~keep, expected=True)
        if not keep.any():
            raise NothingToReadError(
                f"no row has {value!r} as its {column}, but {listed(list(labels.categories))}: give one in where="
            )
        table = table.select(keep)
    return table


def listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:60]) for name in names[:12]) + (", ..." if len(names) > 12 else "")
