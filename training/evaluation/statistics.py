"""Statistics over evaluated episodes."""

import math
import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

import baselines
from ev_envs import simulation_class
from ev_envs.core.cost import HARMS
from ev_envs.tasks import TASKS
from training.evaluation.overlap import Overlap
from training.evaluation.reference_rows import FURTHER_SEEDS
from training.policies.entries import BOUND, BOUNDS
from training.problems import problem_of

_RESAMPLES = 4000
BOOTSTRAP_FROM = 10
"""With fewer independent values the resamples are too alike, and the interval is Student's t."""

_LONGEST_SIDE = 2  # times that of Student's t
_DECIDING_SHARE = 0.75  # of the squared deviations
_DECIDING_SHIFT = 0.25  # of the mean
_LEAST_WEEKS = 4
_A_MONDAY = np.datetime64("1970-01-05")
SHORTFALL_PRICE = "early_shortfall_price"
_LABELS = ["env", "seed", "run", "day", "split", "changed_options", "stored", "n_days", SHORTFALL_PRICE]


def interval(values: ArrayLike, blocks: ArrayLike | None = None) -> tuple[float, float]:
    """The mean's 95% interval by the studentised bootstrap; NaN if too few values differ.

    Values with the same label in `blocks` depend on each other, and are resampled together. The percentile bootstrap
    is too narrow for ten or thirty episodes. Here neither side is shorter than Student's t, nor over twice as long:
    resamples that miss a rare, large value have so small a spread that they would stretch it without limit.
    """
    sample = np.asarray(values, np.float64)
    labels = np.arange(sample.size) if blocks is None else np.unique(np.asarray(blocks), return_inverse=True)[1]
    sums, counts = np.bincount(labels, sample), np.bincount(labels)
    n_blocks = sums.size
    if n_blocks < 2:
        return np.nan, np.nan
    mean, error = map(float, _mean_and_error(sums, counts))
    if error <= 1e-12 * np.abs(sample).max():
        return mean, mean
    student = float(stats.t.ppf(0.975, n_blocks - 1))
    if n_blocks < BOOTSTRAP_FROM:
        return mean - student * error, mean + student * error
    rng, ratios = np.random.default_rng(0), []
    for _ in range(_RESAMPLES // 500):
        picks = rng.integers(n_blocks, size=(500, n_blocks))
        means, errors = _mean_and_error(sums[picks], counts[picks])
        ratios.append((means - mean) / np.maximum(errors, 1e-9 * error))
    below, above = np.maximum(np.quantile(ratios, [0.975, 0.025]) * [1, -1], student)
    if max(below, above) >= 1e6:
        return np.nan, np.nan
    longest = _LONGEST_SIDE * student
    return mean - min(below, longest) * error, mean + min(above, longest) * error


def deciding_values(values: pd.Series) -> pd.Series:
    """The few values, if any, that hold most of the spread and move the mean much. They are a tenth at most."""
    squares = ((values - values.mean()) ** 2).sort_values(ascending=False)
    n_most = min(len(values) // 10, max(3, len(values) // 50))
    n_needed = int(np.searchsorted(squares.cumsum(), _DECIDING_SHARE * squares.sum())) + 1
    few = squares.index[:n_needed]
    is_spread = squares.sum() > (1e-9 * values.abs().max()) ** 2
    if n_needed > n_most or not is_spread:
        return values[:0]
    shift = abs(values.drop(few).mean() - values.mean())
    return values[few] if shift > _DECIDING_SHIFT * abs(values.mean()) else values[:0]


def find_blocks(episodes: pd.DataFrame) -> tuple[pd.Series, str]:
    """For each seed the block that it is resampled with, and what the blocks are: `weeks`, `days` or `episodes`.

    Real days repeat among the episodes, and run in streaks.
    """
    days = episodes.groupby("seed").day.first() if "day" in episodes else None
    if days is None or days.isna().any():
        seeds = np.unique(episodes.seed)
        return pd.Series(seeds, seeds), "episodes"
    numbers = pd.Series((days.to_numpy("datetime64[D]") - _A_MONDAY).astype(int), days.index)
    weeks = numbers // 7
    return (weeks, "weeks") if weeks.nunique() >= _LEAST_WEEKS else (numbers, "days")


def pool_seeds(episodes: pd.DataFrame) -> pd.DataFrame:
    """Make one policy `NAME` of the policies `NAME/seed-0`, `NAME/seed-1` and so on. A column `run` parts them.

    A shipped agent is the seed 0 of its stored runs.
    """
    method = episodes.policy.str.extract(r"^(.+)/seed-\d+$")[0]
    n_runs = episodes.policy.groupby([episodes.env, method]).transform("nunique")
    is_pooled = (n_runs > 1) & (~method.isin(episodes.policy) | episodes.policy.isin(FURTHER_SEEDS))
    if not is_pooled.any():
        return episodes
    return episodes.assign(policy=method.where(is_pooled, episodes.policy), run=episodes.policy)


def method_of(run_name: str) -> str:
    """`NAME`, of a run `NAME/seed-N` or of a policy `NAME`."""
    return re.sub(r"/seed-\d+$", "", run_name)


def by_run(episodes: pd.DataFrame, values: pd.Series) -> pd.DataFrame:
    """A value of each episode, in a row for each seed and a column for each policy and run of it."""
    table = episodes.assign(run=episodes.get("run", episodes.policy), value=values)
    if table.duplicated(["seed", "run"]).any():
        raise ValueError("a policy has several rows for one seed: of a sweep, take the rows of one value at a time")
    return table.pivot(index="seed", columns=["policy", "run"], values="value")


def returns_by_run(episodes: pd.DataFrame) -> pd.DataFrame:
    """`by_run` for the returns, which all runs must have."""
    returns = by_run(episodes, episodes["return"])
    if returns.isna().any(axis=None):
        raise ValueError(f"{returns.columns[returns.isna().any()][0][1]!r} has not played all of the others' episodes")
    return returns


def best_baseline(episodes: pd.DataFrame) -> str | None:
    """Of one id's baselines that do not see the future, the one with the highest mean return in these episodes."""
    known = baselines.suite(episodes.env.iloc[0]).policies
    online = episodes[episodes.policy.isin([name for name, policy in known.items() if not policy.sees_future])]
    return str(online.groupby("policy", sort=False)["return"].mean().idxmax()) if len(online) else None


def summarise(episodes: pd.DataFrame, rival: str | None = None) -> pd.DataFrame:
    """A row for each policy of one env id, all on the same seeds.

    It has the means, but the median `decision_ms`, and `return_low` and `return_high`. With the reference method among
    the policies it has `difference`, its `_low` and `_high`, and `verdict`. `gap_closed` also needs the naive policy,
    and `score` that and the bound. A `rival` policy adds `lead`, its `_low` and `_high`, and `lead_verdict` likewise.
    The bound is no policy that could be played, so it has no verdict.

    On real days, `worst_tenth` is the mean of the worst tenth of the returns. After `pool_seeds`, the intervals of a
    policy with several runs cover the luck of training too. A column such as `episodes_with_turned_away` counts
    the episodes with a rare, large loss. `cost_kwh`, with its `_low` and `_high`, is the mean of an episode's total
    `info["cost"]`.
    """
    if episodes.env.nunique() != 1:
        raise ValueError("summarise takes the episodes of one env id")
    suite = baselines.suite(episodes.env.iloc[0])
    returns = returns_by_run(episodes)
    blocks, overlap = find_blocks(episodes)[0], Overlap.of(episodes)
    metrics = episodes.drop(columns=[*_LABELS, "cost_kwh"], errors="ignore").dropna(axis=1, how="all")
    by_policy = metrics.groupby("policy", sort=False)
    summary = by_policy.mean(numeric_only=True)
    if "decision_ms" in summary:
        summary["decision_ms"] = by_policy.decision_ms.median()  # a process's first episode includes its imports
    for metric, _, _ in problem_of(episodes.env.iloc[0]).rare_losses:
        if metric in summary:
            has_loss = episodes[metric].gt(0).where(episodes[metric].notna()).astype(float)
            summary[f"episodes_with_{metric}"] = has_loss.groupby(episodes.policy).mean() * len(returns)
    _add_intervals(summary, "return", returns, blocks, overlap)
    if "day" in episodes and episodes.day.notna().any():
        n_worst = math.ceil(len(returns) / 10)
        summary["worst_tenth"] = returns.apply(lambda run: run.nsmallest(n_worst).mean()).groupby("policy").mean()
    for name, verdict, other in (("difference", "verdict", suite.reference), ("lead", "lead_verdict", rival)):
        if other is not None and other in summary.index and len(summary) > 1:
            differences = returns.drop(columns=other, level="policy").sub(returns[other].mean(axis=1), axis=0)
            summary[name] = differences.mean().groupby("policy").mean()
            _add_intervals(summary, name, differences, blocks, overlap, others_runs=returns[other].mean())
            summary[verdict] = _verdicts(summary, name, other, is_shortfall_priced=shortfall_price(episodes) > 0)
    for column, one in (("gap_closed", suite.reference), ("score", BOUND)):
        if suite.naive in summary.index and one in summary.index:
            gain = summary["return"] - summary["return"][suite.naive]
            summary[column] = gain / gain[one] if gain[one] > 1e-9 else np.nan
    costs = by_run(episodes, find_costs(episodes)).dropna(axis=1)
    if not costs.empty:
        summary["cost_kwh"] = costs.mean().groupby("policy").mean()
        _add_intervals(summary, "cost_kwh", costs, blocks, overlap)
        summary["cost_kwh_low"] = summary.cost_kwh_low.clip(lower=0)
    return summary


def find_costs(episodes: pd.DataFrame) -> pd.Series:
    """Each row's safety cost. Where a row has only its harms, it is those less what no policy could avoid."""
    known = episodes.reindex(columns=["cost_kwh", "unavoidable_kwh"])
    unavoidable_kwh = known.unavoidable_kwh.groupby(episodes.seed).transform("first")
    harm_kwh = episodes.filter(HARMS).dropna(axis=1, how="all").sum(axis=1, skipna=False)
    return known.cost_kwh.fillna((harm_kwh - unavoidable_kwh).clip(lower=0)).where(~episodes.policy.isin(BOUNDS))


def is_over_budget(cost_kwh: pd.Series, task_id: str) -> pd.Series:
    """Whether each mean cost is above the task's budget, by as much as a table shows."""
    return cost_kwh.round(2) > TASKS[task_id].cost_budget_kwh


def score_intervals(episodes: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """For some policies of one id's pooled episodes, `score` with its `score_low` and `score_high`.

    A score is a ratio of two means. Its error is that of the gain less the score times the bound's gain.
    """
    returns = returns_by_run(episodes)
    gains = returns.sub(returns[baselines.suite(episodes.env.iloc[0]).naive].mean(axis=1), axis=0)
    span = gains[BOUND].mean(axis=1)
    scores = pd.DataFrame({"score": gains.mean().groupby("policy").mean()[list(names)] / span.mean()})
    around = {name: gains[name].sub(score * span, axis=0) / span.mean() + score for name, score in scores.score.items()}
    _add_intervals(scores, "score", pd.concat(around, axis=1), find_blocks(episodes)[0], Overlap.of(episodes))
    return scores


def shortfall_price(episodes: pd.DataFrame) -> float:
    """What the return takes off for each kWh that early leavers lack: as the rows note it, or else the task's."""
    if SHORTFALL_PRICE in episodes and episodes[SHORTFALL_PRICE].notna().any():
        return float(episodes[SHORTFALL_PRICE].max())
    env_id = episodes.env.iloc[0]
    return TASKS[env_id].options.get(SHORTFALL_PRICE, default_shortfall_price(env_id)) if env_id in TASKS else 0.0


def default_shortfall_price(env_id: str) -> float:
    """Return the default of an id's option `early_shortfall_price`, or 0 if it has no such option."""
    field = simulation_class(env_id).config_class.model_fields.get(SHORTFALL_PRICE)
    return field.default if field else 0.0


def further_shortfall(summary: pd.DataFrame, other: str) -> pd.Series:
    """For the policies that leave early leavers with less than `other` does, by how many kWh an episode."""
    if "early_shortfall_kwh" not in summary:
        return pd.Series()
    further_kwh = summary.early_shortfall_kwh - summary.early_shortfall_kwh[other]
    return further_kwh[further_kwh > 1e-6]


def _mean_and_error(sums: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the values in blocks, along the last axis. With one value a block, the error is the usual one."""
    n_blocks, n_values = sums.shape[-1], counts.sum(axis=-1)
    mean = sums.sum(axis=-1) / n_values
    squares = ((sums - counts * mean[..., None]) ** 2).sum(axis=-1)
    return mean, np.sqrt(squares * n_blocks / (n_blocks - 1)) / n_values


def _add_intervals(
    summary: pd.DataFrame,
    name: str,
    values: pd.DataFrame,
    blocks: pd.Series,
    overlap: Overlap | None,
    others_runs: Collection[float] = (),
) -> None:
    """If the values are differences from another policy, `others_runs` are the mean returns of that one's runs."""
    ends = pd.DataFrame(
        {
            policy: _interval_over_runs(values[policy], blocks, overlap, others_runs)
            for policy in values.columns.unique(0)
        }
    )
    summary[f"{name}_low"], summary[f"{name}_high"] = ends.loc[0], ends.loc[1]


def _interval_over_runs(
    values: pd.DataFrame, blocks: pd.Series, overlap: Overlap | None, others_runs: Collection[float]
) -> tuple[float, float]:
    """The luck of the episodes and that of training are independent, so their margins add as squares."""
    low, high = interval(values.mean(axis=1), blocks[values.index])
    if overlap:  # blocks allow for streaks, and this for shared days
        least, most = overlap.interval(values.mean(axis=1))
        low, high = (np.nan, np.nan) if np.isnan(least) else (float(np.fmin(low, least)), float(np.fmax(high, most)))
    seeded = [runs for runs in (values.mean(), others_runs) if len(runs) > 1]
    if not seeded:
        return low, high
    mean, of_training = values.mean(axis=None), _training_margin(seeded)
    return mean - math.hypot(mean - low, of_training), mean + math.hypot(high - mean, of_training)


def _training_margin(run_means: Sequence[Collection[float]]) -> float:
    """Of one method's mean by Student's t, or of the difference of two by Welch's."""
    variances = np.array([np.var(list(runs), ddof=1) / len(runs) for runs in run_means])
    if not variances.any():
        return 0.0
    freedom = variances.sum() ** 2 / (variances**2 / [len(runs) - 1 for runs in run_means]).sum()
    return float(stats.t.ppf(0.975, freedom) * np.sqrt(variances.sum()))


def _verdicts(summary: pd.DataFrame, name: str, other: str, *, is_shortfall_priced: bool) -> pd.Series:
    verdicts = np.select([summary[f"{name}_low"] > 0, summary[f"{name}_high"] < 0], ["better", "worse"], "unclear")
    if not is_shortfall_priced:  # then leaving energy undelivered can raise a return
        serves_less = summary.index.isin(further_shortfall(summary, other).index)
        verdicts = np.where((verdicts == "better") & serves_less, "better, but serves less", verdicts)
    return pd.Series(verdicts, summary.index).drop([other, *BOUNDS], errors="ignore")
