"""Tasks by methods: the scores of a paper's main table, and each variant's lead over its base."""

import warnings
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

import baselines
from ev_envs import cost_budget
from training.evaluation.across_tasks import leads_across_tasks
from training.evaluation.journal import VERSION
from training.evaluation.reference_rows import RIVALS
from training.evaluation.statistics import best_baseline, score_intervals, summarise
from training.policies.entries import BEST, BOUND, LOCAL, REFERENCE
from training.policies.run_folder import SHIPPED_AGENT, SHIPPED_DIRECT
from training.problems import problem_of
from training.report.highlights import local_learners, own_policies
from training.report.marks import MARKS, marked, on_marks
from training.report.tables import Table, interval_cells

ACROSS = "Interquartile mean"
_MOST_COLUMNS = 6  # that fit 80 letters
_ENDS = ("", "_low", "_high")
_SIGHT = ["clairvoyant", "local"]
_FLAGS = [*_SIGHT, "over_budget"]
_COSTS = [f"cost_kwh{end}" for end in _ENDS]
_COLUMNS = ["task", "method", "policy", "score", "score_low", "score_high", *_COSTS, "cost_budget_kwh"]
_COLUMNS += ["runs", "episodes", *_FLAGS]


def find_scores(tasks: Sequence[tuple[pd.DataFrame, pd.DataFrame]], across: pd.DataFrame | None) -> pd.DataFrame:
    """A row for each task and method, from each task's pooled episodes and summary. `across` is their `score_tasks`."""
    in_all = set.intersection(*(set(summary.index) for _, summary in tasks))
    agents = [name for name in (*RIVALS, SHIPPED_DIRECT, SHIPPED_AGENT) if name in in_all]
    parts = [_task_scores(episodes, summary, agents) for episodes, summary in tasks]
    if across is not None:
        means = across.rename(columns={f"iqm{end}": f"score{end}" for end in _ENDS})
        parts.append(means.reset_index().assign(task=ACROSS, method=means.index))
    scores = pd.concat(parts, ignore_index=True).reindex(columns=_COLUMNS)
    return scores.astype({"runs": "Int64", "episodes": "Int64"}).assign(**scores[_FLAGS].eq(True))


def _task_scores(episodes: pd.DataFrame, summary: pd.DataFrame, agents: list[str]) -> pd.DataFrame:
    env_id, learners = episodes.env.iloc[0], [*agents, *own_policies(episodes)]
    policy_of = {REFERENCE: baselines.suite(env_id).reference, BEST: str(best_baseline(episodes))}
    if set(learners) & set(local_learners(episodes)) and (local := problem_of(env_id).local_baseline):
        policy_of[LOCAL] = local
    policy_of |= {name: name for name in learners}
    scores = score_intervals(episodes, list(dict.fromkeys(policy_of.values()))).loc[list(policy_of.values())]
    scores = scores.join(summary.filter(_COSTS))
    scores = scores.join(episodes.reindex(columns=_FLAGS).eq(True).groupby(episodes.policy).any())
    scores["episodes"] = episodes.seed.nunique()
    scores["runs"] = episodes.groupby("policy").size() // episodes.seed.nunique()
    about = {"task": env_id, "method": list(policy_of), "cost_budget_kwh": cost_budget(env_id)}
    return scores.rename_axis("policy").reset_index().assign(**about)


def with_budgets(scores: pd.DataFrame) -> pd.DataFrame:
    """The rows of `find_scores` that have a safety cost, on tasks that allow some."""
    return scores[(scores.cost_budget_kwh > 0) & scores.cost_kwh.notna()]


def by_task_and_method(scores: pd.DataFrame, cells: Iterable[str]) -> pd.DataFrame:
    """A cell for each row of `find_scores`, laid out in that order. A method's name has the marks of its sight."""
    headings = {method: marked(method, rows[_SIGHT]) for method, rows in scores.groupby("method", sort=False)}
    table = scores.assign(cell=list(cells)).pivot(index="task", columns="method", values="cell")
    return table.loc[scores.task.unique(), list(headings)].rename(columns=headings).fillna("")


def scores_table(scores: pd.DataFrame) -> Table:
    """Of what `find_scores` gives, without the intervals."""
    signs = scores.over_budget.map({True: f"{MARKS['over_budget'][0]} ", False: ""})
    cells = by_task_and_method(scores, signs + scores.score.map("{:z.2f}".format))
    cells.insert(0, "episodes", count_episodes(scores))
    if cells.shape[1] > max(len(cells), _MOST_COLUMNS):
        cells = cells.T
    title = f"Scores by task and method, ev-envs {VERSION}"
    caption = " ".join(["The naive policy scores 0 and the bound 1.", *on_marks(scores)])
    return Table.of_columns(title, cells.reset_index().to_dict("list"), caption)


def count_episodes(scores: pd.DataFrame) -> pd.Series:
    """By task, as text."""
    return scores.groupby("task").episodes.first().astype("string").fillna("")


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
