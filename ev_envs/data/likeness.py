"""Whether columns are one quantity at several places, so that they may be taken as nodes or added up."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ev_envs.data.cells.columns import words

IMPORT = r"\b(import\w*|delivered|purchased|bought|offtake|afname|from (the )?grid|1 (8|29) 0)\b|bezug|正向"
EXPORT = r"\b(export\w*|received|returned|sold|feed ?in|inject\w*|to (the )?grid|2 (8|29) 0)\b|einspeis|teruglever|反向"

# Words by which a heading says what it holds, rather than where. Columns that are alike agree in each line.
_EITHER = (
    r"\b(import\w*|buy\w*|bought|purchas\w*|offtake|afname|achat|compra|acquisto)\b|bezug|购",
    r"\b(export\w*|sell\w*|sold|sale|feed ?in|inject\w*|outgoing|vente|venta)\b|einspeis|terug|上网|售",
    r"\b(forecast\w*|predict\w*|pred|estimated?|planned|scheduled)\b|prognos|预测",
    r"\b(da|dam|day ?ahead)\b|日前",
    r"\b(rt|rtm|real ?time)\b|实时",
    r"\b(intra ?day|imbalance|balancing|regulat\w*|reserve)\b",
    r"\b(min|minimum|lowest)\b|最低",
    r"\b(max|maximum|highest)\b|最高",
)
_POWERS = (
    *_EITHER,
    r"\b(solar|pv|wind|generat\w*|produc\w*|battery|returned)\b|erzeug|光伏|风电|发电",
    r"\b(net|residual\w*|gross|peak|cumulative|reading|register|daily|monthly)\b|stand\b",
    r"\b(reactive|apparent|factor|kvarh?|kvah?|cost)\b|无功",
    r"\breceived\b",
)
_MEANINGS = {
    "price": (
        *_EITHER,
        r"\b(inc|incl|including|inkl|with|gross|brutto|ttc|total|retail|all in)\b",
        r"\b(exc|excl|excluding|exkl|ex|without|net|netto)\b",
        r"\b(vat|tax\w*|fees?|levy|levies|network|distribution|surcharge|markup|standing|energy)\b",
        r"\b(gas|oil|coal|carbon|co2|capacity|spread|diff\w*)\b",
    ),
    "load": _POWERS,
    "solar": (*_POWERS, r"\bac\b", r"\bdc\b", r"\bkwp\b|\bk wp\b", r"\b(daily|today|lifetime|expected|potential)\b"),
}
# Either word alone may be part of a place's name, as in Long Island.
_OPPOSITES = ("low high", "bid ask", "open close", "up down", "long short", "surplus shortage", "in out")
_TOTAL = r"\b(total\w*|sum|summe|overall|all|whole|system|market|national|aggregate|mains?|rto)\b|gesamt|总|合计|全"


def unlike_pair(headings: Sequence[str], quantity: str) -> tuple[str, str] | None:
    """Two of these headings that name different things, such as an import and an export price, if any do."""
    if quantity not in _MEANINGS:  # such as carbon, whose columns are never added up
        return (headings[0], headings[1]) if len(headings) > 1 else None
    if repeated := [name for name in headings if re.search(r" #\d+$", name) and name.rpartition(" #")[0] in headings]:
        return repeated[0].rpartition(" #")[0], repeated[0]
    meanings = [[bool(re.search(pattern, words(name))) for pattern in _MEANINGS[quantity]] for name in headings]
    other = next((name for name, meaning in zip(headings, meanings, strict=True) if meaning != meanings[0]), None)
    if other is not None:
        return headings[0], other
    by_word = {word: name for name in headings for word in words(name).split()}
    pairs = ((by_word.get(one), by_word.get(opposite)) for one, opposite in map(str.split, _OPPOSITES))
    return next(((one, opposite) for one, opposite in pairs if one and opposite and one != opposite), None)


def import_and_export(headings: Sequence[str]) -> tuple[str, str] | None:
    """The two directions of a meter, if the headings are just those."""
    directions = {
        (bool(re.search(IMPORT, words(name))), bool(re.search(EXPORT, words(name)))): name for name in headings
    }
    if len(headings) != 2 or set(directions) != {(True, False), (False, True)}:
        return None
    return directions[True, False], directions[False, True]


def seeming_export(loads: pd.DataFrame) -> str | None:
    """The rarer of two columns that take turns as a meter's directions do: the other is 0 only while this one runs."""
    is_on = loads.dropna().ne(0)
    if loads.shape[1] != 2 or is_on.any(axis=1).mean() < 0.95:
        return None
    rarer, other = is_on.mean().sort_values().index
    return rarer if (is_on[rarer] & ~is_on[other]).mean() > 0.05 else None


def sum_of_the_others(loads: pd.DataFrame) -> str | None:
    """The column that is the sum of all the others, but for rounding, if one is."""
    if loads.shape[1] < 3:
        return None
    name = loads.abs().mean().idxmax()
    total = loads[name].dropna()
    parts = loads.drop(columns=name).loc[total.index]
    fits = np.isclose(parts.sum(axis=1), total, rtol=0.005, atol=0)
    return name if fits.mean() >= 0.95 and np.count_nonzero(parts.abs().sum()) > 1 else None


def seeming_total(loads: pd.DataFrame, *, by_size: bool = False) -> str | None:
    """A column whose name and size say that it holds another one, or `by_size` one that could always hold them all."""
    totals = [name for name in loads if re.search(_TOTAL, words(str(name)))]
    found = [name for name in totals if (loads.drop(columns=totals).gt(loads[name], axis=0).mean() <= 0.05).any()]
    if by_size and loads.shape[1] > 1:
        found += list(loads.columns[~(2 * loads).le(loads.sum(axis=1), axis=0).any()])
    return next(iter(found), None)
