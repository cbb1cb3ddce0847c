"""How long the shipped agents take to decide, beside the optimiser."""

from collections.abc import Iterator

import training
from ev_envs.tasks import find_tasks

_POLICIES = ("mpc", "rl", "rl-direct")


def measure() -> Iterator[dict[str, str]]:
    for task_id in find_tasks(["any", "site-storage"]):
        rows = training.evaluate(task_id, _POLICIES, episodes=5, split="validation")
        times_ms = rows.groupby("policy").decision_ms.median()
        yield {"Task": f"`{task_id}`"} | {f"`{name}`": f"{times_ms[name]:.2g}" for name in _POLICIES}
