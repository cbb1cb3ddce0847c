"""The hyperparameters of a training run."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, NonNegativeFloat, PositiveFloat, PositiveInt, ValidationError, create_model

from ev_envs import ENV_IDS, base_id, plain_id
from ev_envs.core.config import SPACE_OPTIONS
from ev_envs.core.vary import varied_names
from ev_envs.tasks import TASKS
from training.learning.direct.settings import MAX_NEURONS, DirectRecipe, ImitationRecipe
from training.policies.run_folder import IMITATION
from training.problems import all_problems, hyperparameters_file, problem_of

DEFAULT, DIRECT = RECIPES = ("default", "direct")
ON_POLICY = ("ppo", "maskable-ppo")
_REPEATS_IF_VARIED = 16  # each episode then has a simulation of its own, so fewer episodes play faster
_DEFAULTS = Path(__file__).with_name("default_hyperparameters.toml")
_EXTRA_REWARDS = {name: extra for problem in all_problems() for name, extra in problem.extra_rewards.items()}
_WEIGHT_FIELDS: dict[str, Any] = {
    name: (bool, False) if extra.is_switch else (NonNegativeFloat, 0.0) for name, extra in _EXTRA_REWARDS.items()
}
_Layers = Annotated[list[Annotated[int, Field(ge=1, le=MAX_NEURONS)]], Field(max_length=8)]
_RewardWeights: Any = create_model("_RewardWeights", **_WEIGHT_FIELDS)


class Recipe(_RewardWeights):
    """One algorithm's table in an id's file. Any other key is a keyword of its Stable-Baselines3 class.

    It also has a field for each of the problems' `extra_rewards`.
    """

    model_config = ConfigDict(extra="allow", frozen=True)

    steps: PositiveInt
    n_envs: PositiveInt
    checkpoint_steps: PositiveInt  # of each env; its episodes start anew there
    learning_rate: PositiveFloat  # at the start; it falls linearly
    gamma: float
    layers: _Layers
    activation: Literal["tanh", "relu"]
    noise: NonNegativeFloat = 0.0  # the actions' standard deviation: at the start for PPO, throughout for TD3
    repeats: PositiveInt = 1  # how many envs play each episode, for PPO and ARS
    first_checkpoint_steps: PositiveInt | None = None  # from these, the gaps double up to `checkpoint_steps`
    last_noise_share: PositiveFloat | None = None  # of PPO's `noise` or ARS's `delta_std`, which then shrink steadily
    rule: str | None = None  # a key of the problem's `rules`, for the network to steer
    unit_inputs: str = "per-unit"  # a key of the problem's `inputs`, for where units share a network
    critic_layers: _Layers | None = None  # for PPO; by default `layers`
    even_episodes: bool = False  # for PPO: whether each episode weighs the same, however wild its prices


def choose_algo(
    env_id: str, algo: str | None, changes: Mapping[str, Any], options: Mapping[str, Any], *, is_wrapped: bool = False
) -> str:
    """The user's, or else the id's own. That is PPO for one who changes more, as it fits any spaces and is known."""
    is_customised = _changes_spaces(options, is_wrapped) or set(changes) - {"steps"}
    return algo or _settings(env_id)["custom_algo" if is_customised else "algo"]


def read_recipe(
    env_id: str, algo: str, changes: Mapping[str, Any], options: Mapping[str, Any], *, is_wrapped: bool = False
) -> tuple[Recipe, dict[str, Any]]:
    """An algorithm's recipe and the env options, each with the user's choices over the id's own."""
    file = _settings(env_id)
    tables = file["algorithms"] | {name: file["algorithms"][other] for name, other in file.get("alike", {}).items()}
    if algo not in tables:
        raise ValueError(
            f"--algo {algo} is unknown or does not fit the actions of {env_id}: choose {', '.join(tables)}"
        )
    for name, value in changes.items():
        usual = tables[algo].get(name)
        if isinstance(usual, int | float) and not (isinstance(value, int | type(usual)) and value >= 0):
            raise ValueError(f"hyperparameter {name}={value!r}: should be a number like {usual}")
    without_rule = {"rule": None} if _changes_spaces(options, is_wrapped) and algo != "ars" else {}
    try:
        recipe = Recipe(**{**tables[algo], **without_rule, **changes})
    except ValidationError as error:
        raise ValueError(f"hyperparameter {error.errors()[0]['loc'][0]}: {error.errors()[0]['msg']}") from None
    if recipe.n_envs % recipe.repeats:
        raise ValueError(f"hyperparameter n_envs must be a multiple of repeats, which is {recipe.repeats}")
    _check_fits_problem(recipe, env_id)
    if algo == "maskable-ppo" and recipe.rule:
        raise ValueError("--algo maskable-ppo cannot steer a rule: choose ars or ppo")
    if algo == "ars" and (recipe.rule is None or recipe.repeats % 2):
        raise ValueError("--algo ars needs the hyperparameter rule, and an even number of repeats")
    return recipe, {
        **_own_options(file, options),
        **options,
        **_rules_options(recipe.rule, env_id, options, is_wrapped),
    }


