"""Statistics over evaluated episodes."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

import baselines
from training.policies.entries import BOUND

_RESAMPLES = 4000
BOOTSTRAP_FROM = 10
"""With fewer values the resamples are too alike, and the interval is Student's t."""


def interval(values: ArrayLike) -> tuple[float, float]:
    """The mean's 95% interval by the studentised bootstrap; NaN if too few values differ.

    The percentile bootstrap is too narrow for ten or thirty episodes. Here neither side is shorter than Student's t.
    """
    sample = np.asarray(values, np.float64)
    if sample.size < 2:
        return np.nan, np.nan
    mean, error = float(sample.mean()), float(sample.std(ddof=1) / sample.size**0.5)
    if error <= 1e-12 * np.abs(sample).max():
        return mean, mean
    student = float(stats.t.ppf(0.975, sample.size - 1))
    if sample.size < BOOTSTRAP_FROM:
        return mean - student * error, mean + student * error
    rng, ratios = np.random.default_rng(0), []
    for _ in range(_RESAMPLES // 500):
        resamples = sample[rng.integers(sample.size, size=(500, sample.size))]
        errors = np.maximum(resamples.std(axis=1, ddof=1) / sample.size**0.5, 1e-9 * error)
        ratios.append((resamples.mean(axis=1) - mean) / errors)
    below, above = np.maximum(np.quantile(ratios, [0.975, 0.025]) * [1, -1], student)
    return (mean - below * error, mean + above * error) if max(below, above) < 1e6 else (np.nan, np.nan)


def summarise(episodes: pd.DataFrame) -> pd.DataFrame:
    """A row for each policy of one env id, all on the same seeds.

    It has the means, but the median `decision_ms`, and `return_low` and `return_high`. With the paper's method among
    the policies it has `difference`, its `_low` and `_high`, and `verdict`. `gap_closed` also needs the naive policy,
    and `score` that and the bound.
    """
    if episodes.env.nunique() != 1:
        raise ValueError("summarise takes the episodes of one env id")
    suite = baselines.suite(episodes.env.iloc[0])
    returns = episodes.pivot(index="seed", columns="policy", values="return")
    if returns.isna().any(axis=None):
        raise ValueError(f"{returns.columns[returns.isna().any()][0]!r} has not played all of the others' episodes")
    by_policy = episodes.drop(columns=["env", "seed"]).dropna(axis=1, how="all").groupby("policy", sort=False)
    summary = by_policy.mean()
    if "decision_ms" in summary:
        summary["decision_ms"] = by_policy.decision_ms.median()  # a process's first episode includes its imports
    _add_intervals(summary, "return", returns)
    if suite.reference in returns and len(summary) > 1:
        differences = returns.drop(columns=suite.reference).sub(returns[suite.reference], axis=0)
        summary["difference"] = differences.mean()
        _add_intervals(summary, "difference", differences)
        verdict = np.select([summary.difference_low > 0, summary.difference_high < 0], ["better", "worse"], "unclear")
        if "early_shortfall_kwh" in summary:  # it is not penalised, so leaving it undelivered can raise a return
            serves_less = summary.early_shortfall_kwh > summary.early_shortfall_kwh[suite.reference] + 1e-6
            verdict = np.where((verdict == "better") & serves_less, "better, but serves less", verdict)
        summary["verdict"] = pd.Series(verdict, summary.index).drop(suite.reference)
    for column, one in (("gap_closed", suite.reference), ("score", BOUND)):
        if suite.naive in returns and one in returns:
            gain = returns.mean() - returns[suite.naive].mean()
            summary[column] = gain / gain[one] if gain[one] > 1e-9 else np.nan
    return summary


def _add_intervals(summary: pd.DataFrame, name: str, values: pd.DataFrame) -> None:
    ends = pd.DataFrame({policy: interval(values[policy]) for policy in values})
    summary[f"{name}_low"], summary[f"{name}_high"] = ends.loc[0], ends.loc[1]
