"""One id's summary as text cells, and those as a table for the terminal, Markdown or LaTeX."""

import dataclasses
import itertools
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, Self

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

import baselines
from training.evaluation.journal import VERSION
from training.evaluation.results_record import EnvRecord
from training.problems import problem_of
from training.problems.common.record import MONEY, Column
from training.report.captions import brief_caption, caption_of, title_of
from training.report.marks import marked, on_marks

_SCORE, _UNTRAINED = Column("score", "score", "z.3f"), Column("untrained_score", "untrained score", "z.3f")
_METRICS = (
    Column("gap_closed", "gap closed", "z.0%"),
    Column("load_factor", "load factor", ".3f"),
    Column("unserved_kwh", "unserved kWh", ",.2f"),
    Column("early_shortfall_kwh", "left early kWh", ",.1f"),
    Column("decision_ms", "ms a step", ".2f"),
)
_GAP, _NARROWEST_NAME, _WIDEST_COLUMN = 2, 12, 36
_LATEX_WIDTH = 102  # characters of \footnotesize that fit across both columns of a page
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"}
_LATEX |= {"†": r"\dag{}", "‡": r"\ddag{}"}
_LATEX |= {sign: "\\" + sign for sign in "&%$#_{}"}


@dataclasses.dataclass(frozen=True)
class Table:
    """Nothing in it is markup."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    caption: str
    n_keys: int = 1
    """How many of the first columns name a row."""

    n_main: int | None = None
    """How many of the first columns are always printed, if not all. The others follow as far as the width allows."""

    brief: str = ""
    """What the terminal shows in place of a long caption."""

    @classmethod
    def of(cls, episodes: pd.DataFrame, summary: pd.DataFrame, record: EnvRecord) -> Self:
        """The table of one id."""
        columns = summary_columns(episodes, summary, record.currency, return_digits(summary))
        title, caption = title_of(episodes, record.changes), caption_of(episodes, summary, record)
        return cls.of_columns(title, columns, caption, n_main=4, brief=brief_caption(episodes, summary, record))

    @classmethod
    def across_tasks(
        cls, scores: pd.DataFrame, task_ids: Sequence[str], split: str, verdicts: Mapping[str, str] = {}
    ) -> Self:
        """Of what `score_tasks` gives. `verdicts` counts each policy's verdicts against the reference method."""
        columns = {
            "policy": [marked(name, scores.loc[[name]]) for name in scores.index],
            "interquartile mean score": interval_cells(scores, "iqm", "z.3f"),
            "tasks better, worse, unclear": [verdicts.get(name, "") for name in scores.index],
            "beats the reference method": interval_cells(scores, "beats_reference", ".0%"),
            "beats the best baseline": interval_cells(scores, "beats_best", ".0%"),
        }
        caption = (
            f"Over {', '.join(task_ids)}. A score has the naive policy at 0 and the bound at 1. "
            "The tasks are counted by their verdicts against the reference method. A chance to beat "
            "another is that of one run on one task drawn at random. The 95% intervals are by a stratified bootstrap "
            "over runs and episodes. A policy that has not played all these tasks is left out."
        )
        title = f"Across {len(task_ids)} tasks, {split} split, ev-envs {VERSION}"
        return cls.of_columns(title, columns, " ".join([caption, *on_marks(scores)]), n_main=3)

    @classmethod
    def of_columns(cls, title: str, columns: dict[str, list[str]], caption: str, **layout: Any) -> Self:
        """From the cells under each heading. `layout` has the other fields."""
        return cls(title, list(columns), [list(row) for row in zip(*columns.values(), strict=True)], caption, **layout)

    def print(self, console: Console, width: int) -> None:
        """Names and intervals are folded where the main columns need the room. No number is cut."""
        shown = self._within(width)
        table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, _GAP - 1), pad_edge=False)
        for place, heading in enumerate(shown.headings):
            cells = [row[place] for row in shown.rows]
            is_name, widest = place < self.n_keys, _column_width(heading, cells)
            table.add_column(
                Text(heading),
                justify="left" if is_name else "right",
                overflow="fold",
                min_width=min(widest, _NARROWEST_NAME)
                if is_name
                else max(map(cell_len, " ".join(cells).split()), default=1),
                max_width=widest,
            )
        for row in shown.rows:
            table.add_row(*map(Text, row))
        for part in (Text(f"{shown.title}\n", "bold"), table, Text(f"\n{shown.brief or shown.caption}\n", "dim")):
            console.print(part, width=width, crop=False)

    def markdown(self) -> str:
        n_keys = self.n_keys
        rule = ["---"] * n_keys + ["---:"] * (len(self.headings) - n_keys)
        rows = ([*map(markdown_text, row[:n_keys]), *row[n_keys:]] for row in self.rows)
        lines = [list(map(markdown_text, self.headings)), rule, *rows]
        body = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return f"### {self.title}\n\n{body}\n\n{markdown_text(self.caption)}\n"

    def latex(self) -> str:
        """A float across both columns of a page. It needs the package booktabs."""
        shown = self._within(_LATEX_WIDTH)
        headings = [
            _latex_heading(heading, [row[place] for row in shown.rows]) for place, heading in enumerate(shown.headings)
        ]
        cells = pd.DataFrame(shown.rows, columns=headings).style.format(_latex_cell).hide()
        aligned = "l" * self.n_keys + "r" * (len(headings) - self.n_keys)
        caption = latex_text(f"{shown.title}. {shown.caption}")
        text = cells.to_latex(column_format=aligned, hrules=True, environment="table*", caption=caption)
        return text.replace("\n", "\n\\centering\\footnotesize\\setlength{\\tabcolsep}{4pt}\n", 1)

    def _within(self, width: int) -> Self:
        """Without the further columns that do not fit so many characters. The caption names them."""
        widths = [
            _column_width(heading, [row[place] for row in self.rows]) for place, heading in enumerate(self.headings)
        ]
        n_fitting = sum(end <= width + _GAP for end in itertools.accumulate(own + _GAP for own in widths))
        n_shown = max(n_fitting, self.n_main or len(widths))
        if self.headings[n_shown - 1 : n_shown] == ["second verdict"]:  # it judges the next column
            n_shown -= 1
        if n_shown >= len(widths):
            return self
        note = f"A results folder's report also has: {', '.join(self.headings[n_shown:])}."
        rows, headings = [row[:n_shown] for row in self.rows], self.headings[:n_shown]
        brief = self.brief and f"{self.brief} The report of --out has more columns."
        return dataclasses.replace(self, headings=headings, rows=rows, caption=f"{self.caption} {note}", brief=brief)


