"""The safe and the multi-agent learner of `examples/ippo.py`, as rivals on the street."""

from pathlib import Path

from ev_envs.tasks import GROUPS
from examples import ippo

RIVAL_TASKS = {"ippo": GROUPS["feeder"], "ppo-lagrangian": GROUPS["feeder"], "ippo-unpriced": [ippo.TASK]}
"""The tasks of each method. The last shows what the learner does without the price of harm and the constraint."""

_CARD = f"""loader = "examples.ippo:load"
observation = "full"
track = "direct"
steps = {ippo.STEPS}
"""


def train_rival(task_id: str, method: str, seed: int, folder: Path) -> None:
    """Train a run, unless it is finished. Its folder then works as a policy."""
    if not (folder / "policy.toml").exists():
        ippo.train(method, task_id, folder, seed)
        (folder / "policy.toml").write_text(_CARD, encoding="utf-8")
