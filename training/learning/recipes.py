"""The hyperparameters of a training run."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, NonNegativeFloat, PositiveFloat, PositiveInt, ValidationError

from ev_envs import ENV_IDS, base_id

_FOLDER = Path(__file__).with_name("hyperparameters")
ON_POLICY = ("ppo", "maskable-ppo")


class Recipe(BaseModel):
    """One algorithm's table in an id's file. Any other key is a keyword of its Stable-Baselines3 class."""

    model_config = ConfigDict(extra="allow", frozen=True)

    steps: PositiveInt
    n_envs: PositiveInt
    checkpoint_steps: PositiveInt  # of each env; its episodes start anew there
    learning_rate: PositiveFloat  # at the start; it falls linearly
    gamma: float
    layers: list[PositiveInt]
    activation: Literal["tanh", "relu"]
    noise: NonNegativeFloat = 0.0  # the actions' standard deviation: at the start for PPO, throughout for TD3
    repeats: PositiveInt = 1  # how many envs play each episode, for PPO


def read_recipe(
    env_id: str, algo: str | None, changes: Mapping[str, Any], options: Mapping[str, Any]
) -> tuple[str, Recipe, dict[str, Any]]:
    """The algorithm, its recipe and the env options, each with the user's choices over the id's own."""
    file = _settings(base_id(env_id))
    algo = algo or file["algo"]
    own_options = file["options"] if env_id in ENV_IDS else {}  # a named task has its own
    tables = file["algorithms"] | {name: file["algorithms"][other] for name, other in file.get("alike", {}).items()}
    if algo not in tables:
        raise ValueError(
            f"--algo {algo} is unknown or does not fit the actions of {env_id}: choose {', '.join(tables)}"
        )
    for name, value in changes.items():
        usual = tables[algo].get(name)
        if isinstance(usual, int | float) and not (isinstance(value, int | type(usual)) and value >= 0):
            raise ValueError(f"hyperparameter {name}={value!r}: should be a number like {usual}")
    try:
        recipe = Recipe(**{**tables[algo], **changes})
    except ValidationError as error:
        raise ValueError(f"hyperparameter {error.errors()[0]['loc'][0]}: {error.errors()[0]['msg']}") from None
    if recipe.n_envs % recipe.repeats:
        raise ValueError(f"hyperparameter n_envs must be a multiple of repeats, which is {recipe.repeats}")
    # The small fleet to train on only makes sense as a whole.
    return algo, recipe, dict(options) if {"n_evs", "sessions"} & set(options) else {**own_options, **options}


def _settings(env_id: str) -> dict[str, Any]:
    """`default.toml`, with the keys of the id's own file over it if there is one."""
    own_path = _FOLDER / f"{env_id}.toml"
    own = _read(own_path) if own_path.exists() else {}
    if own.get("stands_alone"):
        return own
    default = _read(_FOLDER / "default.toml")
    own_tables = own.get("algorithms", {})
    tables = {algo: table | own_tables.get(algo, {}) for algo, table in default["algorithms"].items()}
    return default | own | {"algorithms": own_tables | tables}


def _read(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))
