"""Tasks by methods: the scores of a paper's main table, and each variant's lead over its base."""

import warnings
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

import baselines
from ev_envs.core.simulation import COST_TERMS
from training.evaluation.across_tasks import leads_across_tasks
from training.evaluation.reference_rows import RIVALS
from training.evaluation.statistics import best_baseline, score_intervals, summarise
from training.policies.entries import BEST, BOUND, REFERENCE
from training.policies.run_folder import SHIPPED_AGENT, SHIPPED_DIRECT
from training.report.highlights import own_policies
from training.report.tables import Table, interval_cells

ACROSS = "Interquartile mean"
_MOST_METHODS_ACROSS = 6  # that fit 80 columns
_ENDS = ("", "_low", "_high")


def find_scores(tasks: Sequence[pd.DataFrame], across: pd.DataFrame | None) -> pd.DataFrame:
    """A row for each task and method, from each task's pooled episodes. `across` is their `score_tasks`."""
    parts = []
    agents = [
        name for name in (*RIVALS, SHIPPED_DIRECT, SHIPPED_AGENT) if all(name in set(one.policy) for one in tasks)
    ]
    for episodes in tasks:
        env_id = episodes.env.iloc[0]
        policy_of = {REFERENCE: baselines.suite(env_id).reference, BEST: str(best_baseline(episodes))}
        policy_of |= {name: name for name in (*agents, *own_policies(episodes))}
        scores = score_intervals(episodes, list(dict.fromkeys(policy_of.values()))).loc[list(policy_of.values())]
        by_policy = episodes.groupby("policy")
        scores["runs"] = by_policy.size() // episodes.seed.nunique()
        scores["cost_kwh"] = by_policy[[name for name in COST_TERMS if name in episodes]].mean().sum(axis=1)
        scores["clairvoyant"] = by_policy.clairvoyant.any()
        parts.append(scores.rename_axis("policy").reset_index().assign(task=env_id, method=list(policy_of)))
    if across is not None:
        means = across.rename(columns={f"iqm{end}": f"score{end}" for end in _ENDS})
        parts.append(means.reset_index().assign(task=ACROSS, method=means.index))
    columns = ["task", "method", "policy", "score", "score_low", "score_high", "cost_kwh", "runs", "clairvoyant"]
    return pd.concat(parts, ignore_index=True)[columns].astype({"runs": "Int64"})


def by_task_and_method(scores: pd.DataFrame, cells: Iterable[str]) -> pd.DataFrame:
    """A cell for each row of `find_scores`, laid out in that order. A method that sees the future is marked."""
    is_marked = scores.groupby("method").clairvoyant.transform("any")
    labelled = scores.assign(cell=list(cells), method=scores.method.where(~is_marked, scores.method + " *"))
    table = labelled.pivot(index="task", columns="method", values="cell")
    return table.loc[labelled.task.unique(), labelled.method.unique()].fillna("")


def scores_table(scores: pd.DataFrame) -> Table:
    """Of what `find_scores` gives, without the intervals."""
    cells = by_task_and_method(scores, (f"{score:z.2f}" for score in scores.score))
    if cells.shape[1] > max(len(cells), _MOST_METHODS_ACROSS):
        cells = cells.T
    caption = "The naive policy scores 0 and the bound 1." + " * Sees the future." * bool(scores.clairvoyant.any())
    return Table.of_columns("Scores by task and method", cells.reset_index().to_dict("list"), caption)


def find_leads(by_id: Mapping[str, pd.DataFrame], base: str, whole_tasks: pd.DataFrame | None) -> pd.DataFrame | None:
    """For each id's pooled episodes, the lead of the user's other policies over `base`.

    It is in scores if every id has the naive policy and the bound, and otherwise in returns.
    """
    with_base = {env_id: episodes for env_id, episodes in by_id.items() if base in set(episodes.policy)}
    in_scores = all({baselines.suite(env_id).naive, BOUND} <= set(rows.policy) for env_id, rows in with_base.items())
    parts = []
    for env_id, episodes in with_base.items():
        variants = [name for name in own_policies(episodes) if name != base]
        summary = summarise(episodes[episodes.policy.isin([base, *variants])], rival=base)
        if variants:
            means = episodes.groupby("policy")["return"].mean()
            unit = means[BOUND] - means[baselines.suite(env_id).naive] if in_scores else 1.0
            leads = summary.loc[variants, [f"lead{end}" for end in _ENDS]] / unit
            parts.append(leads.assign(task=env_id, verdict=summary.lead_verdict))
    if not parts:
        warnings.warn(
            f"no other policy of yours has played the same episodes as {base!r}, so there are no leads", stacklevel=2
        )
        return None
    if whole_tasks is not None:
        across = leads_across_tasks(whole_tasks, base)
        parts.append(across[across.index.isin(pd.concat(parts).index)].assign(task=ACROSS))
    leads = pd.concat(parts).reset_index().assign(base=base, unit="score" if in_scores else "return")
    return leads.reindex(columns=["task", "policy", "base", "unit", "lead", "lead_low", "lead_high", "verdict"])


def leads_table(leads: pd.DataFrame) -> Table:
    """Of what `find_leads` gives."""
    base, unit = leads.base.iloc[0], leads.unit.iloc[0]
    columns = {
        "task": list(leads.task),
        "policy": list(leads.policy),
        "verdict": list(leads.verdict.fillna("")),
        f"lead in {unit}": interval_cells(leads, "lead", "+z.3f"),
    }
    caption = "Paired by episode. The 95% intervals cover the episodes, and the training seeds of both policies."
    if ACROSS in columns["task"]:
        caption += " That across tasks is by a bootstrap, which is too narrow with few seeds, so it gets no verdict."
    return Table.of_columns(f"Leads over {base}", columns, caption, n_keys=2)
