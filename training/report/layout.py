"""Fit a table's columns into a width, by stacking blocks that each repeat the columns that name a row."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from rich.cells import cell_len

_LONGEST_UNFOLDED_NAME, _LEAST_NAME_WIDTH = 24, 8
_HEADING_LINES = 2


class Block(NamedTuple):
    """Some of a table's columns."""

    headings: list[list[str]]  # the lines of each
    widths: list[int]
    rows: list[list[str]]


def find_blocks(
    headings: Sequence[str], rows: Sequence[Sequence[str]], *, n_keys: int, width: int, gap: int
) -> list[Block]:
    """The columns fill one block after the other, and a verdict stays beside the column that it judges.

    `width` and `gap` count characters. A block leaves out the rows for which it has no value.
    """
    widths = [_width(heading, [row[i] for row in rows]) for i, heading in enumerate(headings)]
    keys, units = list(range(n_keys)), _units(headings, n_keys)
    widest_unit = max((sum(widths[i] + gap for i in unit) for unit in units), default=0)
    widths[:n_keys] = _folded(widths[:n_keys], room=width - widest_unit - gap * (n_keys - 1))
    packed = _pack(units, [column + gap for column in widths], room=width - sum(widths[:n_keys]) - gap * (n_keys - 1))
    return [
        Block(
            [_lines(headings[i], widths[i]) for i in (*keys, *columns)],
            [widths[i] for i in (*keys, *columns)],
            [[row[i] for i in (*keys, *columns)] for row in rows if any(row[i] for i in columns)],
        )
        for columns in packed
    ]


def _pack(units: list[list[int]], widths: list[int], room: int) -> list[list[int]]:
    def fits(columns: list[int]) -> bool:
        return sum(widths[i] for i in columns) <= room

    packed: list[list[int]] = []
    for unit in units:
        if packed and fits(packed[-1] + unit):
            packed[-1] += unit
        else:
            packed.append(unit)
    for earlier in packed[:-1]:
        if fits(earlier + packed[-1]):  # a few columns that are left over need no block of their own
            earlier += packed.pop()
            break
    return packed


def _units(headings: Sequence[str], n_keys: int) -> list[list[int]]:
    units: list[list[int]] = []
    for i in range(n_keys, len(headings)):
        if units and headings[i - 1].endswith("verdict"):
            units[-1].append(i)
        else:
            units.append([i])
    return units


def _width(heading: str, cells: list[str]) -> int:
    longest_word = min(max(map(len, heading.split()), default=1), _LONGEST_UNFOLDED_NAME)
    width = max([longest_word, *map(cell_len, cells)])
    while len(_lines(heading, width)) > _HEADING_LINES and width < _LONGEST_UNFOLDED_NAME:
        width += 1
    return width


def _folded(name_widths: list[int], room: int) -> list[int]:
    """The longest names are folded until all fit the room."""
    longest = _LONGEST_UNFOLDED_NAME
    while sum(min(width, longest) for width in name_widths) > room and longest > _LEAST_NAME_WIDTH:
        longest -= 1
    return [min(width, longest) for width in name_widths]


def _lines(heading: str, width: int) -> list[str]:
    return textwrap.wrap(heading, width, break_on_hyphens=False)
