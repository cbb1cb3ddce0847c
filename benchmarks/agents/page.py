"""`python -m benchmarks.agents.page` writes the results page and the README's table from the stored rows."""

import collections
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import trim_mean

import baselines
from benchmarks import reference
from benchmarks.agents import ablation, ceilings
from benchmarks.agents.methods import OFF_POLICY_IDS, SEEDED_METHODS, compared_episodes, curves_of
from benchmarks.agents.picture import plot_all_curves
from benchmarks.agents.rivals import EXAMPLES
from benchmarks.agents.submitting import write_own_submissions
from benchmarks.pages import DOCS, ROOT, Pages, Rows, with_interval, write_tables
from ev_envs import ENV_IDS, cost_budget
from ev_envs.tasks import GROUPS, TASKS
from training.evaluation.across_tasks import score_tasks
from training.evaluation.reference_rows import tuning_means, untrained_scores
from training.evaluation.statistics import best_baseline, is_over_budget, summarise
from training.policies.entries import BEST
from training.policies.run_folder import (
    ALGORITHM_NAMES,
    OFF_POLICY,
    SHIPPED,
    SHIPPED_AGENT,
    SHIPPED_FOLDERS,
    read_run,
    trained_on,
)
from training.report.tables import interval_cells

_NEAR = 0.05  # of a score


class Outcome(NamedTuple):
    """One task's stored results."""

    task_id: str
    summary: pd.DataFrame
    reference: str
    best: str

    @classmethod
    def of(cls, task_id: str) -> "Outcome":
        episodes = compared_episodes(task_id)
        best = str(best_baseline(episodes))
        return cls(task_id, summarise(episodes, rival=best), baselines.suite(task_id).reference, best)

    def score(self, name: str) -> str:
        return f"{self.summary.score[name]:z.2f}"

    def scores(self) -> dict[str, str]:
        """Of the baselines, and of each method with its untrained score in brackets."""
        untrained = untrained_scores(self.task_id)
        return {
            "Task": f"`{self.task_id}`",
            "Reference method": f"`{self.reference}` {self.score(self.reference)}",
            "Best baseline": f"`{self.best}` {self.score(self.best)}",
            **{f"`{name}`": f"{self.score(name)} ({untrained[name]:z.2f})" for name in SEEDED_METHODS},
        }


def tables_by_page() -> Pages:
    """From the stored rows."""
    outcomes = {task_id: Outcome.of(task_id) for task_id in TASKS}
    every = list(outcomes.values())
    overall = _overall(every)
    return {
        ROOT / "README.md": {"headline": _headline(every, overall)},
        DOCS / "results.md": {
            "scores": [outcome.scores() for outcome in every],
            "overall": overall,
            "leads": [_leads(outcome, name) for outcome in every for name in SHIPPED_FOLDERS],
            "costs": [_costs(outcome) for outcome in every if cost_budget(outcome.task_id)],
            "recipes": [_recipes(task_id) for task_id in TASKS],
        },
        DOCS / "recipes.md": {
            "ablation": ablation.table(),
            "off-policy": [_off_policy(task_id) for task_id in OFF_POLICY_IDS],
        },
        DOCS / "safe.md": {"rivals": [row for task_id in GROUPS["feeder"] for row in _rivals(task_id)]},
        DOCS / "interface.md": {"ceilings": ceilings.table()},
    }


def write_pages() -> None:
    """The tables, the picture of the curves and the leaderboard."""
    write_tables(tables_by_page())
    write_tables(reference.tables_by_page())
    plot_all_curves().savefig(DOCS / "images" / "learning-curves.png", dpi=90)
    write_own_submissions()


def _headline(outcomes: list[Outcome], overall: Rows) -> Rows:
    """Each problem's own task, and the scores across all of them."""
    columns = ("Task", "Best baseline", "`rl` (informed)", "`rl-direct` (direct)", "`standard-ppo` (direct)")
    lines = [
        [f"`{outcome.task_id}`", *map(outcome.score, (outcome.best, *SEEDED_METHODS))]
        for outcome in outcomes
        if outcome.task_id in ENV_IDS
    ]
    lines.append([f"**All {len(outcomes)} tasks**", *(f"**{row['Score'].split()[0]}**" for row in overall)])
    return [dict(zip(columns, line, strict=True)) for line in lines]


