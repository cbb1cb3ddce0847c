"""The run folder of `ev-envs train`."""

import dataclasses
import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ev_envs import plain_id, simulation_class
from ev_envs.core.config import SPACE_OPTIONS
from ev_envs.tasks import TASKS
from training.migrations.runs import FORMAT, migrate_run
from training.policies.entity_network import EntityNetwork
from training.policies.network import Network
from training.runtime.files import read_model

RUN, NETWORK, MODEL, CURVE = "run.json", "policy.npz", "model.zip", "curve.csv"
SEARCH = "search.npz"  # the checkpoint of an evolution strategy, in place of `MODEL`
BASELINE = "baseline:"  # starts the name of a column of the curve that holds a baseline's return
SHIPPED_AGENT, SHIPPED_DIRECT = "rl", "rl-direct"
SHIPPED = Path(__file__).with_name("shipped")
SHIPPED_FOLDERS = {SHIPPED_AGENT: SHIPPED, SHIPPED_DIRECT: SHIPPED.with_name("shipped_direct")}
EVOLUTION = "es"  # the algorithm of the recipe `direct`
IMITATION = "imitation"
EVOLVING = (EVOLUTION, IMITATION)  # their network is an `EntityNetwork`
ALGORITHM_NAMES = {
    "ppo": "PPO",
    "maskable-ppo": "Maskable PPO",
    "sac": "SAC",
    "td3": "TD3",
    "ars": "ARS",
    EVOLUTION: "An evolution strategy",
    IMITATION: "Imitation of the reference method, and then an evolution strategy",
}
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
    inputs: str  # a key of its problem's `inputs`, or `entities`
    activation: str
    versions: dict[str, str]
    format: int = FORMAT  # as it was written
    wrappers: list[dict[str, str]] = dataclasses.field(default_factory=list)  # see `stored_wrappers`
    days: dict[str, list[str]] | None = None  # by data option, the first and the last day that training could draw
    rule: str | None = None  # a key of its problem's `rules`; it then makes the inputs
    training_only: list[str] = dataclasses.field(default_factory=list)  # the recipe's options, which the curve omits
    described_options: dict[str, Any] = dataclasses.field(default_factory=dict)  # data counts by its content here

    @property
    def is_finished(self) -> bool:
        return self.steps >= self.total_steps

    @property
    def checkpoint_file(self) -> str:
        return SEARCH if self.algo in EVOLVING else MODEL

    @property
    def interface(self) -> dict[str, str]:
        """The interface options that it was trained with, those at their defaults too."""
        fields = simulation_class(self.env).config_class.model_fields
        return {name: self.options.get(name, fields[name].default) for name in SPACE_OPTIONS if name in fields}

    @property
    def made_by(self) -> str:
        """How the agent was made, for a table's caption."""
        sentence = f"{ALGORITHM_NAMES[self.algo]} for {self.steps:,} steps on {self.env}"
        if self.rule:
            return f"{sentence}, steering the rule {self.rule}"
        chosen = name_interface(self.env, self.interface)
        return f"{sentence}, with {chosen}" if chosen else sentence


def name_interface(env_id: str, interface: Mapping[str, str]) -> str:
    """In words, those of an id's interface options that are not at their defaults."""
    fields = simulation_class(env_id).config_class.model_fields
    return " and ".join(f"{name}={value}" for name, value in interface.items() if value != fields[name].default)


def trained_on(env_id: str) -> str:
    """The task on which an id's shipped agents were trained. Those of the group `any` serve several."""
    task = TASKS.get(plain_id(env_id))
    return (task and task.has_agents_of) or plain_id(env_id)


def shipped_folder(env_id: str, name: str = SHIPPED_AGENT) -> Path | None:
    """The run folder of the agent that ships for a task, if one does."""
    folder = SHIPPED_FOLDERS[name] / trained_on(env_id)
    return folder if folder.is_dir() else None


def read_run(folder: Path) -> tuple[Run, Any]:
    """Open a folder. It has a `Network` or an `EntityNetwork`."""
    try:
        fields = json.loads((folder / RUN).read_text(encoding="utf-8"))
        with np.load(io.BytesIO(read_model(folder / NETWORK)), allow_pickle=False) as stored:
            arrays = dict(stored)
        migrate_run(fields, arrays)
        if not all(np.isfinite(array).all() for array in arrays.values()):
            raise ValueError(f"{NETWORK} has weights that are not finite")
        network_class = EntityNetwork if fields["algo"] in EVOLVING else Network
        return Run(**fields), network_class.of(arrays)
    except (OSError, ValueError, KeyError, TypeError, EOFError, MemoryError, zipfile.BadZipFile) as error:
        raise ValueError(f"{folder} is not a readable run folder of `ev-envs train`: {error}") from error
