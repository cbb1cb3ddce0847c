"""Statistics over evaluated episodes, and their table."""

import numpy as np
import pandas as pd
from rich import box
from rich.table import Table
from rich.text import Text
from scipy import stats

import baselines
from training.policies import BOUND

_METRICS = {"profit": ",.0f", "load_factor": ".3f", "unserved_kwh": ",.1f", "decision_ms": ".2f"}


def half_width(values: pd.Series) -> float:
    """Half of the mean's 95% Student t interval; NaN for a single value."""
    return float(stats.t.ppf(0.975, len(values) - 1) * values.sem()) if len(values) > 1 else np.nan


def summarise(episodes: pd.DataFrame) -> pd.DataFrame:
    """A row for each policy of one env id: mean return, paired difference to the paper's method, and score."""
    suite = baselines.suite(episodes.env.iloc[0])
    returns = episodes.pivot(index="seed", columns="policy", values="return")
    summary = episodes.drop(columns=["env", "seed"]).groupby("policy", sort=False).mean()
    summary["return_margin"] = returns.apply(half_width)
    if suite.reference in returns:
        differences = returns.drop(columns=suite.reference).sub(returns[suite.reference], axis=0)
        summary["difference"] = differences.mean()
        summary["difference_margin"] = pd.Series({name: half_width(differences[name]) for name in differences})
    if suite.naive in returns and BOUND in returns:
        gain = returns.mean() - returns[suite.naive].mean()
        summary["score"] = gain / gain[BOUND] if gain[BOUND] > 1e-9 else np.nan
    return summary


def summary_table(episodes: pd.DataFrame) -> Table:
    """`summarise`, to print."""
    env_id, summary = episodes.env.iloc[0], summarise(episodes)
    suite = baselines.suite(env_id)
    names = [f"{name}{' *' if seen else ''}" for name, seen in summary.clairvoyant.items()]
    columns = {"return": _intervals(summary["return"], summary.return_margin)}
    if "difference" in summary:
        columns[f"vs {suite.reference}"] = _intervals(summary.difference, summary.difference_margin)
    for name, spelling in {"score": "z.3f", **_METRICS}.items():
        if name in summary and summary[name].notna().any():
            columns[name] = ["" if np.isnan(value) else format(value, spelling) for value in summary[name]]
    table = Table(
        "policy",
        title=f"{env_id}, seeds {episodes.seed.min()} to {episodes.seed.max()}",
        caption=f"± 95% interval; differences are paired. Score: {suite.naive} 0, bound 1. * Sees the future.",
        box=box.SIMPLE_HEAD,
        min_width=90,
    )
    for heading in columns:
        table.add_column(heading, justify="right", no_wrap=True)
    for row in zip(names, *columns.values(), strict=True):
        table.add_row(*map(Text, row))
    return table


def _intervals(means: pd.Series, margins: pd.Series) -> list[str]:
    return [
        "" if np.isnan(mean) else f"{mean:.2f}" if np.isnan(margin) else f"{mean:.2f} ± {margin:.2f}"
        for mean, margin in zip(means, margins, strict=True)
    ]
