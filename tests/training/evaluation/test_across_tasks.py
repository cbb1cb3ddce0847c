import numpy as np
import pandas as pd
import pytest
from scipy import stats

import baselines
from training.evaluation.across_tasks import performance_profiles, score_tasks

TASKS = ["EVParkingLot-v0", "EVGuangdongRT-v0", "EVGuangdongTwoPhase-v0", "EVStationSelect-v0"]
SCORES = np.array([[0.1, 0.6], [0.55, 0.7], [-3.0, 0.5], [0.9, 0.2]])  # of two runs a task; the reference has 0.5


def episodes(noise=0.0):
    rng, parts = np.random.default_rng(0), []
    for task_id, scores, scale in zip(TASKS, SCORES, (1, 10, 100, 1000), strict=True):
        suite = baselines.suite(task_id)
        policies = {
            suite.naive: 0,
            suite.reference: 0.5,
            "bound": 1,
            "mine/seed-0": scores[0],
            "mine/seed-1": scores[1],
        }
        policies |= {"partial": 1} if scale > 1 else {}
        days = rng.normal(size=12)
        for name, score in policies.items():
            returns = scale * (days + score + rng.normal(0, noise, 12))
            parts.append(pd.DataFrame({"env": task_id, "policy": name, "seed": range(12), "return": returns}))
    return pd.concat(parts).assign(clairvoyant=False)


def test_the_figures_are_those_worked_by_hand():
    scores = score_tasks(episodes())
    assert list(scores.index) == ["mine", "best baseline", "reference method"]
    assert scores.iqm["mine"] == pytest.approx(stats.trim_mean(SCORES.ravel(), 0.25))
    assert scores.beats_reference["mine"] == pytest.approx(4.5 / 8)
    assert performance_profiles(episodes(), np.array([0.0, 0.58]))["mine"][0].tolist() == [7 / 8, 3 / 8]


def test_the_intervals_cover_runs_and_episodes():
    exact, noisy = score_tasks(episodes()), score_tasks(episodes(noise=0.2))
    widths = [(scores.iqm_high - scores.iqm_low) for scores in (exact, noisy)]
    assert widths[0]["reference method"] == pytest.approx(0, abs=1e-9)
    assert widths[0]["mine"] > 0.2
    assert widths[1]["reference method"] > 0.05
