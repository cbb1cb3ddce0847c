"""How often the intervals of a task's table hold the truth, measured on its own returns."""

from pathlib import Path

import numpy as np
import pandas as pd

import baselines
import training
from training.evaluation.statistics import best_baseline, find_blocks, interval

_TRIALS = 500
_WORK = Path("results/coverage")
_FIRST_FRESH_SEED = 1000  # of the validation split, far beyond those that anything was tuned on
_N_FRESH = 600
_N_FRESH_OF_TASK = {"EVStationSelect-Crowded-v0": 4000}
_CHEAP_BASELINES = ("llf", "track", "priced-places")
_SLOW_REFERENCES = ("EVAggIET-v0",)


def fresh_rows(task_id: str, jobs: int = 1) -> pd.DataFrame:
    """Many episodes of a generated task, played by its quick policies. They are kept, and played only once."""
    suite = baselines.suite(task_id)
    reference = [] if task_id in _SLOW_REFERENCES else [suite.reference]
    policies = [suite.naive, *reference, *(name for name in _CHEAP_BASELINES if name in suite.policies), "rl"]
    n_episodes = _N_FRESH_OF_TASK.get(task_id, _N_FRESH)
    where = {"split": "validation", "seed": _FIRST_FRESH_SEED, "out": _WORK / task_id, "jobs": jobs}
    return training.evaluate(task_id, policies, episodes=n_episodes, progress=True, **where)  # type: ignore[arg-type]


def measure_coverage(rows: pd.DataFrame) -> dict[str, float]:
    """For the reference method's return, and for others' differences to it, the share of trials that cover the mean.

    The task's days are the whole population. Each trial draws a test of the same size from its weeks, with
    replacement. A trial whose interval is left out claims nothing, and is not counted.
    """
    suite = baselines.suite(rows.env.iloc[0])
    returns = rows.pivot(index="seed", columns="policy", values="return")
    others = dict.fromkeys([suite.naive, best_baseline(rows), "rl"])
    figures = {suite.reference: returns[suite.reference]} | {
        f"{name} less {suite.reference}": returns[name] - returns[suite.reference]
        for name in others
        if name in returns and name != suite.reference
    }
    blocks, _ = find_blocks(rows)
    return {name: _coverage([own.to_numpy() for _, own in values.groupby(blocks)]) for name, values in figures.items()}


def _coverage(blocks: list[np.ndarray]) -> float:
    rng, truth, covered = np.random.default_rng(0), np.concatenate(blocks).mean(), []
    for _ in range(_TRIALS):
        drawn = [blocks[pick] for pick in rng.integers(len(blocks), size=len(blocks))]
        labels = np.repeat(np.arange(len(drawn)), [block.size for block in drawn])
        low, high = interval(np.concatenate(drawn), labels)
        if not np.isnan(low):
            covered.append(low <= truth <= high)
    return round(float(np.mean(covered)), 3)
