"""Our own entries on the leaderboard, from the stored rows."""

from benchmarks import leaderboard
from benchmarks.agents.methods import SEEDED_METHODS, compared_episodes, curves_of
from ev_envs.tasks import TASKS
from training.commands.submit import task_result
from training.evaluation.journal import VERSION
from training.evaluation.reference_rows import STANDARD_PPO
from training.evaluation.statistics import find_costs
from training.evaluation.submissions import FORMAT, Submission
from training.policies.run_folder import SHIPPED_AGENT, SHIPPED_DIRECT

_TRACK_AND_CODE = {
    SHIPPED_AGENT: ("informed", "training/problems"),
    SHIPPED_DIRECT: ("direct", "training/learning/direct"),
    STANDARD_PPO: ("direct", "benchmarks/agents/standard_ppo.py"),
}


def own_submission(method: str) -> Submission:
    """Its address is a path in this repository."""
    tasks = {}
    for task_id in TASKS:
        episodes = compared_episodes(task_id)
        rows = episodes.assign(cost_kwh=find_costs(episodes)).query("policy == @method")
        steps = int(curves_of(task_id, method).steps.max())
        tasks[task_id] = {"steps": steps, **task_result(rows.assign(policy=rows.run))}
    track, address = _TRACK_AND_CODE[method]
    about = {"track": track, "address": address, "command": f"python -m benchmarks.agents --method {method}"}
    fields = {"format": FORMAT, "name": method, "authors": ["The ev-envs authors"], "version": VERSION, "tasks": tasks}
    return Submission.of(fields | about, method)


def write_own_submissions() -> None:
    """And the leaderboard's page."""
    leaderboard.FOLDER.mkdir(exist_ok=True)
    for method in SEEDED_METHODS:
        (leaderboard.FOLDER / f"{method}.json").write_text(own_submission(method).text(), encoding="utf-8")
    leaderboard.write_page()
