"""How often the intervals of a task's table hold the truth, and how closely its test gives a score."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import baselines
import training
from ev_envs.tasks import find_tasks
from training.evaluation.statistics import best_baseline, find_blocks, interval, score_intervals
from training.policies.entries import BOUND
from training.policies.run_folder import SHIPPED_FOLDERS

_TRIALS = 500
_GOOD_COVERAGE, SCORE_MARGIN = 0.92, 0.03
LEAST_COVERAGE = _GOOD_COVERAGE - 2 * math.sqrt(_GOOD_COVERAGE * (1 - _GOOD_COVERAGE) / _TRIALS)
"""What a measurement may show of a good coverage, with twice its standard error."""

_WORK = Path("results/coverage")
_FIRST_FRESH_SEED = 1000  # of the validation split, far beyond those that anything was tuned on
_N_FRESH = 600
_N_FRESH_OF_TASK = {"EVStationSelect-Crowded-v0": 4000, "EVGuangdongTwoPhase-v0": 1000}
_CHEAP_BASELINES = ("llf", "track", "priced-places", "droop")
_SLOW_REFERENCES = find_tasks(["EVAggIET-v0", "site", "site-storage", "feeder", "any"])


def fresh_rows(task_id: str) -> pd.DataFrame:
    """Many episodes of a generated task, played by its quick policies. They are kept, and played only once."""
    suite = baselines.suite(task_id)
    reference = [] if task_id in _SLOW_REFERENCES else [suite.reference]
    policies = [suite.naive, *reference, *(name for name in _CHEAP_BASELINES if name in suite.policies), "rl"]
    n_episodes = _N_FRESH_OF_TASK.get(task_id, _N_FRESH)
    where: dict[str, Any] = {"split": "validation", "seed": _FIRST_FRESH_SEED, "out": _WORK / task_id}
    return training.evaluate(task_id, policies, episodes=n_episodes, progress=True, **where)


def measure_coverage(rows: pd.DataFrame) -> dict[str, float]:
    """From a task's test rows: for a return and for some differences, the share of trials that cover the mean.

    Each trial draws a test of the same size, with replacement. On real data it draws weeks of the test itself, and
    otherwise fresh episodes. A trial whose interval is left out claims nothing, and is not counted.
    """
    task_id = rows.env.iloc[0]
    n_blocks = find_blocks(rows)[0].nunique()
    population = rows if "day" in rows else fresh_rows(task_id)
    blocks, _ = find_blocks(population)
    figures = _figures(population)
    return {
        name: coverage([part.to_numpy() for _, part in values.groupby(blocks)], n_blocks)
        for name, values in figures.items()
    }


def score_margin(rows: pd.DataFrame) -> float:
    """From a task's test rows, half the widest interval of the best baseline's score and the shipped agents'."""
    scores = score_intervals(rows, [str(best_baseline(rows)), *SHIPPED_FOLDERS])
    return float((scores.score_high - scores.score_low).max() / 2)


def episodes_needed(rows: pd.DataFrame) -> int:
    """How many independent episodes would give those scores within `SCORE_MARGIN`, by their spread in these rows."""
    returns = rows.pivot(index="seed", columns="policy", values="return")
    gains = returns.sub(returns[baselines.suite(rows.env.iloc[0]).naive], axis=0)
    span = gains[BOUND]
    errors = [gains[name] - span * gains[name].mean() / span.mean() for name in (best_baseline(rows), *SHIPPED_FOLDERS)]
    widest = max(error.std() for error in errors) / span.mean()
    return 10 * math.ceil((1.96 * widest / SCORE_MARGIN) ** 2 / 10)


def _figures(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """By seed, what the task's tables give intervals for."""
    suite = baselines.suite(rows.env.iloc[0])
    returns = rows.pivot(index="seed", columns="policy", values="return")
    base, best = suite.reference if suite.reference in returns else suite.naive, best_baseline(rows)
    pairs = dict.fromkeys([(suite.naive, base), (best, base), ("rl", base), ("rl", best)])
    differences = {f"{name} less {other}": returns[name] - returns[other] for name, other in pairs if name != other}
    return {base: returns[base]} | differences


def coverage(blocks: list[np.ndarray], n_drawn: int) -> float:
    """The share of tests of so many of these blocks whose interval holds the mean of them all."""
    rng, truth, covered = np.random.default_rng(0), np.concatenate(blocks).mean(), []
    for _ in range(_TRIALS):
        drawn = [blocks[pick] for pick in rng.integers(len(blocks), size=n_drawn)]
        labels = np.repeat(np.arange(len(drawn)), [block.size for block in drawn])
        low, high = interval(np.concatenate(drawn), labels)
        if not np.isnan(low):
            covered.append(low <= truth <= high)
    return round(float(np.mean(covered)), 3)