def summary_columns(episodes: pd.DataFrame, summary: pd.DataFrame, currency: str, digits: int) -> dict[str, list[str]]:
    """The cells under each heading of one id's table. Returns get `digits` decimals."""
    env_id = episodes.env.iloc[0]
    problem = problem_of(env_id)
    if "early_shortfall_kwh" in summary and not summary.early_shortfall_kwh.any():
        summary = summary.drop(columns="early_shortfall_kwh")
    columns = {"policy": [marked(name, episodes[episodes.policy == name]) for name in summary.index]}
    # The score and the verdict come first, so that a narrow screen shows them. A verdict judges the lead after it.
    columns |= _metric_columns(summary, [_SCORE], currency)
    returns = {"return": interval_cells(summary, "return", f"z.{digits}f")}
    if _SCORE.heading not in columns or "difference" not in summary:
        columns |= returns
    if "difference" in summary:
        columns["verdict"] = _cells(summary.verdict, "")
        columns[f"vs {baselines.suite(env_id).reference}"] = interval_cells(summary, "difference", f"+z.{digits}f")
    if "cost_kwh" in summary and summary.cost_kwh.round(2).any():
        columns["safety cost kWh"] = interval_cells(summary, "cost_kwh", ",.2f")
    columns |= _metric_columns(summary, [problem.objective], currency) | returns
    if "lead" in summary:
        columns["second verdict"] = _cells(summary.lead_verdict, "")
        columns[f"vs {summary.lead.isna().idxmax()}"] = interval_cells(summary, "lead", f"+z.{digits}f")
    columns |= _metric_columns(summary, [_UNTRAINED], currency)
    if "worst_tenth" in summary:
        columns["worst tenth"] = _cells(summary.worst_tenth, f"z.{digits}f")
    counts = [column._replace(metric=f"episodes_with_{column.metric}") for column in problem.rare_losses]
    return columns | _metric_columns(summary, [*counts, *problem.further_columns, *_METRICS], currency)


def return_digits(summary: pd.DataFrame) -> int:
    """How many decimals these returns need."""
    return 3 if summary["return"].abs().max() < 10 else 2


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|~&$!#@]|:(?=\S)|(?<=www)\.)", r"\\\1", text)


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in text).replace("--", "-{}-")


def _latex_cell(text: str) -> str:
    return re.sub(r"(?<![^ (])-(?=\d)", "$-$", latex_text(text))


def _latex_heading(heading: str, cells: list[str]) -> str:
    lines = textwrap.wrap(heading, _column_width(heading, cells), break_on_hyphens=False)
    return r"\shortstack{" + r"\\".join(map(latex_text, lines)) + "}"


def _column_width(heading: str, cells: list[str]) -> int:
    """A heading is folded between its words, and a long name anywhere."""
    return min(max(map(cell_len, [*heading.split(), *cells]), default=1), _WIDEST_COLUMN)


def _metric_columns(summary: pd.DataFrame, columns: Sequence[Column], currency: str) -> dict[str, list[str]]:
    return {
        heading.replace(MONEY, currency).strip(): _cells(summary[metric], spelling)
        for metric, heading, spelling in columns
        if metric in summary and summary[metric].notna().any()
    }


def _cells(values: pd.Series, spelling: str) -> list[str]:
    return ["" if pd.isna(value) else format(value, spelling) for value in values]


def interval_cells(summary: pd.DataFrame, name: str, spelling: str) -> list[str]:
    return [
        ""
        if pd.isna(mean)
        else format(mean, spelling) + ("" if pd.isna(low) else f" ({low:{spelling}}, {high:{spelling}})")
        for mean, low, high in summary[[name, f"{name}_low", f"{name}_high"]].to_numpy()
    ]
