"""The folder `paper/`: what a results section needs, ready for LaTeX."""

import textwrap
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.ticker import EngFormatter

from ev_envs import simulation_class
from ev_envs.tasks import TASKS
from training.evaluation.journal import VERSION
from training.evaluation.results_folder import Results, write_csv
from training.evaluation.statistics import method_of
from training.policies.entries import ROLES
from training.problems import references_file
from training.report.comparisons import Overview, split_of
from training.report.curves import cost_curves, plot_curves
from training.report.marks import MARKS, on_marks
from training.report.methods import ACROSS, by_task_and_method, count_episodes, leads_table, with_budgets
from training.report.panels import Looks
from training.report.pictures import picture_bytes
from training.report.plots import plot_costs, plot_profiles
from training.report.tables import latex_text
from training.runtime.files import write_for_people

PAPER, SCORES = "paper", "scores.csv"
_COSTS_FILES = ("costs.tex", "costs.pdf", "cost-curves.pdf")
PAPERS_FILES = (
    SCORES,
    "scores.tex",
    "leads.tex",
    "leads.csv",
    "curves.pdf",
    "profile.pdf",
    "references.bib",
    *_COSTS_FILES,
)
_MARK = ".written-by-ev-envs"
_REFERENCES = Path(__file__).with_name("references")
_HEADING_LETTERS = 12
_ON_ENDS = "The small numbers are the ends of 95% intervals."


def write_paper(
    folder: Path,
    results: Results,
    overview: Overview,
    curves: Mapping[str, Mapping[str, Any]],
    profiles: Mapping[str, Any] | None,
    looks: Looks,
) -> None:
    """If a whole task was played. A file that the rows no longer give is removed, so that none is out of date.

    `looks` has the methods that are shown, in their order.
    """
    scores, paper = overview.scores, folder / PAPER
    if scores is None:
        return
    if paper.exists() and not (paper / _MARK).exists():
        warnings.warn(f"{paper} is not ours, so the tables for a paper are not written: move it away", stacklevel=2)
        return
    paper.mkdir(exist_ok=True)
    (paper / _MARK).touch()
    task_ids = [task_id for task_id in scores.task.unique() if task_id != ACROSS]
    of_methods = [scores[scores.method.map(method_of) == method] for method in looks]
    scores = pd.concat(rows[rows.task == task] for task in scores.task.unique() for rows in of_methods)
    of_tasks = {
        task_id: runs
        for task_id in task_ids
        if (runs := {name: curve for name, curve in curves.get(task_id, {}).items() if method_of(name) in looks})
    }
    write_csv(paper / SCORES, scores)
    costs, of_costs = with_budgets(scores), cost_curves(of_tasks)
    contents = {
        "scores.tex": _scores_latex(scores, _statements(results, task_ids), split_of(results.table())),
        "leads.tex": None if overview.leads is None else leads_table(overview.leads).latex(),
        "leads.csv": None if overview.leads is None else overview.leads.to_csv(index=False),
        "curves.pdf": picture_bytes(plot_curves(of_tasks, looks), "pdf") if of_tasks else None,
        "profile.pdf": picture_bytes(plot_profiles(profiles, looks), "pdf") if profiles else None,
        "costs.tex": _costs_latex(costs) if len(costs) else None,
        "costs.pdf": picture_bytes(plot_costs(costs, looks), "pdf") if len(costs) else None,
        "cost-curves.pdf": picture_bytes(plot_curves(of_costs, looks, "cost_kwh"), "pdf") if of_costs else None,
        "references.bib": _references(task_ids),
    }
    for name, content in contents.items():
        if content is None:
            (paper / name).unlink(missing_ok=True)
        else:
            write_for_people(paper / name, content)


def _statements(results: Results, task_ids: list[str]) -> pd.DataFrame:
    """A row for each run and task, with its method's track and its steps."""
    rows = [
        {"method": method_of(name), "track": policy.statement.get("track"), "steps": policy.statement.get("steps")}
        for task_id in task_ids
        for name, policy in results.records[task_id].policies.items()
    ]
    of_baselines = [{"method": name, "track": "informed"} for name in ROLES]
    return pd.DataFrame([*rows, *of_baselines]).astype({"steps": float})


