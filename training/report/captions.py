"""The title of one id's table, and the sentences under it."""

import collections
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import baselines
from ev_envs import ENV_IDS
from ev_envs.core.splits import N_GENERATED_EPISODES
from ev_envs.tasks import TASKS
from training.evaluation.journal import VERSION
from training.evaluation.overlap import Overlap
from training.evaluation.reference_rows import FURTHER_SEEDS, reference_notes
from training.evaluation.results_record import EnvRecord
from training.evaluation.statistics import (
    BOOTSTRAP_FROM,
    best_baseline,
    deciding_values,
    find_blocks,
    further_shortfall,
    method_of,
    shortfall_price,
)
from training.policies.entries import BOUNDS, CEILING
from training.problems import problem_of
from training.problems.common.record import MONEY, in_currency
from training.report.highlights import leads, local_learners, own_policies
from training.report.marks import on_marks
from training.runtime.wording import describe_changes


def title_of(episodes: pd.DataFrame, changes: str) -> str:
    """A result under other options is never titled as the task's."""
    env_id = episodes.env.iloc[0]
    changes = changes or _label(episodes, "changed_options")
    parts = [env_id]
    if changes:
        parts = [f"{env_id} with {changes}" if env_id in ENV_IDS else f"Not the task: {env_id} with {changes}"]
    if split := _label(episodes, "split"):
        parts.append(f"{split} split")
    n_episodes = episodes.seed.nunique()
    parts.append(f"{n_episodes:,} episode{'s' * (n_episodes > 1)} from seed {episodes.seed.min()}")
    if _label(episodes, "day"):
        days = episodes.day.dropna()
        parts.append(f"first days {days.min()} to {days.max()}")
    return ", ".join([*parts, f"ev-envs {VERSION}"])


def name_episode(env_id: str, options: Mapping[str, Any], seed: int, day: np.datetime64 | None) -> str:
    """An episode as a picture's title names it."""
    changes = describe_changes(options)
    return f"{env_id}{changes and f' with {changes}'}, seed {seed}{'' if day is None else f', from {day}'}"


def facts_of(env_id: str, record: EnvRecord) -> list[str]:
    """A line on an id's options, and one on each option that holds data."""
    if env_id in ENV_IDS:
        options = record.changes or "the defaults"
    else:
        task = TASKS[env_id]
        frozen = ", ".join(f"{name}={value}" for name, value in task.options.items())
        options = f"the task is {task.env_id} with {frozen or 'its data'}"
        options += ", and options that vary by episode" * bool(task.variety)
        options += f"; changed to {record.changes}" if record.changes else ""
    return [f"Options: {options}.", *(f"Data of {option}: {names}." for option, names in record.data.items())]


def caption_of(episodes: pd.DataFrame, summary: pd.DataFrame, record: EnvRecord) -> str:
    """What a reader needs to take the table's numbers rightly."""
    env_id, changes = episodes.env.iloc[0], record.changes
    notes = [*on_units(env_id, record.currency), *on_intervals(episodes, changes)]
    if "difference" in summary:
        notes += [
            "Differences are paired.",
            *on_deciding_episodes(episodes, summary),
            *on_priced_shortfall(episodes, summary),
        ]
    notes += on_agents(episodes, record)
    known = summary.dropna(axis=1, how="all")
    notes += on_scales(env_id, has_gap="gap_closed" in known, has_score="score" in known)
    notes += on_ceiling(summary)
    if "cost_kwh" in known and env_id in TASKS and not changes:
        notes.append(f"The safety cost's budget is {TASKS[env_id].cost_budget_kwh:g} kWh an episode.")
    notes += on_marks(episodes)
    if has_all_baselines(episodes):
        notes.append(f"The best baseline that does not see the future is {best_baseline(episodes)}.")
    return " ".join(notes)


def brief_caption(episodes: pd.DataFrame, summary: pd.DataFrame, record: EnvRecord) -> str:
    """For the terminal: how to read the table, and only what would mislead if it went unsaid."""
    env_id = episodes.env.iloc[0]
    has_score = "score" in summary.dropna(axis=1, how="all")
    notes = on_scales(env_id, has_gap=False, has_score=has_score) or on_units(env_id, record.currency)
    notes += on_ceiling(summary)
    notes += ["Brackets hold 95% intervals."] if summary.return_low.notna().any() else []
    doubts = on_intervals(episodes, record.changes)
    doubts += on_deciding_episodes(episodes, summary) if "difference" in summary else []
    notes += [*on_marks(episodes), *on_local_policies(episodes, summary)]
    notes += [note for note in doubts if not note.startswith("Means, ")]
    # Our agents need a word only under other options than their own.
    described = episodes if record.changes else episodes[episodes.policy.isin(own_policies(episodes))]
    return " ".join([*notes, *on_agents(described, record)])


def has_all_baselines(episodes: pd.DataFrame) -> bool:
    """Whether every baseline of the id has rows, so that one of them can be called the best."""
    return set(baselines.suite(episodes.env.iloc[0]).benchmark_policies) <= set(episodes.policy)


def on_units(env_id: str, currency: str) -> list[str]:
    """What the return is, and in which unit."""
    problem = problem_of(env_id)
    if not problem.return_meaning:
        return []
    notes = [f"The return is {problem.return_meaning}, in units of {in_currency(problem.return_unit, currency)}."]
    if MONEY in problem.return_unit and not currency:
        notes.append("Money is in the currency of the prices.")
    return notes


