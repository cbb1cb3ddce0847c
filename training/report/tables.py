"""One id's summary as text cells, and those as a table for the terminal, Markdown or LaTeX."""

import dataclasses
import re
from collections.abc import Sequence
from typing import Self

import pandas as pd
from rich import box
from rich.table import Table as RichTable
from rich.text import Text

import baselines
from training.report.captions import STORED_MARK, caption_of, title_of

_COLUMNS = {
    "gap_closed": ("gap closed", "z.0%"),
    "score": ("score", "z.3f"),
    "profit": ("profit", "z,.0f"),
    "load_factor": ("load factor", ".3f"),
    "unserved_kwh": ("unserved kWh", ",.2f"),
    "early_shortfall_kwh": ("left early kWh", ",.1f"),
    "decision_ms": ("ms a step", ".2f"),
}
_RIVALS_VERDICT = "its verdict"
_LEFT_TO_REPORTS = ("gap closed", "profit", "load factor", "ms a step")  # where a rival's columns need the room
_LONGEST_UNFOLDED_NAME = 24
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"}
_LATEX |= {STORED_MARK: r"\dag{}"}
_LATEX |= {sign: "\\" + sign for sign in "&%$#_{}"}


@dataclasses.dataclass(frozen=True)
class Table:
    """Nothing in it is markup."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    caption: str

    @classmethod
    def of(cls, episodes: pd.DataFrame, summary: pd.DataFrame, changes: str = "") -> Self:
        """Of one id. `changes` names the options that were set."""
        suite = baselines.suite(episodes.env.iloc[0])
        digits = 3 if summary["return"].abs().max() < 10 else 2
        if "early_shortfall_kwh" in summary and not summary.early_shortfall_kwh.any():
            summary = summary.drop(columns="early_shortfall_kwh")
        columns = {
            "policy": [_marked(name, episodes[episodes.policy == name]) for name in summary.index],
            "return": _intervals(summary, "return", f"z.{digits}f"),
        }
        if "worst_tenth" in summary:
            columns["worst tenth"] = _cells(summary.worst_tenth, f"z.{digits}f")
        if "difference" in summary:
            columns[f"vs {suite.reference}"] = _intervals(summary, "difference", f"+z.{digits}f")
            columns["verdict"] = _cells(summary.verdict, "")
        if "lead" in summary:
            rival = summary.lead.isna().idxmax()
            columns[f"vs {rival}"] = _intervals(summary, "lead", f"+z.{digits}f")
            columns[_RIVALS_VERDICT] = _cells(summary.lead_verdict, "")
        for name, (heading, spelling) in _COLUMNS.items():
            if name in summary and summary[name].notna().any():
                columns[heading] = _cells(summary[name], spelling)
        return cls._of_columns(title_of(episodes, changes), columns, caption_of(episodes, summary, changes))

    @classmethod
    def across_tasks(cls, scores: pd.DataFrame, task_ids: Sequence[str], split: str) -> Self:
        """Of what `score_tasks` gives."""
        columns = {
            "policy": [f"{name} *" if seen else name for name, seen in scores.clairvoyant.items()],
            "interquartile mean score": _intervals(scores, "iqm", "z.3f"),
            "beats the reference method": _intervals(scores, "beats_reference", ".0%"),
            "beats the best baseline": _intervals(scores, "beats_best", ".0%"),
        }
        caption = (
            f"Over {', '.join(task_ids)}. A score has the naive policy at 0 and the bound at 1. A chance to beat "
            "another is that of one run on one task drawn at random. The 95% intervals are by a stratified bootstrap "
            "over runs and episodes. A policy that has not played all these tasks is left out."
        ) + " * Sees the future." * bool(scores.clairvoyant.any())
        return cls._of_columns(f"Across {len(task_ids)} tasks, {split} split", columns, caption)

    @classmethod
    def _of_columns(cls, title: str, columns: dict[str, list[str]], caption: str) -> Self:
        return cls(title, list(columns), [list(row) for row in zip(*columns.values(), strict=True)], caption)

    def terminal(self) -> RichTable:
        table = RichTable(
            title=self.title, caption=self.caption, box=box.SIMPLE_HEAD, min_width=90, padding=(0, 0, 0, 1)
        )
        left_out = _LEFT_TO_REPORTS if _RIVALS_VERDICT in self.headings else ()
        shown = [i for i, heading in enumerate(self.headings) if heading not in left_out]
        name_width = min(max(len(row[0]) for row in self.rows), _LONGEST_UNFOLDED_NAME)
        table.add_column(self.headings[0], overflow="fold", min_width=name_width)
        for i in shown[1:]:
            table.add_column(self.headings[i], justify="right", no_wrap=True)
        for row in self.rows:
            table.add_row(*(Text(row[i]) for i in shown))
        return table

    def markdown(self) -> str:
        rule = ["---", *["---:"] * (len(self.headings) - 1)]
        lines = [self.headings, rule, *([markdown_text(row[0]), *row[1:]] for row in self.rows)]
        body = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return f"### {self.title}\n\n{body}\n\n{markdown_text(self.caption)}\n"

    def latex(self) -> str:
        """It needs the package booktabs."""
        head, *body = (" & ".join(map(_latex_cell, row)) + r" \\" for row in (self.headings, *self.rows))
        return "\n".join(
            [
                r"\begin{table}",
                r"\centering\footnotesize\setlength{\tabcolsep}{3pt}",
                rf"\caption{{{_latex_text(f'{self.title}. {self.caption}')}}}",
                rf"\begin{{tabular}}{{l{'r' * (len(self.headings) - 1)}}}",
                *(r"\toprule", head, r"\midrule", *body, r"\bottomrule"),
                r"\end{tabular}",
                "\\end{table}\n",
            ]
        )


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|~&$!#@]|:(?=\S)|(?<=www)\.)", r"\\\1", text)


def _latex_text(text: str) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in text).replace("--", "-{}-")


def _latex_cell(text: str) -> str:
    return re.sub(r"(?<![^ (])-(?=\d)", "$-$", _latex_text(text))


def _marked(name: str, own_episodes: pd.DataFrame) -> str:
    marks = "*" * bool(own_episodes.clairvoyant.any())
    marks += STORED_MARK * bool("stored" in own_episodes and own_episodes.stored.any())
    return f"{name} {marks}" if marks else name


def _cells(values: pd.Series, spelling: str) -> list[str]:
    return ["" if pd.isna(value) else format(value, spelling) for value in values]


def _intervals(summary: pd.DataFrame, name: str, spelling: str) -> list[str]:
    return [
        ""
        if pd.isna(mean)
        else format(mean, spelling) + ("" if pd.isna(low) else f" ({low:{spelling}}, {high:{spelling}})")
        for mean, low, high in summary[[name, f"{name}_low", f"{name}_high"]].to_numpy()
    ]
