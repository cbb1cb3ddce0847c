"""The look that the report's plots share. Each is narrow enough for a phone, or for one column of a paper."""

import itertools
import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from rich.cells import cell_len

from training.evaluation.reference_rows import EXAMPLE_IPPO, EXAMPLE_LAGRANGIAN, STANDARD_PPO
from training.policies.entries import BEST, LOCAL, REFERENCE
from training.policies.run_folder import SHIPPED_AGENT, SHIPPED_DIRECT

WIDTH_INCHES = 5.4
FONT_SIZE = 9
LETTER_INCHES = 0.075
_LEFT_INCHES, _RIGHT_INCHES, _TOP_INCHES, _BOTTOM_INCHES = 0.88, 0.22, 0.2, 0.48
_LINE_INCHES = 0.19
_PANEL_INCHES, _LEAST_INCHES, _LEGEND_ROW_INCHES, _MOST_ACROSS = 2.7, 4.2, 0.22, 3
_TITLE_LETTERS = 75
_KEY_LETTERS = 4  # the room of a legend's sample and of the gap after its name
_LONGEST_LABEL = 36
_COLOURS = ("tab:blue", "tab:orange", "tab:green", "tab:purple", "tab:red", "tab:cyan", "tab:pink", "tab:olive")
_DASHES = ("-", (0, (4, 1.2)), (0, (1, 1)), (0, (5, 1, 1, 1)), (0, (2, 2)))
_MARKERS = "os^vDP"
_OUR_LOOKS: dict[str, dict[str, Any]] = {
    REFERENCE: {"color": "black", "linestyle": "-", "marker": "h"},
    BEST: {"color": "black", "linestyle": "--", "marker": "H", "fillstyle": "none"},
    LOCAL: {"color": "black", "linestyle": ":", "marker": "d", "fillstyle": "none"},
    STANDARD_PPO: {"color": "0.6", "linestyle": ":", "marker": "x"},
    EXAMPLE_IPPO: {"color": "0.6", "linestyle": "--", "marker": "1"},
    EXAMPLE_LAGRANGIAN: {"color": "0.3", "linestyle": ":", "marker": "2"},
    SHIPPED_DIRECT: {"color": "0.45", "linestyle": "-.", "marker": "+"},
    SHIPPED_AGENT: {"color": "tab:brown", "linestyle": "-", "marker": "*"},
}

Looks = Mapping[str, Mapping[str, Any]]
"""By method, the keywords of its lines."""


def looks_of(methods: Iterable[str]) -> Looks:
    """Ours first, and then the user's. Each differs from the others in more than its colour, for print in grey."""
    styles = zip(*map(itertools.cycle, (_COLOURS, _DASHES, _MARKERS)), strict=False)
    theirs = zip((name for name in dict.fromkeys(methods) if name not in _OUR_LOOKS), styles, strict=False)
    keywords = ("color", "linestyle", "marker")
    return _OUR_LOOKS | {name: dict(zip(keywords, style, strict=True)) for name, style in theirs}


def task_panels(task_ids: Sequence[str], n_methods: int, **labels: Any) -> tuple[Figure, list[Axes]]:
    """A square panel for each task, with room above them for `add_legend`."""
    n_columns = min(len(task_ids), _MOST_ACROSS)
    n_rows = math.ceil(len(task_ids) / n_columns)
    legend_inches = _LEGEND_ROW_INCHES * math.ceil(n_methods / legend_columns(len(task_ids)))
    size = max(_PANEL_INCHES * n_columns, _LEAST_INCHES), _PANEL_INCHES * n_rows + legend_inches
    figure = Figure(figsize=size, layout="constrained")
    for place, task_id in enumerate(task_ids, 1):
        dressed(figure.add_subplot(n_rows, n_columns, place, **labels)).set_title(task_id, fontsize=FONT_SIZE)
    return figure, figure.axes


def legend_columns(n_panels: int) -> int:
    """How many names fit side by side above so many `task_panels`."""
    return min(n_panels, _MOST_ACROSS) + 1


