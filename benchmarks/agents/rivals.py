"""The safe and the multi-agent learner of `examples/ippo.py`, as rivals on the street."""

from pathlib import Path

from ev_envs.tasks import GROUPS
from examples import ippo
from training.evaluation.reference_rows import EXAMPLE_IPPO, EXAMPLE_LAGRANGIAN

EXAMPLES = {
    EXAMPLE_IPPO: ("ippo", GROUPS["feeder"]),
    EXAMPLE_LAGRANGIAN: ("ppo-lagrangian", GROUPS["feeder"]),
    "example-unpriced": ("ippo-unpriced", [ippo.TASK]),
}
"""By its stored name, each method and its tasks. The last shows what the learner does if harm costs it nothing."""

_CARD = f"""loader = "examples.ippo:load"
observation = "full"
track = "direct"
steps = {ippo.STEPS}
"""


def train_rival(task_id: str, method: str, seed: int, folder: Path) -> None:
    """Train a run, unless it is finished. Its folder then works as a policy."""
    if not (folder / "policy.toml").exists():
        ippo.train(EXAMPLES[method][0], task_id, folder, seed)
        (folder / "policy.toml").write_text(_CARD, encoding="utf-8")
