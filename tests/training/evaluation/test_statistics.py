import numpy as np
import pandas as pd
import pytest

from training.evaluation.statistics import interval, summarise


def episodes(returns):
    rows = [("EVAggIET-v0", name, seed, value) for name, own in returns.items() for seed, value in enumerate(own)]
    return pd.DataFrame(rows, columns=["env", "policy", "seed", "return"])


def test_the_summary_by_hand():
    luck = np.array([0, 100, 200, 300, 400, 500])
    gain = np.array([1, 2, 3, 1, 2, 3])
    summary = summarise(episodes({"greedy": luck, "mpc": luck + 5, "mine": luck + 5 + gain, "bound": luck + 10}))
    mine = summary.loc["mine"]
    assert mine[["return", "difference", "score", "gap_closed"]].tolist() == pytest.approx([257, 2, 0.7, 1.4])
    assert mine.difference_low == pytest.approx(2 - 2.5706 * 0.8944 / 6**0.5, abs=1e-3)  # the luck cancels
    assert mine.return_high - mine.return_low > 380
    assert summary.verdict.dropna().tolist() == ["worse", "better", "better"]
    assert summarise(episodes({"mpc": luck, "mine": luck + gain - 1.9})).verdict["mine"] == "unclear"


def test_a_win_that_leaves_early_leavers_shorter_is_marked():
    rows = episodes({"mpc": [1, 2], "lazy": [5, 6], "fair": [5, 6]}).assign(early_shortfall_kwh=[7, 7, 9, 9, 7, 6])
    assert summarise(rows).verdict.dropna().tolist() == ["better, but serves less", "better"]


def test_policies_must_share_their_episodes():
    with pytest.raises(ValueError, match="'mine' has not played all"):
        summarise(episodes({"mpc": [1, 2, 3], "mine": [1, 2]}))


def test_too_few_different_values_give_no_interval():
    assert np.isnan([interval([1.0]), interval([0] * 9 + [1])]).all()
    assert interval([0.5] * 7) == (0.5, 0.5)


@pytest.mark.parametrize(
    ("draw", "mean", "size", "least"),
    [
        (lambda rng, n: rng.normal(size=n), 0, 10, 0.93),
        (lambda rng, n: rng.normal(size=n), 0, 30, 0.93),
        (lambda rng, n: rng.exponential(size=n), 1, 10, 0.93),
        (lambda rng, n: rng.exponential(size=n), 1, 30, 0.93),
        (lambda rng, n: rng.lognormal(size=n), np.exp(0.5), 30, 0.92),
    ],
    ids=["normal-10", "normal-30", "exponential-10", "exponential-30", "lognormal-30"],
)
def test_the_intervals_cover_the_true_mean(draw, mean, size, least):
    rng = np.random.default_rng(0)
    samples = [draw(rng, size) for _ in range(1000)]
    assert least <= np.mean([low <= mean <= high for low, high in map(interval, samples)]) <= 0.975