def _scores_latex(scores: pd.DataFrame, statements: pd.DataFrame, split: str) -> str:
    cells = _cells(scores, "score")
    cells.insert(0, "Episodes", count_episodes(scores))
    methods = scores.method.unique()
    stated = [statements[statements.method == method_of(method)] for method in methods]
    about = {
        "Track": ["/".join(own.track.dropna().unique()) or "not stated" for own in stated],
        "Env steps": [_span(own.steps) for own in stated],
        "Training seeds": [
            "" if method in ROLES else _span(scores.runs[scores.method == method]) for method in methods
        ],
    }
    footer = pd.DataFrame(about, index=cells.columns[1:]).T.reindex(columns=cells.columns, fill_value="")
    caption = (
        f"Scores on the {split} split of ev-envs {VERSION}, where the naive policy has 0 and the clairvoyant bound 1."
    )
    parts = [cells[cells.index != ACROSS], cells[cells.index == ACROSS], footer]
    return _float("scores", [caption, _ON_ENDS, *on_marks(scores)], [part for part in parts if len(part)])


def _costs_latex(scores: pd.DataFrame) -> str:
    cells = _cells(scores, "cost_kwh")
    cells.insert(0, "Budget", scores.groupby("task").cost_budget_kwh.first().map("{:g}".format))
    caption = f"The safety cost in ev-envs {VERSION}: the kWh of harm in an episode that a policy could have avoided."
    return _float("costs", [caption, _ON_ENDS, *on_marks(scores)], [cells])


def _cells(scores: pd.DataFrame, column: str) -> pd.DataFrame:
    """By task and method, a mean with its ends and its mark. A baseline is named."""
    cells = []
    for row in scores.to_dict("records"):
        mean, low, high = row[column], row[f"{column}_low"], row[f"{column}_high"]
        cell = f"${mean:z.2f}$" if pd.isna(low) else f"${mean:z.2f}_{{\\,{low:z.2f}}}^{{\\,{high:z.2f}}}$"
        cell += rf"\,{MARKS['over_budget'][0]}" if row["over_budget"] else ""
        cell += rf" \tiny {latex_text(row['policy'])}" if row["method"] in ROLES and row["task"] != ACROSS else ""
        cells.append(cell)
    return by_task_and_method(scores, cells)


def _float(label: str, caption: list[str], parts: list[pd.DataFrame]) -> str:
    """A table across both columns of a page. It needs the packages booktabs and graphicx, and shrinks to fit."""
    headings = [rf"\shortstack{{{_folded(method)}}}" for method in parts[0].columns]
    lines = [
        r"\begin{table*}",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.25}",
        rf"\caption{{{latex_text(' '.join(caption))}}}",
        rf"\label{{tab:{label}}}\smallskip",
        r"\resizebox{\ifdim\width>\textwidth\textwidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{l{'c' * len(headings)}}}",
        r"\toprule",
        " & ".join(["Task", *headings]) + r" \\",
    ]
    for part in parts:
        lines.append(r"\midrule")
        lines += [" & ".join([latex_text(name), *row]) + r" \\" for name, *row in part.itertuples()]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}}", "\\end{table*}\n"])


def _folded(method: str) -> str:
    return r"\\".join(map(latex_text, textwrap.wrap(method, _HEADING_LETTERS, break_long_words=False)))


def _span(values: pd.Series) -> str:
    """One number, or the least and the most, each to two digits and written like 120k."""
    if values.isna().all():
        return ""
    rounded = (float(f"{end:.2g}") for end in (values.min(), values.max()))
    return "--".join(dict.fromkeys(map(EngFormatter(sep=""), rounded)))


def _references(task_ids: list[str]) -> str:
    """Of ev-envs, the methods of the tables, and these tasks' papers and data."""
    publishers = [name.partition("-")[0] for task_id in task_ids for name in TASKS[task_id].data.values()]
    if any("grid" in simulation_class(task_id).config_class.model_fields for task_id in task_ids):
        publishers.append("pandapower")
    files = [_REFERENCES / "always.bib", *map(references_file, task_ids)]
    files += [_REFERENCES / f"{publisher}.bib" for publisher in publishers]
    texts = (file.read_text(encoding="utf-8") for file in dict.fromkeys(files) if file.exists())
    return "\n".join(texts).replace("VERSION", VERSION)
