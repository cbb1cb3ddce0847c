"""One table over the values of a sweep."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from training.evaluation.results_record import EnvRecord
from training.report.captions import (
    on_agents,
    on_deciding_episodes,
    on_intervals,
    on_priced_shortfall,
    on_scales,
    on_units,
    title_of,
)
from training.report.comparisons import Comparison, Comparisons
from training.report.marks import on_marks
from training.report.tables import Table, return_digits, summary_columns

_LEFT_TO_EACH_VALUE = ("gap closed", "load factor", "ms a step")


class Point(NamedTuple):
    """One value of a sweep, with its rows."""

    label: Any
    rows: pd.DataFrame
    comparisons: Comparisons

    @property
    def comparison(self) -> Comparison:
        return self.comparisons.of(self.rows)

    @property
    def record(self) -> EnvRecord:
        return self.comparisons.results.records[self.rows.env.iloc[0]]


def with_value(rows: pd.DataFrame, option: str, label: Any) -> pd.DataFrame:
    """The rows, with the option's column after `policy`."""
    rows = rows.drop(columns=option, errors="ignore")
    rows.insert(rows.columns.get_loc("policy") + 1, option, label)
    return rows


def shared_currency(points: Sequence[Point]) -> str:
    """The currency of all values, or "" if they differ."""
    currencies = {point.record.currency for point in points}
    return currencies.pop() if len(currencies) == 1 else ""


def sweep_table(option: str, changes: str, points: Sequence[Point]) -> Table:
    """A row for each value and policy. `changes` names the options that were set, and the swept one."""
    currency = shared_currency(points)
    digits = max(return_digits(point.comparison.summary) for point in points)
    has_equal_counts = len({point.rows.seed.nunique() for point in points}) == 1
    blocks = []
    for point in points:
        episodes, summary, _ = point.comparison
        summary = summary.drop(columns="lead", errors="ignore")  # the best baseline may change with the value
        counts = {} if has_equal_counts else {"episodes": str(episodes.seed.nunique())}
        blocks.append(
            pd.DataFrame({option: str(point.label), **summary_columns(episodes, summary, currency, digits), **counts})
        )
    cells = pd.concat(blocks).drop(columns=list(_LEFT_TO_EACH_VALUE), errors="ignore").fillna("")
    episodes = pd.concat(point.comparison.episodes for point in points)
    title = title_of(episodes, changes)
    return Table.of_columns(
        title, cells.to_dict("list"), _caption(option, changes, points, episodes, cells), n_keys=2, n_main=4
    )


def _caption(option: str, changes: str, points: Sequence[Point], episodes: pd.DataFrame, cells: pd.DataFrame) -> str:
    env_id = episodes.env.iloc[0]
    notes = on_units(env_id, shared_currency(points))
    for point in points:
        notes += on_intervals(point.comparison.episodes, changes)
    if "verdict" in cells:
        notes.append("Differences are paired, and within one value.")
    for point in points:
        own_episodes, summary, _ = point.comparison
        notes += on_agents(own_episodes, point.record)
        of_value = [*on_deciding_episodes(own_episodes, summary), *on_priced_shortfall(own_episodes, summary)]
        notes += [f"With {option}={point.label}: {note}" for note in of_value]
    notes += [*on_scales(env_id, has_gap=False, has_score="score" in cells), *on_marks(episodes)]
    return " ".join(dict.fromkeys(notes))
