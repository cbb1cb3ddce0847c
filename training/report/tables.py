"""One id's summary as text cells, and those as a table for the terminal, Markdown or LaTeX."""

import dataclasses
import re
from typing import Self

import pandas as pd
from rich import box
from rich.table import Table as RichTable
from rich.text import Text

import baselines
from training.evaluation.statistics import BOOTSTRAP_FROM

_COLUMNS = {
    "verdict": ("verdict", ""),
    "gap_closed": ("gap closed", "z.0%"),
    "score": ("score", "z.3f"),
    "profit": ("profit", "z,.0f"),
    "load_factor": ("load factor", ".3f"),
    "unserved_kwh": ("unserved kWh", ",.2f"),
    "early_shortfall_kwh": ("left early kWh", ",.1f"),
    "decision_ms": ("ms a step", ".2f"),
}
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"}
_LATEX |= {sign: "\\" + sign for sign in "&%$#_{}"}


@dataclasses.dataclass(frozen=True)
class Table:
    """Nothing in it is markup."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    caption: str

    @classmethod
    def of(cls, episodes: pd.DataFrame, summary: pd.DataFrame) -> Self:
        env_id = episodes.env.iloc[0]
        suite, digits = baselines.suite(env_id), 3 if summary["return"].abs().max() < 10 else 2
        if "early_shortfall_kwh" in summary and not summary.early_shortfall_kwh.any():
            summary = summary.drop(columns="early_shortfall_kwh")
        columns = {
            "policy": [f"{name} *" if seen else name for name, seen in summary.clairvoyant.items()],
            "return": _intervals(summary, "return", f"z.{digits}f"),
        }
        method = "bootstrap intervals" if episodes.seed.nunique() >= BOOTSTRAP_FROM else "Student t intervals"
        notes = [f"Means, with 95% {method}." if episodes.seed.nunique() > 1 else "One episode gives no intervals."]
        if "difference" in summary:
            columns[f"vs {suite.reference}"] = _intervals(summary, "difference", f"+z.{digits}f")
            notes.append("Differences are paired.")
        for name, (heading, spelling) in _COLUMNS.items():
            if name in summary and summary[name].notna().any():
                columns[heading] = ["" if pd.isna(value) else format(value, spelling) for value in summary[name]]
        notes += [f"Gap closed: {suite.naive} 0%, {suite.reference} 100%."] * ("gap closed" in columns)
        notes += [f"Score: {suite.naive} 0, bound 1."] * ("score" in columns)
        notes += ["* Sees the future."] * bool(summary.clairvoyant.any())
        title = f"{env_id}, seeds {episodes.seed.min()} to {episodes.seed.max()}"
        return cls(title, list(columns), [list(row) for row in zip(*columns.values(), strict=True)], " ".join(notes))

    def terminal(self) -> RichTable:
        table = RichTable(
            title=self.title, caption=self.caption, box=box.SIMPLE_HEAD, min_width=90, padding=(0, 0, 0, 1)
        )
        for i, heading in enumerate(self.headings):
            table.add_column(heading, justify="right" if i else "left", no_wrap=bool(i), overflow="fold")
        for row in self.rows:
            table.add_row(*map(Text, row))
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


def _intervals(summary: pd.DataFrame, name: str, spelling: str) -> list[str]:
    return [
        ""
        if pd.isna(mean)
        else format(mean, spelling) + ("" if pd.isna(low) else f" ({low:{spelling}}, {high:{spelling}})")
        for mean, low, high in summary[[name, f"{name}_low", f"{name}_high"]].to_numpy()
    ]