def on_agents(episodes: pd.DataFrame, record: EnvRecord) -> list[str]:
    """How each trained agent was made, and how many training seeds it covers."""
    notes, by_count = [], collections.defaultdict(list)
    runs = episodes.run if "run" in episodes else episodes.policy
    for name, own_runs in runs.groupby(episodes.policy, sort=False).unique().items():
        by_count[len(own_runs)].append(name)
        sentences = dict.fromkeys(record.policies[run].made_by for run in own_runs if run in record.policies)
        notes += [f"{name}: {sentence.removesuffix('.')}." for sentence in sentences if sentence]
    if shipped := dict.fromkeys(map(method_of, runs[runs.isin(FURTHER_SEEDS)])):
        notes.append(f"Of {' and '.join(shipped)}, metrics such as the peak are of seed 0, which ships.")
    return [f"With {n} training seeds: {', '.join(names)}." for n, names in by_count.items() if n > 1] + notes


def on_scales(env_id: str, *, has_gap: bool, has_score: bool) -> list[str]:
    """The ends of the scales that a table has."""
    suite = baselines.suite(env_id)
    notes = [f"Gap closed: {suite.naive} 0%, {suite.reference} 100%."] if has_gap else []
    return [*notes, f"Score: {suite.naive} 0, bound 1."] if has_score else notes


def on_ceiling(summary: pd.DataFrame) -> list[str]:
    return ["On average, no policy without foresight passes the ceiling."] if CEILING in summary.index else []


def on_local_policies(episodes: pd.DataFrame, summary: pd.DataFrame) -> list[str]:
    """How learners with local sight do against the baseline that has no more."""
    baseline = problem_of(episodes.env.iloc[0]).local_baseline
    if "lead" not in summary or summary.lead.isna().idxmax() != baseline:
        return []
    verdicts = [f"{name} is {summary.lead_verdict[name]}" for name in local_learners(episodes)]
    return [f"Against {baseline}, {', and '.join(verdicts)}."]


def on_priced_shortfall(episodes: pd.DataFrame, summary: pd.DataFrame) -> list[str]:
    """Who wins although it leaves early leavers with less. Where that has no price, the verdict itself says so."""
    price, reference = shortfall_price(episodes), baselines.suite(episodes.env.iloc[0]).reference
    if not price or "verdict" not in summary:
        return []
    further_kwh = further_shortfall(summary, reference)
    winners = [f"{name} {kwh:+,.2f} kWh" for name, kwh in further_kwh.items() if summary.verdict[name] == "better"]
    if not winners:
        return []
    return [
        f"Early leavers lack more an episode than under {reference} ({', '.join(winners)}), "
        f"which the return has already paid for at early_shortfall_price={price:g}."
    ]


def on_deciding_episodes(episodes: pd.DataFrame, summary: pd.DataFrame) -> list[str]:
    """The leads that would be much different without a few episodes."""
    rivals = [summary[column].isna().idxmax() for column in ("difference", "lead") if column in summary]
    clauses = []
    for place, rival in enumerate(rivals):
        by_seed = leads(episodes, rival).drop(columns=[*BOUNDS, *rivals[: place + 1]], errors="ignore")
        for name, lead in by_seed.items():
            if len(few := deciding_values(lead)):
                clauses.append(f"{name} over {rival} ({lead.drop(few.index).mean():+z.3g} without {len(few)} of them)")
    return [f"Caution: a few episodes decide the lead of {', and of '.join(clauses)}."] if clauses else []


def on_intervals(episodes: pd.DataFrame, changes: str) -> list[str]:
    """How the intervals were made, and when to distrust them."""
    env_id = episodes.env.iloc[0]
    blocks, unit = find_blocks(episodes)
    n_blocks = blocks.nunique()
    if n_blocks < 2:
        return [f"One {unit.removesuffix('s')} gives no intervals."]
    method = "bootstrap intervals" if n_blocks >= BOOTSTRAP_FROM else "Student t intervals"
    is_the_task = not changes and not _label(episodes, "changed_options")
    n_in_test = reference_notes(env_id).get("n_episodes", 0) if is_the_task else 0
    if unit == "episodes":
        notes = [f"Means, with 95% {method}."]
        if n_in_test > max(len(blocks), N_GENERATED_EPISODES):
            notes.append(f"Caution: intervals hold here only from {n_in_test:,} episodes on: fewer miss rare losses.")
        return notes
    notes = [f"Means of {len(blocks)} episodes, with 95% {method} over their {n_blocks} {unit}."]
    if overlap := Overlap.of(episodes):
        worth = f"{overlap.n_independent:.1f} separate ones"
        notes = [f"Means of {len(blocks)} episodes, with 95% intervals. They share days, and count only as {worth}."]
    if _label(episodes, "split") == "test" and n_in_test == len(blocks):
        return notes
    return [*notes, "Caution: a rare day that these lack, such as one with a price spike, can outweigh an interval."]


def _label(episodes: pd.DataFrame, column: str) -> str:
    """The text that a column has, if any."""
    return str(episodes[column].dropna().iloc[0]) if column in episodes and episodes[column].notna().any() else ""
