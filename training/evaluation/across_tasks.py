"""Scores across tasks.

They follow Agarwal and others, *Deep Reinforcement Learning at the Edge of the Statistical Precipice*.
A score belongs to one run of a policy on one task: its mean return, with the naive policy at 0 and the bound at 1.
Intervals come from a stratified bootstrap, which redraws the runs and the episodes within each task.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import baselines
from training.evaluation.statistics import best_baseline, find_blocks, pool_seeds, returns_by_run
from training.policies.entries import BEST, BOUND, BOUNDS, REFERENCE

_RESAMPLES = 2000

Scores = list[np.ndarray]
"""For each task, [resample, run]. Resample 0 is the episodes as they were played."""


def score_tasks(episodes: pd.DataFrame) -> pd.DataFrame:
    """A row for each policy that played every task of these episodes, and for the tasks' own baselines.

    `iqm` is the interquartile mean of its scores. `beats_reference` and `beats_best` are the chances that a run of it
    scores above the reference method, or the best baseline, on a task drawn at random. Each has a `_low` and a `_high`.
    """
    scores, pooled = _scores(episodes), pool_seeds(episodes)
    rows: dict[str, dict[str, Any]] = {}
    for name, policy_scores in scores.items():
        figures = {"iqm": _interquartile_mean(policy_scores)}
        for column, other in (("beats_reference", REFERENCE), ("beats_best", BEST)):
            if name != other:
                figures[column] = _chance_of_improvement(policy_scores, scores[other])
        rows[name] = {"clairvoyant": bool(pooled.clairvoyant[pooled.policy == name].any()), **_with_ends(figures)}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("policy")


def leads_across_tasks(episodes: pd.DataFrame, base: str) -> pd.DataFrame:
    """For each other policy of `score_tasks`: `lead`, its interquartile mean less the base's, with its ends."""
    scores = _scores(episodes)
    rows = {
        name: _with_ends({"lead": _interquartile_mean(own) - _interquartile_mean(scores[base])})
        for name, own in scores.items()
        if name != base and base in scores
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("policy")


def _with_ends(figures: Mapping[str, np.ndarray]) -> dict[str, float]:
    """From each figure's resamples, its value, its `_low` and its `_high`."""
    row: dict[str, float] = {}
    for column, resampled in figures.items():
        low, high = np.quantile(resampled[1:], [0.025, 0.975])
        row |= {column: resampled[0], f"{column}_low": low, f"{column}_high": high}
    return row


def performance_profiles(episodes: pd.DataFrame, thresholds: np.ndarray) -> dict[str, np.ndarray]:
    """For each policy of `score_tasks`, the share of its scores above each threshold: [estimate, low or high, ...]."""
    profiles = {}
    for name, policy_scores in _scores(episodes).items():
        shares = np.mean([(task[..., None] > thresholds).mean(axis=1) for task in policy_scores], axis=0)
        profiles[name] = np.vstack([shares[0], np.quantile(shares[1:], [0.025, 0.975], axis=0)])
    return profiles


def _scores(episodes: pd.DataFrame) -> dict[str, Scores]:
    rng = np.random.default_rng(0)
    by_task = [_task_scores(pool_seeds(task_rows), rng) for _, task_rows in episodes.groupby("env", sort=False)]
    everywhere = [name for name in by_task[0] if all(name in task for task in by_task)]
    return {name: [task[name] for task in by_task] for name in everywhere}


def _task_scores(episodes: pd.DataFrame, rng: np.random.Generator) -> Mapping[str, np.ndarray]:
    env_id = episodes.env.iloc[0]
    suite, returns = baselines.suite(env_id), returns_by_run(episodes)
    for needed in (suite.naive, suite.reference, BOUND):
        if needed not in returns:
            raise ValueError(f"scores across tasks need the episodes of {needed!r} in {env_id}")
    by_block = returns.groupby(find_blocks(episodes)[0])
    n_blocks = by_block.ngroups
    # All policies get the same redrawn episodes, since they played the same ones.
    weights = np.vstack([np.ones(n_blocks), rng.multinomial(n_blocks, np.full(n_blocks, 1 / n_blocks), _RESAMPLES)])
    means = weights @ by_block.sum().to_numpy() / (weights @ by_block.size().to_numpy())[:, None]
    means_of = {name: means[:, returns.columns.get_level_values("policy") == name] for name in episodes.policy.unique()}
    naive, span = means_of[suite.naive], means_of[BOUND] - means_of[suite.naive]

    agents = {name: name for name in means_of if name not in (*suite.policies, *BOUNDS)}
    scores = {}
    for label, name in (agents | {BEST: best_baseline(episodes), REFERENCE: suite.reference}).items():
        run_scores = (means_of[name] - naive) / span
        runs = rng.integers(run_scores.shape[1], size=run_scores.shape)
        runs[0] = np.arange(run_scores.shape[1])
        scores[label] = np.take_along_axis(run_scores, runs, axis=1)
    return scores


def _interquartile_mean(scores: Scores) -> np.ndarray:
    """Each task weighs the same, however many runs it has."""
    values = np.hstack(scores)
    weights = np.concatenate([np.full(task.shape[1], 1 / task.shape[1] / len(scores)) for task in scores])
    order = values.argsort(axis=1)
    upper = weights[order].cumsum(axis=1)
    inside = upper.clip(0.25, 0.75) - (upper - weights[order]).clip(0.25, 0.75)
    return 2 * (inside * np.take_along_axis(values, order, axis=1)).sum(axis=1)


def _chance_of_improvement(scores: Scores, others: Scores) -> np.ndarray:
    """A tie counts as a half."""
    leads = [task[:, :, None] - other[:, None, :] for task, other in zip(scores, others, strict=True)]
    return np.mean([(np.sign(lead.round(9)).mean(axis=(1, 2)) + 1) / 2 for lead in leads], axis=0)
