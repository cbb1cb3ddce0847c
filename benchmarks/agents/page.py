"""`python -m benchmarks.agents.page` writes the results page and the README's table from the stored rows."""

import collections
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import baselines
from benchmarks import reference
from benchmarks.agents.methods import OFF_POLICY_IDS, OURS, PLAIN_PPO, compared_episodes, method_of, stored_curves
from benchmarks.agents.picture import plot_all_curves
from benchmarks.pages import ROOT, Rows, fill_marks, with_interval
from ev_envs import ENV_IDS
from ev_envs.tasks import TASKS
from training.evaluation.across_tasks import BEST, score_tasks
from training.evaluation.reference_rows import tuning_means
from training.evaluation.statistics import best_baseline, summarise
from training.policies.run_folder import ALGORITHM_NAMES, OFF_POLICY, SHIPPED, read_run

_REPLACED = ("EVChargingSite-v0",)  # by a later version
_GOAL = 0.95  # of the gap from the naive policy to the reference method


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


def tables_by_page() -> dict[Path, dict[str, Rows]]:
    """For each page, the tables by their marks."""
    outcomes = {task_id: Outcome.of(task_id) for task_id in TASKS}
    every = outcomes.values()
    current = [outcome for outcome in every if outcome.task_id not in _REPLACED]
    return {
        ROOT / "README.md": {
            "headline": [_headline(outcome) for outcome in current if outcome.task_id in ENV_IDS],
            "overall": [_overall(current)],
        },
        ROOT / "docs" / "results.md": {
            "leads": [_leads(outcome) for outcome in every],
            "undelivered": [row for outcome in every if (row := _undelivered(outcome))],
            "recipes": [_recipe(outcome) for outcome in every],
            "learning": [_learning(env_id) for env_id in ENV_IDS],
            "off-policy": [_off_policy(outcomes[task_id]) for task_id in OFF_POLICY_IDS],
        },
    }


def write_pages() -> None:
    """The tables, the picture of the curves, and the benchmark's page, which has the shipped agents' scores."""
    for path, tables in tables_by_page().items():
        path.write_text(fill_marks(path.read_text(encoding="utf-8"), tables), encoding="utf-8")
    plot_all_curves().savefig(ROOT / "docs" / "images" / "learning-curves.png", dpi=90)
    reference.write_page()


def _headline(outcome: Outcome) -> dict[str, str]:
    run, _ = read_run(SHIPPED / outcome.task_id)
    return {
        "Id": f"`{outcome.task_id}`",
        "Reference method": f"`{outcome.reference}` {outcome.score(outcome.reference)}",
        "Best baseline": f"`{outcome.best}` {outcome.score(outcome.best)}",
        "Our agents": outcome.score(OURS) + (", steering a rule" if run.rule else ""),
        "Against the best": outcome.summary.lead_verdict[OURS],
        "Plain PPO": outcome.score(PLAIN_PPO),
    }


def _overall(outcomes: list[Outcome]) -> dict[str, str]:
    verdicts = collections.Counter(outcome.summary.lead_verdict[OURS] for outcome in outcomes)
    scores = score_tasks(pd.concat(compared_episodes(outcome.task_id) for outcome in outcomes))
    n_with_rule = sum(read_run(SHIPPED / outcome.task_id)[0].rule is not None for outcome in outcomes)
    return {
        "Tasks": str(len(outcomes)),
        "Agents that steer a rule": str(n_with_rule),
        **{verdict.capitalize(): str(verdicts[verdict]) for verdict in ("better", "worse", "unclear")},
        **{
            title: "{:.3f} ({:.3f}, {:.3f})".format(*scores.loc[name, ["iqm", "iqm_low", "iqm_high"]])
            for title, name in (("Our agents' score", OURS), ("The best baselines'", BEST))
        },
    }


def _leads(outcome: Outcome) -> dict[str, str]:
    summary = outcome.summary
    over_reference = f"`{outcome.reference}`: {with_interval(summary, OURS, 'difference')}, {summary.verdict[OURS]}"
    over_best = f"`{outcome.best}`: {with_interval(summary, OURS, 'lead')}, {summary.lead_verdict[OURS]}"
    return {
        "Task": f"`{outcome.task_id}`",
        "Our agents' return": with_interval(summary, OURS),
        "Lead over the reference method": over_reference,
        "Lead over the best baseline": "The reference is the best" if outcome.best == outcome.reference else over_best,
    }


def _undelivered(outcome: Outcome) -> dict[str, str] | None:
    """Only for a task on which one of the three leaves any."""
    kwh = outcome.summary.filter(["unserved_kwh", "early_shortfall_kwh"]).sum(axis=1)
    names = {"Our agents": OURS, "Reference method": outcome.reference, "Best baseline": outcome.best}
    if kwh[list(names.values())].max() < 1e-6:
        return None
    return {"Task": f"`{outcome.task_id}`"} | {title: f"{kwh[name]:.2f}" for title, name in names.items()}


def _recipe(outcome: Outcome) -> dict[str, str]:
    run, _ = read_run(SHIPPED / outcome.task_id)
    return {
        "Task": f"`{outcome.task_id}`",
        "Algorithm": ALGORITHM_NAMES[run.algo],
        "Rule": f"`{run.rule}`" if run.rule else "None",
        "Million steps": f"{run.steps / 1e6:.1f}",
        "Minutes": f"{_curves_of(outcome.task_id, OURS).seconds.max() / 60:.1f}",
        "Our score": outcome.score(OURS),
        "Plain PPO's score": outcome.score(PLAIN_PPO),
    }


def _learning(env_id: str) -> dict[str, str]:
    ours, plain = _curves_of(env_id, OURS), _curves_of(env_id, PLAIN_PPO)
    return {
        "Id": f"`{env_id}`",
        "Gap closed before training": f"{ours[ours.steps == 0].gap_closed.mean():z.0%}",
        "After training": f"{ours.groupby('policy').gap_closed.last().mean():z.0%}",
        f"Seconds to {_GOAL:.0%}, by seed": _seconds_to_goal(ours),
        "Plain PPO's": _seconds_to_goal(plain),
    }


def _off_policy(outcome: Outcome) -> dict[str, str]:
    naive = tuning_means(outcome.task_id)[baselines.suite(outcome.task_id).naive]
    row = {"Task": f"`{outcome.task_id}`", "Naive return": f"{naive:.3g}"}
    for algo in OFF_POLICY:
        returns = _curves_of(outcome.task_id, algo)["return"]
        row[f"{ALGORITHM_NAMES[algo]}: return"] = f"{returns.iloc[0]:.3g} to {returns.iloc[-1]:.3g}"
        row[f"{ALGORITHM_NAMES[algo]}: score"] = outcome.score(algo)
    return row


def _curves_of(task_id: str, method: str) -> pd.DataFrame:
    """With a column `gap_closed`."""
    suite, means, curves = baselines.suite(task_id), tuning_means(task_id), stored_curves(task_id)
    own = curves[curves.policy.map(method_of) == method]
    return own.assign(gap_closed=(own["return"] - means[suite.naive]) / (means[suite.reference] - means[suite.naive]))


def _seconds_to_goal(curves: pd.DataFrame) -> str:
    """For each run, the first checkpoint from which it stays at the goal or above."""
    texts = []
    for _, curve in curves.groupby("policy"):
        stays = np.logical_and.accumulate(curve.gap_closed.to_numpy()[::-1] >= _GOAL)[::-1]
        texts.append(f"{curve.seconds[stays].iloc[0]:.0f}" if stays.any() else "never")
    return ", ".join(texts)


if __name__ == "__main__":
    write_pages()
