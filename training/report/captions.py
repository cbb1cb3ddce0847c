"""The title of one id's table, and the sentences under it."""

import pandas as pd

import baselines
from ev_envs import ENV_IDS
from training.evaluation.reference_rows import reference_notes
from training.evaluation.statistics import BOOTSTRAP_FROM, best_baseline, find_blocks

STORED_MARK = "†"
_GOOD_COVERAGE = 0.92


def title_of(episodes: pd.DataFrame, changes: str) -> str:
    """A result under other options is never titled as the task's."""
    env_id = episodes.env.iloc[0]
    changes = changes or _label(episodes, "changed_options")
    parts = [env_id]
    if changes:
        parts = [f"{env_id} with {changes}" if env_id in ENV_IDS else f"Not the task: {env_id} with {changes}"]
    if split := _label(episodes, "split"):
        parts.append(f"{split} split")
    parts.append(f"seeds {episodes.seed.min()} to {episodes.seed.max()}")
    if _label(episodes, "day"):
        days = episodes.day.dropna()
        parts.append(f"first days {days.min()} to {days.max()}")
    return ", ".join(parts)


def caption_of(episodes: pd.DataFrame, summary: pd.DataFrame, changes: str) -> str:
    """What a reader needs to take the table's numbers rightly."""
    suite = baselines.suite(episodes.env.iloc[0])
    notes = _on_intervals(episodes, changes)
    if "difference" in summary:
        notes.append("Differences are paired.")
    if "run" in episodes:
        n_runs = episodes.groupby("policy").run.nunique()
        notes += [f"{name} covers {count} training seeds." for name, count in n_runs[n_runs > 1].items()]
    if "gap_closed" in summary and summary.gap_closed.notna().any():
        notes.append(f"Gap closed: {suite.naive} 0%, {suite.reference} 100%.")
    if "score" in summary and summary.score.notna().any():
        notes.append(f"Score: {suite.naive} 0, bound 1.")
    if summary.clairvoyant.any():
        notes.append("* Sees the future.")
    if "stored" in episodes and episodes.stored.any():
        notes.append(f"{STORED_MARK} Stored with ev-envs.")
    if has_all_baselines(episodes):
        notes.append(f"The best baseline that does not see the future is {best_baseline(episodes)}.")
    return " ".join(notes)


def has_all_baselines(episodes: pd.DataFrame) -> bool:
    """Whether every baseline of the id has rows, so that one of them can be called the best."""
    return set(baselines.suite(episodes.env.iloc[0]).benchmark_policies) <= set(episodes.policy)


def _on_intervals(episodes: pd.DataFrame, changes: str) -> list[str]:
    blocks, unit = find_blocks(episodes)
    n_blocks = blocks.nunique()
    if n_blocks < 2:
        return [f"One {unit.removesuffix('s')} gives no intervals."]
    method = "bootstrap intervals" if n_blocks >= BOOTSTRAP_FROM else "Student t intervals"
    if unit == "episodes":
        return [f"Means, with 95% {method}."]
    notes = [f"Means of {len(blocks)} episodes, with 95% {method} over their {n_blocks} {unit}."]
    is_the_test = not changes and _label(episodes, "split") == "test" and not _label(episodes, "changed_options")
    measured = reference_notes(episodes.env.iloc[0]) if is_the_test else {}
    if measured.get("n_episodes") != len(blocks):
        notes.append("Caution: a rare day that these lack, such as one with a price spike, can outweigh an interval.")
    elif (least := min(measured["coverage"].values())) < _GOOD_COVERAGE:
        notes.append(
            f"Caution: a few days weigh so much here that some intervals cover the truth only {least:.0%} of the time."
        )
    return notes


def _label(episodes: pd.DataFrame, column: str) -> str:
    """The text that a column has, if any."""
    return str(episodes[column].dropna().iloc[0]) if column in episodes and episodes[column].notna().any() else ""
