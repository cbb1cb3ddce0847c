"""What the record of a problem consists of."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ev_envs.core.observation import Layout
from training.problems.common.inputs import COMMON_INPUTS, Inputs
from training.problems.common.rewards import Extra, ExtraReward
from training.problems.common.rule import Rule

EpisodeSeries = dict[str, np.ndarray]
"""An episode over time, by the name of each series. `hours` has its start and its end, which all series span evenly."""

Accounts = Mapping[str, Mapping[str, float]]
"""By the name of each account, the weight of each metric in it. Together they are the problem's objective."""

MONEY = "{money}"
"""Stands for the currency in a unit."""


class Column(NamedTuple):
    """A metric as a table shows it."""

    metric: str
    heading: str
    spelling: str


class Panel(NamedTuple):
    """Series of a `EpisodeSeries` that share an axis."""

    label: str
    series: Mapping[str, str]  # by name, what a legend calls it


PROFIT = Column("profit", f"profit {MONEY}", "z,.0f")
PEAK = Column("peak_kw", "peak kW", "z,.1f")


class Problem:
    """The defaults fit any env."""

    objective = PROFIT
    """What a table leads with."""

    further_columns: Sequence[Column] = ()

    rare_losses: Sequence[Column] = ()
    """Metrics that are 0 in most episodes and cost much in the others. A table counts those episodes."""

    optional_metrics: Sequence[str] = ()
    """Those that count as 0 in a row that lacks them."""

    return_meaning = ""
    """What a return is, as the end of the sentence "The return is ..."."""

    return_unit = ""
    account_unit = MONEY

    currency = ""
    """That of the default prices."""

    price_options: Sequence[str] = ()
    """The options that replace those prices."""

    local_baseline: str | None = None
    """The baseline that policies with local sight alone are held against, since it sees no more."""

    given: Panel | None = None
    """What all policies of an episode face alike."""

    chosen: Panel | None = None
    """What a policy does. A series `limit`, if there is one, is drawn with it."""

    steps_are_slots = True
    """Whether the rewards are spread evenly over the episode's hours."""

    rules: Mapping[str, type[Rule]] = {}
    """Cheap rules for a network to steer. Stored agents name these, so a change to what one does needs a new name."""

    inputs: Mapping[str, Inputs] = COMMON_INPUTS
    """The ways to feed a network that steers no rule. Stored agents name these too."""

    inputs_for_choices = "flat"
    """Those that are used where the actions are discrete."""

    extra_rewards: Mapping[str, ExtraReward] = {}
    """By the hyperparameter that turns each on."""

    def choose_inputs(self, layout: Layout, *, is_discrete: bool) -> str:
        """Units share one network wherever each has its own action or score."""
        if is_discrete:
            return self.inputs_for_choices
        return "per-unit" if layout.n_units > 1 and not layout.n_vehicles else "flat"

    def extra_reward(self, hyperparameters: Mapping[str, Any]) -> Extra | None:
        """The sum of the extra rewards that a recipe turns on, if any."""
        weights = {name: hyperparameters[name] for name in self.extra_rewards if hyperparameters.get(name)}
        if not weights:
            return None
        return lambda step: sum(weight * self.extra_rewards[name].amount(step) for name, weight in weights.items())

    def accounts(self, options: Mapping[str, Any]) -> Accounts:
        """`options` has those that are not at their defaults."""
        return {}

    def advice(self, means: Mapping[str, float]) -> str | None:
        """What a user's policy with these mean metrics seems to get wrong. It follows the words "policy NAME"."""
        return None

    def time_series(self, env: Any, rewards: Sequence[float]) -> EpisodeSeries:
        """The time series of the episode that the env has just finished."""
        return {"reward": np.array(rewards)}

    def trace_step(self, env: Any, action: Any) -> dict[str, Any]:
        """Step the env, and give the step's row of a trace."""
        situation = self.situation(env)
        _, reward, _, _, info = env.step(action)
        has_few_actions = not env.simulation.layout.n_vehicles
        actions = as_columns({"action": action}) if has_few_actions else {}
        return {"reward": reward, **situation, **self.outcome(env, info), **actions}

    def situation(self, env: Any) -> dict[str, Any]:
        """A trace's quantities that are read before a step."""
        return {}

    def outcome(self, env: Any, info: Mapping[str, Any]) -> dict[str, Any]:
        """Those that are read after it."""
        return as_columns({name: value for name, value in info.items() if name not in ("metrics", "action_mask")})

    def trace_vehicles(self, env: Any, action: Any) -> dict[str, Any]:
        """Step the env, and give the columns of the step's rows for vehicles."""
        raise ValueError("this problem has no rows for vehicles")


def as_columns(values: Mapping[str, Any]) -> dict[str, Any]:
    """An array `name` becomes the numbers `name_0`, `name_1` and so on."""
    columns: dict[str, Any] = {}
    for name, value in values.items():
        numbers = np.asarray(value).tolist()
        columns |= {f"{name}_{i}": number for i, number in enumerate(numbers)} if np.ndim(value) else {name: numbers}
    return columns


def option(config_class: Any, options: Mapping[str, Any], name: str) -> Any:
    """An option's value, or else its default."""
    return options.get(name, config_class.model_fields[name].default)


def in_currency(unit: str, currency: str) -> str:
    """A unit or a heading with its currency named. One that is not known is just called money."""
    return unit.replace(MONEY, currency or "money")
