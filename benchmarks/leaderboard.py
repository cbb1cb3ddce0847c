"""`python -m benchmarks.leaderboard` writes the leaderboard's page from the files in `leaderboard/`."""

import pandas as pd

from benchmarks.pages import DOCS, ROOT, Rows, write_tables
from ev_envs import cost_budget
from ev_envs.tasks import TASKS
from training.evaluation.across_tasks import score_tasks
from training.evaluation.reference_rows import reference_rows
from training.evaluation.statistics import is_over_budget, pool_seeds, score_intervals, summarise
from training.evaluation.submissions import SMALL_BUDGET, Submission
from training.policies.entries import BEST, REFERENCE
from training.policies.run_folder import SHIPPED_FOLDERS
from training.report.marks import marked
from training.report.tables import interval_cells

FOLDER, PAGE = ROOT / "leaderboard", DOCS / "leaderboard.md"


def read_submissions() -> list[Submission]:
    """Each is checked against the leaderboard's rules."""
    return [Submission.read(path) for path in sorted(FOLDER.iterdir())]


def tables() -> dict[str, Rows]:
    """A ranking for each track, and each task's scores."""
    submissions = read_submissions()
    by_task = {task_id: _episodes(task_id, submissions) for task_id in TASKS}
    across = score_tasks(pd.concat(by_task.values()))
    of_baselines = [
        {"Budget": "No training", "Method": f"The {name} of each task", "Score": _mean(across, name)}
        | {
            "Tasks": str(len(TASKS)),
            "Over the cost budget": "",
            "Most steps": "0",
            "Authors": "",
            "Code": "`baselines`",
        }
        for name in (BEST, REFERENCE)
    ]
    summaries = {task_id: _summary(task_id, episodes, submissions) for task_id, episodes in by_task.items()}
    n_over = pd.concat(summaries.values()).over_budget.groupby(level=0).sum()
    with_budgets = {task_id: summary for task_id, summary in summaries.items() if cost_budget(task_id)}
    return {
        "direct": _ranking("direct", submissions, n_over, across),
        "informed": [*_ranking("informed", submissions, n_over, across), *of_baselines],
        "tasks": [_of_task(task_id, summary, "score", submissions) for task_id, summary in summaries.items()],
        "costs": [
            _of_task(task_id, summary, "cost_kwh", submissions) | {"Budget": f"{cost_budget(task_id):g}"}
            for task_id, summary in with_budgets.items()
        ],
    }


def write_page() -> None:
    write_tables({PAGE: tables()})


def _episodes(task_id: str, submissions: list[Submission]) -> pd.DataFrame:
    """Those of the baselines, the bound and the submissions."""
    stored = reference_rows(task_id)
    assert stored is not None
    submitted = [submission.episodes(task_id) for submission in submissions if task_id in submission.current_tasks]
    return pd.concat([stored[~stored.policy.isin(SHIPPED_FOLDERS)], *submitted], ignore_index=True)


def _ranking(track: str, submissions: list[Submission], n_over: pd.Series, across: pd.DataFrame) -> Rows:
    """The small budget comes first. Only a method that has played all the tasks has a score across them."""

    def place(submission: Submission) -> tuple[bool, float]:
        return submission.steps > SMALL_BUDGET, -across.iqm.get(submission.name, float("-inf"))

    return [
        {
            "Budget": "Open" if submission.steps > SMALL_BUDGET else "Small",
            "Method": f"`{submission.name}`",
            "Score": _mean(across, submission.name),
            "Tasks": str(len(submission.current_tasks)),
            "Over the cost budget": str(n_over.get(submission.name, "")),
            "Most steps": f"{submission.steps:,}",
            "Authors": ", ".join(submission.authors),
            "Code": f"`{submission.address}`",
        }
        for submission in sorted(submissions, key=place)
        if submission.track == track
    ]


def _mean(across: pd.DataFrame, name: str) -> str:
    if name not in across.index:
        return "Not all tasks"
    return "{:z.3f} ({:z.3f}, {:z.3f})".format(*across.loc[name, ["iqm", "iqm_low", "iqm_high"]])


def _summary(task_id: str, episodes: pd.DataFrame, submissions: list[Submission]) -> pd.DataFrame:
    """For each submission that has a task: its score and its cost with their ends, and its marks."""
    pooled = pool_seeds(episodes)
    names = [submission.name for submission in submissions if task_id in submission.current_tasks]
    costs = summarise(pooled).filter(like="cost_kwh")
    summary = score_intervals(pooled, names).join(costs)
    is_local = pooled.local.eq(True).groupby(pooled.policy).all()
    return summary.assign(local=is_local, over_budget=is_over_budget(summary.cost_kwh, task_id))


def _of_task(task_id: str, summary: pd.DataFrame, column: str, submissions: list[Submission]) -> dict[str, str]:
    texts = zip(summary.index, interval_cells(summary, column, "z.2f"), strict=True)
    cells = {name: marked(text, summary.loc[[name]]) for name, text in texts}
    return {"Task": f"`{task_id}`"} | {f"`{one.name}`": cells.get(one.name, "") for one in submissions}


if __name__ == "__main__":
    write_page()
