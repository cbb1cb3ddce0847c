"""The run folder of `ev-envs train`."""

import dataclasses
import json
import zipfile
from pathlib import Path
from typing import Any

from ev_envs import base_id
from training.policies.network import Network

FORMAT = 5
FIRST_RESUMABLE_FORMAT = 2
RUN, NETWORK, MODEL, CURVE = "run.json", "policy.npz", "model.zip", "curve.csv"
BASELINE = "baseline:"  # starts the name of a column of the curve that holds a baseline's return
SHIPPED = Path(__file__).with_name("shipped")
ALGORITHM_NAMES = {"ppo": "PPO", "maskable-ppo": "Maskable PPO", "sac": "SAC", "td3": "TD3", "ars": "ARS"}
OFF_POLICY = ("sac", "td3")


@dataclasses.dataclass(frozen=True)
class Run:
    """The contents of `run.json`."""

    env: str
    algo: str
    seed: int
    total_steps: int
    steps: int  # done so far
    options: dict[str, Any]
    hyperparameters: dict[str, Any]
    inputs: str  # a key of its problem's `inputs`
    activation: str
    versions: dict[str, str]
    format: int = 2  # as it was written; formats 3 and 4 each added two of the fields below, and 5 the last
    wrappers: list[dict[str, str]] = dataclasses.field(default_factory=list)  # see `stored_wrappers`
    days: dict[str, list[str]] | None = None  # by data option, the first and the last day that training could draw
    rule: str | None = None  # a key of its problem's `rules`; it then makes the inputs
    training_only: list[str] = dataclasses.field(default_factory=list)  # the recipe's options, which the curve omits
    described_options: dict[str, Any] | None = None  # by `describe_options`, so data counts by its content

    @property
    def is_finished(self) -> bool:
        return self.steps >= self.total_steps

    @property
    def made_by(self) -> str:
        """How the agent was made, for a table's caption."""
        steering = f", steering the rule {self.rule}" if self.rule else ""
        return f"{ALGORITHM_NAMES[self.algo]} for {self.steps:,} steps on {self.env}{steering}"


def shipped_folder(env_id: str) -> Path | None:
    """The run folder of `rl`: a task's own, or else that of its env."""
    return next((folder for name in (env_id, base_id(env_id)) if (folder := SHIPPED / name).is_dir()), None)


def read_run(folder: Path) -> tuple[Run, Network]:
    """Open a folder of this format or an earlier one."""
    try:
        fields = json.loads((folder / RUN).read_text(encoding="utf-8"))
        if fields["format"] > FORMAT:
            raise ValueError(f"its format is {fields['format']}; upgrade ev-envs")
        if fields["format"] == 1:
            inputs = "per-unit" if fields.pop("per_unit") else "flat"
            fields |= {"total_steps": fields["steps"], "hyperparameters": {}, "inputs": inputs, "activation": "tanh"}
        return Run(**fields), Network.load(folder / NETWORK, normalised=fields["format"] > 1)
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise ValueError(f"{folder} is not a readable run folder of `ev-envs train`: {error}") from error
