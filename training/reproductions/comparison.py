"""One figure of a paper beside ours."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes


class Comparison(NamedTuple):
    """`test` says what counts as agreeing."""

    what: str
    paper: str
    ours: str
    agrees: bool
    test: str


def compare_values(what: str, paper: float, ours: float, within: float, spelling: str = ".3f") -> Comparison:
    """Two numbers, which agree if they are `within` each other."""
    agrees = bool(abs(ours - paper) <= within)
    return Comparison(what, format(paper, spelling), format(ours, spelling), agrees, f"within {within:{spelling}}")


def compare_claim(what: str, holds: bool | np.bool_) -> Comparison:
    """Something that the paper says is so."""
    return Comparison(what, "yes", "yes" if holds else "no", bool(holds), "it holds")


def compare_order(what: str, paper: Mapping[str, float], ours: Mapping[str, float]) -> Comparison:
    """Whether the same names rank alike."""
    first, second = (" > ".join(sorted(paper, key=lambda name: -values[name])) for values in (paper, ours))
    return Comparison(what, first, second, first == second, "same order")


def paired_bars(axes: Axes, paper: Mapping[str, float], ours: Mapping[str, float], label: str) -> None:
    """The paper's values and ours, side by side."""
    places = np.arange(len(paper))
    axes.bar(places - 0.2, list(paper.values()), 0.4, color="0.65", label="paper")
    axes.bar(places + 0.2, [ours[name] for name in paper], 0.4, label="ours")
    axes.set_xticks(places, list(paper))
    axes.set_ylabel(label)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
