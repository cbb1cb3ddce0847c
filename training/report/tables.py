"""One id's summary as text cells, and those as a table for the terminal, Markdown or LaTeX."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Self

import pandas as pd
from rich import box
from rich.table import Table as RichTable
from rich.text import Text

import baselines
from training.problems import problem_of
from training.problems.common.record import MONEY, Column
from training.report.captions import STORED_MARK, caption_of, title_of
from training.report.context import Context
from training.report.layout import Block, find_blocks

TERMINAL_WIDTH = 80
_SCORE, _UNTRAINED = Column("score", "score", "z.3f"), Column("untrained_score", "untrained score", "z.3f")
_METRICS = (
    Column("gap_closed", "gap closed", "z.0%"),
    Column("cost_kwh", "safety cost kWh", ",.2f"),
    Column("load_factor", "load factor", ".3f"),
    Column("unserved_kwh", "unserved kWh", ",.2f"),
    Column("early_shortfall_kwh", "left early kWh", ",.1f"),
    Column("decision_ms", "ms a step", ".2f"),
)
_GAP = 2
_LATEX_WIDTH = 102  # characters of \footnotesize that fit across both columns of a page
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
    n_keys: int = 1
    """How many of the first columns name a row."""

    @classmethod
    def of(
        cls, episodes: pd.DataFrame, summary: pd.DataFrame, changes: str = "", context: Context | None = None
    ) -> Self:
        """Of one id. `changes` names the options that were set."""
        context = context or Context()
        columns = summary_columns(episodes, summary, context.currency, return_digits(summary))
        return cls.of_columns(title_of(episodes, changes), columns, caption_of(episodes, summary, changes, context))

    @classmethod
    def across_tasks(
        cls, scores: pd.DataFrame, task_ids: Sequence[str], split: str, verdicts: Mapping[str, str] = {}
    ) -> Self:
        """Of what `score_tasks` gives. `verdicts` counts each policy's verdicts against the reference method."""
        columns = {
            "policy": [f"{name} *" if seen else name for name, seen in scores.clairvoyant.items()],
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
        ) + " * Sees the future." * bool(scores.clairvoyant.any())
        return cls.of_columns(f"Across {len(task_ids)} tasks, {split} split", columns, caption)

    @classmethod
    def of_columns(cls, title: str, columns: dict[str, list[str]], caption: str, n_keys: int = 1) -> Self:
        """From the cells under each heading."""
        return cls(title, list(columns), [list(row) for row in zip(*columns.values(), strict=True)], caption, n_keys)

    def terminal(self, width: int = TERMINAL_WIDTH) -> RichTable:
        """Columns that do not fit the width go on in a further block. No number is cut or folded."""
        blocks = self._blocks(width)
        needed = max(sum(block.widths) + _GAP * (len(block.widths) - 1) for block in blocks)
        stack = RichTable.grid()
        stack.add_column(width=max(width, needed), overflow="fold")
        stack.add_row(Text(self.title, "bold"))
        for block in blocks:
            stack.add_row("")
            stack.add_row(_terminal_block(block, self.n_keys))
        stack.add_row(Text(f"\n{self.caption}\n", "dim"))
        return stack

    def markdown(self) -> str:
        n_keys = self.n_keys
        rule = ["---"] * n_keys + ["---:"] * (len(self.headings) - n_keys)
        rows = ([*map(markdown_text, row[:n_keys]), *row[n_keys:]] for row in self.rows)
        lines = [list(map(markdown_text, self.headings)), rule, *rows]
        body = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return f"### {self.title}\n\n{body}\n\n{markdown_text(self.caption)}\n"

    def latex(self) -> str:
        """A float across both columns of a page. It needs the package booktabs."""
        tabulars = [_latex_block(block, self.n_keys) for block in self._blocks(_LATEX_WIDTH)]
        return "\n".join(
            [
                r"\begin{table*}",
                r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
                rf"\caption{{{latex_text(f'{self.title}. {self.caption}')}}}",
                *(rf"\smallskip{tabular}\par" for tabular in tabulars),
                "\\end{table*}\n",
            ]
        )

    def _blocks(self, width: int) -> list[Block]:
        return find_blocks(self.headings, self.rows, n_keys=self.n_keys, width=width, gap=_GAP)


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
    columns |= {} if _SCORE.heading in columns else returns
    if "difference" in summary:
        columns["verdict"] = _cells(summary.verdict, "")
        columns[f"vs {baselines.suite(env_id).reference}"] = interval_cells(summary, "difference", f"+z.{digits}f")
    columns |= _metric_columns(summary, [_UNTRAINED], currency)
    if "lead" in summary:
        columns["second verdict"] = _cells(summary.lead_verdict, "")
        columns[f"vs {summary.lead.isna().idxmax()}"] = interval_cells(summary, "lead", f"+z.{digits}f")
    columns |= returns | _metric_columns(summary, [problem.objective], currency)
    if "worst_tenth" in summary:
        columns["worst tenth"] = _cells(summary.worst_tenth, f"z.{digits}f")
    counts = [column._replace(metric=f"episodes_with_{column.metric}") for column in problem.rare_losses]
    return columns | _metric_columns(summary, [*counts, *problem.further_columns, *_METRICS], currency)


def return_digits(summary: pd.DataFrame) -> int:
    """How many decimals these returns need."""
    return 3 if summary["return"].abs().max() < 10 else 2


def marked(name: str, own_episodes: pd.DataFrame) -> str:
    """A policy's name with the marks that captions explain."""
    marks = "*" * bool(own_episodes.clairvoyant.any())
    marks += STORED_MARK * bool("stored" in own_episodes and own_episodes.stored.any())
    return f"{name} {marks}" if marks else name


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|~&$!#@]|:(?=\S)|(?<=www)\.)", r"\\\1", text)


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in text).replace("--", "-{}-")


def _latex_cell(text: str) -> str:
    return re.sub(r"(?<![^ (])-(?=\d)", "$-$", latex_text(text))


def _latex_block(block: Block, n_keys: int) -> str:
    aligned = "l" * n_keys + "r" * (len(block.headings) - n_keys)
    head = " & ".join(_latex_lines(lines, side, "b") for lines, side in zip(block.headings, aligned, strict=True))
    body = []
    for row in block.rows:
        names = map(_latex_name, row[:n_keys], block.widths)
        body.append(" & ".join([*names, *map(_latex_cell, row[n_keys:])]))
    lines = [r"\toprule", rf"{head} \\", r"\midrule", *(rf"{row} \\" for row in body), r"\bottomrule"]
    return "\n".join(["", rf"\begin{{tabular}}{{{aligned}}}", *lines, r"\end{tabular}"])


def _latex_name(name: str, width: int) -> str:
    return _latex_lines([name[start : start + width] for start in range(0, len(name), width)], "l", "t")


def _latex_lines(lines: list[str], side: str, anchor: str) -> str:
    """One cell. Its first line is level with the row if `anchor` is `t`, and its last if that is `b`."""
    text = r"\\".join(map(_latex_cell, lines))
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}" if len(lines) > 1 else text


def _terminal_block(block: Block, n_keys: int) -> RichTable:
    table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, _GAP - 1), pad_edge=False)
    for i, lines in enumerate(block.headings):
        heading = Text("\n".join(lines))
        if i < n_keys:
            table.add_column(heading, overflow="fold", max_width=block.widths[i])
        else:
            table.add_column(heading, justify="right", no_wrap=True)
    for row in block.rows:
        table.add_row(*map(Text, row))
    return table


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