def scale_costs(axes: Axes, which: Literal["x", "y"], budget_kwh: float) -> None:
    """An axis from 0 that is linear up to the budget and logarithmic beyond, since costs differ by far."""
    getattr(axes, f"set_{which}scale")("symlog", linthresh=10 ** math.floor(math.log10(budget_kwh)))
    getattr(axes, f"set_{which}lim")(-0.03 * budget_kwh)
    getattr(axes, f"{which}axis").set_major_formatter("{x:g}")


def add_legend(figure: Figure, lines: Mapping[str, Line2D], n_columns: int) -> None:
    """Above the panels of a figure with a constrained layout."""
    longest = int(figure.get_figwidth() / n_columns / LETTER_INCHES) - _KEY_LETTERS
    labels = [f" {short_label(name, longest)}" for name in lines]  # a label that starts with an underscore is hidden
    style: dict[str, Any] = {"fontsize": FONT_SIZE, "frameon": False, "handlelength": 2.8, "columnspacing": 1}
    for text in figure.legend(lines.values(), labels, loc="outside upper center", ncols=n_columns, **style).get_texts():
        text.set_parse_math(False)


def short_label(name: str, longest: int = _LONGEST_LABEL) -> str:
    """A policy's name as it stands in a plot, which is its end if it is long."""
    return name if len(name) <= longest else f"…{name[1 - longest :]}"


def colours_of(names: Iterable[str], yardstick: str | None, naive: str) -> dict[str, str]:
    """The yardstick is black and the naive policy grey. The others take colours in their order."""
    fixed = {naive: "0.68", yardstick: "black"}
    names = list(names)
    others = [name for name in names if name not in fixed]
    return {name: fixed.get(name) or _COLOURS[others.index(name) % len(_COLOURS)] for name in names}


def stacked_panels(n_panels: int, panel_inches: float, colours: Mapping[str, str], title: str = "") -> Figure:
    """A figure whose axes are panels one above the other, under a title and a legend of these policies' colours.

    The margins are fixed, since matplotlib's own layout would double the time that a report takes.
    """
    labels = [f" {short_label(name)}" for name in colours]  # a label that starts with an underscore is hidden
    entry_inches = LETTER_INCHES * (max(map(cell_len, labels), default=0) + _KEY_LETTERS)
    n_columns = max(min(int(WIDTH_INCHES // entry_inches), len(labels)), 1)
    title = textwrap.fill(title, _TITLE_LETTERS)
    title_inches = _LINE_INCHES * len(title.splitlines())
    head_inches = title_inches + _LINE_INCHES * -(-len(labels) // n_columns) + _TOP_INCHES
    height = head_inches + n_panels * panel_inches
    figure = Figure(figsize=(WIDTH_INCHES, height))
    figure.text(0.5, 1 - 0.03 / height, title, ha="center", va="top", fontsize=FONT_SIZE, parse_math=False)
    if labels:
        lines = [Line2D([], [], color=colour, linewidth=2) for colour in colours.values()]
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 1 - title_inches / height)}
        style: dict[str, Any] = {"frameon": False, "borderaxespad": 0, "handlelength": 1.4, "handletextpad": 0.2}
        legend = figure.legend(lines, labels, ncols=n_columns, fontsize=FONT_SIZE, columnspacing=1, **place, **style)
        for text in legend.get_texts():
            text.set_parse_math(False)
    left, width = _LEFT_INCHES / WIDTH_INCHES, 1 - (_LEFT_INCHES + _RIGHT_INCHES) / WIDTH_INCHES
    own_height = (panel_inches - _BOTTOM_INCHES) / height
    for n_below in reversed(range(n_panels)):
        bottom = (n_below * panel_inches + _BOTTOM_INCHES) / height
        axes = dressed(figure.add_axes((left, bottom, width, own_height)))
        axes.ticklabel_format(axis="y", scilimits=(-3, 4))  # longer numbers would push the label off the margin
    return figure


def dressed(axes: Axes) -> Axes:
    """The axes with small type, few ticks, a faint grid and no frame at the top and the right."""
    axes.tick_params(labelsize=FONT_SIZE)
    axes.locator_params(nbins=5)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    for label in (axes.xaxis.label, axes.yaxis.label):
        label.set(fontsize=FONT_SIZE, parse_math=False)
    return axes
