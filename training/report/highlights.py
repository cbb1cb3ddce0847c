"""Which policies a report explains, and which of their episodes it draws."""

from typing import NamedTuple

import pandas as pd

import baselines
from training.evaluation.reference_rows import FURTHER_SEEDS, RIVALS
from training.evaluation.statistics import best_baseline, method_of, returns_by_run
from training.policies.entries import BOUNDS
from training.policies.run_folder import SHIPPED_AGENT, SHIPPED_FOLDERS

_MOST_EXPLAINED = 3


class PolicyRoles(NamedTuple):
    """What each policy of one id's table is for in its explanation."""

    explained: list[str]
    """The first few of the user's policies; without any, the shipped agent or the best of the other baselines."""

    yardstick: str
    """What they are held against: the reference method, or else the best baseline, or else the last policy."""

    drawn: list[str]
    """These, the best baseline and the naive policy."""


class Highlight(NamedTuple):
    """An episode that is worth a look."""

    seed: int
    policy: str
    is_worst: bool  # or else the median


def own_policies(episodes: pd.DataFrame) -> list[str]:
    """Those of one id's episodes that do not come with ev-envs."""
    known = {*baselines.suite(episodes.env.iloc[0]).policies, *BOUNDS, *SHIPPED_FOLDERS, *RIVALS}
    return [name for name in episodes.policy.unique() if method_of(name) not in known]


def local_learners(episodes: pd.DataFrame) -> list[str]:
    """Those of one id's policies that act on local sight alone, and are no baselines."""
    local = episodes.policy[episodes.local.eq(True)].unique() if "local" in episodes else []
    return [name for name in local if name not in baselines.suite(episodes.env.iloc[0]).policies]


def without_further_seeds(episodes: pd.DataFrame) -> pd.DataFrame:
    """Of a shipped agent's pooled runs only its own, since the others have no accounts and cannot be drawn."""
    return episodes[~episodes.run.isin(FURTHER_SEEDS)] if "run" in episodes else episodes


def find_roles(episodes: pd.DataFrame) -> PolicyRoles | None:
    """Of one id's episodes after `pool_seeds`. It takes two policies that play."""
    suite = baselines.suite(episodes.env.iloc[0])
    names = [name for name in episodes.policy.unique() if name not in BOUNDS]
    if len(names) < 2:
        return None
    best = best_baseline(episodes)
    yardstick = suite.reference if suite.reference in names else best or names[-1]
    others = episodes[~episodes.policy.isin([yardstick, *BOUNDS])]
    if users := own_policies(others):
        explained = users[:_MOST_EXPLAINED]
    elif SHIPPED_AGENT in others.policy.to_numpy():
        explained = [SHIPPED_AGENT]
    else:
        explained = [best_baseline(others) or others.policy.iloc[0]]
    drawn = [name for name in dict.fromkeys([*explained, yardstick, best or yardstick, suite.naive]) if name in names]
    return PolicyRoles(explained, yardstick, drawn)


def leads(episodes: pd.DataFrame, yardstick: str) -> pd.DataFrame:
    """For each seed, each policy's return less the yardstick's. Several training seeds count by their mean."""
    returns = returns_by_run(episodes).T.groupby("policy", sort=False).mean().T
    return returns.sub(returns[yardstick], axis=0)


def find_highlights(episodes: pd.DataFrame, roles: PolicyRoles) -> list[Highlight]:
    """The episode of the first explained policy's median lead, and that of each one's lowest. None comes twice."""
    by_seed = leads(episodes, roles.yardstick)
    first = roles.explained[0]
    ranked = by_seed[first].sort_values(kind="stable").index
    highlights = [Highlight(int(ranked[len(ranked) // 2]), first, is_worst=False)]
    for name in roles.explained:
        worst = int(by_seed[name].idxmin())
        if all(worst != highlight.seed for highlight in highlights):
            highlights.append(Highlight(worst, name, is_worst=True))
    return highlights


def drawn_rows(episodes: pd.DataFrame, roles: PolicyRoles) -> pd.DataFrame:
    """The rows that a report draws. `policy` names each run as its folder does, and `method` as its table."""
    seeds = [highlight.seed for highlight in find_highlights(episodes, roles)]
    rows = episodes[episodes.policy.isin(roles.drawn) & episodes.seed.isin(seeds)]
    return rows.assign(method=rows.policy, policy=rows.run if "run" in rows else rows.policy)
