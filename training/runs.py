"""A run folder, and the trained agent in it as a policy that needs numpy alone."""

import dataclasses
import itertools
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from baselines.policy import Policy
from ev_envs.core.env import Env
from ev_envs.core.observation import Layout

FORMAT = 1
FIRST_TRAINING_SEED = 1_000_000
"""Training draws its episodes from this seed on, so lower seeds are unseen."""


@dataclasses.dataclass(frozen=True)
class Run:
    """The contents of `run.json`."""

    env: str
    algo: str
    steps: int
    seed: int
    options: dict[str, Any]
    per_unit: bool  # one network, applied to each aggregator or lot in turn
    versions: dict[str, str]
    format: int = FORMAT


def save_run(folder: Path, run: Run, layers: list[tuple[np.ndarray, np.ndarray]]) -> None:
    """Write a tanh network's (weight, bias) layers, then `run.json`, which marks the folder as whole."""
    np.savez(folder / "policy.npz", *itertools.chain.from_iterable(layers), allow_pickle=False)
    (folder / "run.json").write_text(json.dumps(dataclasses.asdict(run), indent=2, default=str) + "\n")


def unit_observations(layout: Layout, observations: np.ndarray) -> np.ndarray:
    """A row for each unit of each observation: the shared block, its own block, and the mean of the blocks."""
    n_shared = len(layout.shared)
    blocks = observations[:, n_shared:].reshape(len(observations), layout.n_units, -1)
    common = (observations[:, :n_shared], blocks.mean(axis=1))
    shared, mean = (part.repeat(layout.n_units, axis=0) for part in common)
    return np.hstack([shared, blocks.reshape(len(shared), -1), mean])


class Agent(Policy):
    """A trained agent, acting deterministically."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        try:
            fields = json.loads((folder / "run.json").read_text())
            if fields["format"] > FORMAT:
                raise ValueError(f"its format is {fields['format']}; upgrade ev-envs")
            self.run = Run(**fields)
            with np.load(folder / "policy.npz") as stored:
                arrays = [stored[f"arr_{i}"] for i in range(len(stored))]
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
            raise ValueError(f"{folder} is not a readable run folder of `ev-envs train`: {error}") from error
        self._layers = list(zip(arrays[::2], arrays[1::2], strict=True))
        self.needs_view = self.run.algo == "maskable-ppo"  # for the mask
        if "control" in self.run.options:
            self.options = {"control": self.run.options["control"]}

    def fit(self, env_id: str, env: Env) -> None:
        """Prepare to act in an env, or say why it cannot."""
        if env_id != self.run.env:
            raise ValueError(f"the agent in {self._folder} was trained on {self.run.env}, not on {env_id}")
        self._layout = layout = env.simulation.layout
        size = len(layout.shared) + 2 * len(layout.unit) if self.run.per_unit else layout.size
        if size != self._layers[0][0].shape[1] or (self.run.per_unit and layout.n_vehicles):
            raise ValueError(
                f"the agent in {self._folder} does not fit this env's observations; "
                f"it was trained with the options {self.run.options}"
            )

    def act(self, view: Any) -> Any:
        values = view.observation[None]
        if self.run.per_unit:
            values = unit_observations(self._layout, values)
        for weight, bias in self._layers[:-1]:
            values = np.tanh(values @ weight.T + bias)
        weight, bias = self._layers[-1]
        outputs = (values @ weight.T + bias).ravel()
        if not isinstance(self.action_space, spaces.Discrete):
            return outputs.clip(-1, 1)
        return int(np.where(view.action_mask if self.needs_view else True, outputs, -np.inf).argmax())