def read_evolving_recipe(
    env_id: str, algo: str, changes: Mapping[str, Any], options: Mapping[str, Any]
) -> tuple[DirectRecipe, dict[str, Any]]:
    """`read_recipe` for the recipe `direct`, or for `imitation`, which has the same interface."""
    file, interface = _settings(env_id), recommended_interface(env_id)
    recipe_class: type[DirectRecipe] = ImitationRecipe if algo == IMITATION else DirectRecipe
    table, name = {"steps": file["direct"]["steps"]}, "the recipe direct"
    if algo == IMITATION:
        if algo not in file["algorithms"] or {**interface, **options} != {**options, **interface}:
            raise ValueError(f"--algo {algo} is for the site and the street, under the interface that we advise")
        table, name = file["algorithms"][algo], algo
    options = {**interface, **_own_options(file["direct"], options), **options}
    if options.get("vary") or (env_id in TASKS and TASKS[env_id].variety):
        table = {"repeats": _REPEATS_IF_VARIED, **table}
    try:
        return recipe_class(**{**table, **changes}), options
    except ValidationError as error:
        mistake = error.errors()[0]
        if mistake["type"] == "extra_forbidden":
            known = ", ".join(recipe_class.model_fields)
            raise ValueError(f"unknown hyperparameter {mistake['loc'][0]}: {name} has {known}") from None
        place = "".join(f" {part}" for part in mistake["loc"])
        raise ValueError(f"hyperparameter{place}: {mistake['msg'].removeprefix('Value error, ')}") from None


def recommended_interface(env_id: str) -> dict[str, str]:
    """The values of `control` and `observation` with which we advise learning an id, where they are not the default.

    Give them to `gym.make` as keywords. The recipe `direct` trains with them.
    """
    direct = _settings(plain_id(env_id))["direct"]
    return {name: direct[name] for name in SPACE_OPTIONS if name in direct}


def _changes_spaces(options: Mapping[str, Any], is_wrapped: bool) -> bool:
    return is_wrapped or "control" in options or options.get("observation", "default") != "default"


def _own_options(table: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """Those that a recipe trains under, such as a small fleet. They only make sense as a whole."""
    own = table.get("options", {})
    return {} if {"n_evs", "sessions", "vary", *varied_names(own.get("vary"))} & set(options) else own


def _check_fits_problem(recipe: Recipe, env_id: str) -> None:
    for name, extra in _EXTRA_REWARDS.items():
        if getattr(recipe, name) and base_id(env_id) not in extra.env_ids:
            raise ValueError(f"hyperparameter {name} is only for {extra.purpose}")
    fitting = [name for name, inputs in problem_of(env_id).inputs.items() if inputs.has_sample_a_unit]
    if recipe.unit_inputs not in fitting:
        raise ValueError(f"hyperparameter unit_inputs={recipe.unit_inputs!r}: {env_id} has {', '.join(fitting)}")


def _rules_options(name: str | None, env_id: str, options: Mapping[str, Any], is_wrapped: bool) -> dict[str, str]:
    if name is None:
        return {}
    rules = problem_of(env_id).rules
    fitting = [known for known, rule in rules.items() if base_id(env_id) in rule.env_ids]
    if name not in fitting:
        raise ValueError(f"hyperparameter rule={name!r}: {env_id} has {', '.join(fitting) or 'no rules'}")
    if options.get("observation", "default") != "default":
        raise ValueError(f"the rule {name} needs the default observation: choose --algo ppo or --recipe direct")
    control = rules[name].control
    if is_wrapped or (control and options.get("control", control) != control):
        needs = f"control={control!r} and no wrapper" if control else "an env without a wrapper"
        raise ValueError(f"the rule {name} needs {needs}: choose --algo ppo")
    return rules[name].options()


def _settings(env_id: str) -> dict[str, Any]:
    """The keys of the id's own file, over those of its env's file if it is a task, over the defaults."""
    file = _read(hyperparameters_file(env_id))
    if file.get("stands_alone"):
        return file
    # A task has its own fleet, and not the small one that its env trains on.
    base = _read(_DEFAULTS) if env_id in ENV_IDS else _settings(base_id(env_id)) | {"options": {}}
    tables = dict(base["algorithms"])
    for algo, table in file.get("algorithms", {}).items():
        tables[algo] = tables.get(algo, {}) | table
    return base | file | {"algorithms": tables}


def _read(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
