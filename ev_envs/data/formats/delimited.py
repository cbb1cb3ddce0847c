"""The table in CSV text and its kin."""

import csv
import io
import re

import pandas as pd

from ev_envs.data.findings import NothingToReadError
from ev_envs.data.formats.archives import MAX_CELLS
from ev_envs.data.formats.headers import DAY_LENGTHS, HEAD_ROWS, Parts, find_header, is_value, under_header

_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_NUMBER = r'"?-?[\d.,]{1,30}"?'


def read_delimited(text: str) -> Parts:
    if "\n" not in text[:100_000] or "\r\r\n" in text[:100_000]:
        text = re.sub("\r+\n?", "\n", text)
    lines = text[:1_000_000].split("\n", HEAD_ROWS)
    lines = [
        line.rstrip("\r") for line in (lines if len(text) <= 1_000_000 and len(lines) <= HEAD_ROWS else lines[:-1])
    ]
    separator, rows = _find_separator(lines)
    start, names, titles = find_header(rows)
    if (width := max(map(len, rows)) + 1) * text.count("\n") > MAX_CELLS:
        raise ValueError(f"it has over {MAX_CELLS:,} cells")
    body = io.BytesIO(text[sum(len(line) + 1 for line in text.split("\n", start)[:start]) :].encode(errors="replace"))
    try:
        cells = pd.read_csv(
            body,
            sep=r"\s+" if separator == " " else separator,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=separator != "\t",
        )
    except ValueError as error:
        cause = re.sub(r"(line|row) (\d+)", lambda found: f"row {int(found[2]) + start}", str(error).strip())
        raise ValueError(f"its rows cannot be split at each {_SEPARATORS[separator]} ({cause})") from None
    cells.index = pd.RangeIndex(start + 1, start + 1 + len(cells))
    return under_header(cells, names, f"{_SEPARATORS[separator]}-separated text", titles)


def _find_separator(lines: list[str]) -> tuple[str, list[list[str]]]:
    """The one that sets most numbers and times apart. Spaces are in times too, so they are the last resort."""
    if _is_one_column(lines):
        return "\t", [_split(line, "\t") for line in lines]
    best: tuple[int, str, list[list[str]]] = (0, "", [])
    for separator in _SEPARATORS:
        try:
            rows = [_split(line, separator) for line in lines]
        except csv.Error:
            continue
        filled = [row for row in rows if any(row)]
        later = [row for row in filled[len(filled) // 3 :][-30:] if len(row) > 1]
        values = sum(is_value(cell) and '"' not in cell for row in later for cell in row)
        if values > best[0] and not (separator == " " and best[0]):
            best = values, separator, rows
    if not best[1]:
        raise NothingToReadError("it has no rows of two columns or more with numbers or times")
    return best[1:]


def _is_one_column(lines: list[str]) -> bool:
    """Whether the lines are a day's numbers or more. A comma in them is a decimal mark if their heading has none."""
    filled = [line.strip() for line in lines if line.strip()]
    n_titles = next((i for i, line in enumerate(filled) if re.fullmatch(_NUMBER, line)), 0)
    heading = filled[n_titles - 1] if n_titles else ""
    if re.search(r"[,;|\t\r]", heading) or len(heading) >= 200:
        return False
    body = filled[n_titles:]
    is_enough = len(body) in DAY_LENGTHS or (len(lines) == HEAD_ROWS and len(body) >= HEAD_ROWS / 2)
    return is_enough and all(re.fullmatch(_NUMBER if heading else r"-?[\d.]{1,30}", line) for line in body)


def _split(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=separator != " "), [])
    return [cell.strip() for cell in cells if cell or separator != " "]