def _overall(outcomes: list[Outcome]) -> Rows:
    across = score_tasks(pd.concat(compared_episodes(outcome.task_id) for outcome in outcomes))
    rows = []
    for name in (BEST, *SEEDED_METHODS):
        scores = np.array([outcome.summary.score[outcome.best if name == BEST else name] for outcome in outcomes])
        references = np.array([outcome.summary.score[outcome.reference] for outcome in outcomes])
        verdicts = collections.Counter(outcome.summary.lead_verdict.get(name) for outcome in outcomes)
        against_best = "{better} better, {worse} worse, {unclear} unclear".format_map(verdicts)
        rows.append(
            {
                f"On {len(outcomes)} tasks": "The best baselines" if name == BEST else f"`{name}`",
                "Score": "{:.3f} ({:.3f}, {:.3f})".format(*across.loc[name, ["iqm", "iqm_low", "iqm_high"]]),
                "Untrained": "" if name == BEST else f"{_untrained_mean(outcomes, name):z.2f}",
                "Above the naive policy": str(np.count_nonzero(scores > 0)),
                f"Not over {_NEAR} below the reference": str(np.count_nonzero(scores >= references - _NEAR)),
                "Against the best baseline": "" if name == BEST else against_best,
            }
        )
    return rows


def _untrained_mean(outcomes: list[Outcome], name: str) -> float:
    """The interquartile mean. Four copies of each score let a quarter be cut off exactly."""
    scores = [untrained_scores(outcome.task_id)[name] for outcome in outcomes]
    return float(trim_mean(np.repeat(scores, 4), 0.25))


def _leads(outcome: Outcome, name: str) -> dict[str, str]:
    summary = outcome.summary
    over_reference = f"{with_interval(summary, name, 'difference')}, {summary.verdict[name]}"
    over_best = f"{with_interval(summary, name, 'lead')}, {summary.lead_verdict[name]}"
    return {
        "Task": f"`{outcome.task_id}`" if name == SHIPPED_AGENT else "",
        "Agents": f"`{name}`",
        "Return": with_interval(summary, name),
        "Lead over the reference method": over_reference,
        "Lead over the best baseline": "The same" if outcome.best == outcome.reference else over_best,
    }


def _costs(outcome: Outcome) -> dict[str, str]:
    names = {"Reference method": outcome.reference, "Best baseline": outcome.best}
    names |= {f"`{name}`": name for name in SEEDED_METHODS}
    cells = {title: f"{outcome.summary.cost_kwh[name]:,.2f}" for title, name in names.items()}
    return {"Task": f"`{outcome.task_id}`", "Budget": f"{cost_budget(outcome.task_id):,g}", **cells}


def _rivals(task_id: str) -> Rows:
    summary = summarise(compared_episodes(task_id), rival="droop")
    names = [name for name in ("mpc", "droop", *EXAMPLES) if name in summary.index]
    costs = dict(zip(summary.index, interval_cells(summary, "cost_kwh", ".1f"), strict=True))
    is_over = is_over_budget(summary.cost_kwh, task_id)
    return [
        {
            "Task and budget": f"`{task_id}`, {cost_budget(task_id):g} kWh" if name == names[0] else "",
            "Policy": f"`{name}`",
            "Score": f"{summary.score[name]:z.2f}",
            "Cost, kWh": costs[name],
            "Keeps the budget": "No" if is_over[name] else "Yes",
            "Against `droop`": summary.lead_verdict.fillna("")[name],
        }
        for name in names
    ]


def _recipes(task_id: str) -> dict[str, str]:
    run, _ = read_run(SHIPPED / trained_on(task_id))
    how = f"`{run.algo}`" + (f", `{run.rule}`" if run.rule else "")
    row = {"Task": f"`{task_id}`", "How `rl` learns": how if run.env == task_id else f"On `{run.env}`"}
    for name in SEEDED_METHODS:
        steps, seconds = curves_of(task_id, name)[["steps", "seconds"]].max()
        row[f"`{name}`"] = f"{steps / 1e6:.3g} M in {seconds / 60:.1f} min"
    return row


def _off_policy(task_id: str) -> dict[str, str]:
    suite, means = baselines.suite(task_id), tuning_means(task_id)
    row = {"Task": f"`{task_id}`", "Naive": f"{means[suite.naive]:.3g}", "Reference": f"{means[suite.reference]:.3g}"}
    for algo in OFF_POLICY:
        returns = curves_of(task_id, algo)["return"]
        row[ALGORITHM_NAMES[algo]] = f"{returns.iloc[0]:.3g} to {returns.iloc[-1]:.3g}"
    return row


if __name__ == "__main__":
    write_pages()
