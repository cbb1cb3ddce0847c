"""What a policy, a bound and a problem's suite of them look like."""

import abc
import dataclasses
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
from gymnasium import spaces


class Policy(abc.ABC):
    """An online policy. It sees the env's `view()` and nothing else."""

    options: Mapping[str, Any] = {}
    """Env options that it runs under, such as `control="vehicle"`. Each problem allows only a few."""

    needs_view = True
    """If false, `act` gets only the view's `config` and `observation`, which is quicker."""

    sees_future = False
    """Whether tables mark it as one that knows more than the operator does."""

    is_local = False
    """Whether each house, lot or aggregator decides on what it sees itself, without communication."""

    def reset(self, action_space: spaces.Space, rng: np.random.Generator) -> None:
        """Called before each episode. A policy that keeps anything between steps extends it to forget that."""
        self.action_space = action_space
        self.rng = rng

    @abc.abstractmethod
    def act(self, view: Any) -> Any:
        """The action for this step."""


class ClairvoyantPolicy(Policy):
    """A policy that knows the whole episode in advance. Every table marks it so."""

    sees_future = True

    @abc.abstractmethod
    def foresee(self, config: Any, scenario: Any) -> None:
        """Called after `reset`, with the episode's whole draw."""


class Random(Policy):
    """Uniformly random actions."""

    needs_view = False

    def act(self, view: Any) -> Any:
        if isinstance(self.action_space, spaces.Discrete):
            return int(self.rng.integers(self.action_space.n))
        return self.rng.uniform(-1, 1, self.action_space.shape)


class Greedy(Policy):
    """Charge every vehicle at full power until it reaches its target."""

    needs_view = False

    def act(self, view: Any) -> np.ndarray:
        return np.ones(self.action_space.shape or ())


@dataclasses.dataclass(frozen=True)
class Bound:
    """What no policy can beat in one episode."""

    objective: float
    """In natural units: times the env's `reward_scale`, it bounds the return."""

    metrics: Mapping[str, float] = dataclasses.field(default_factory=dict)
    """Those of the episode's metrics that have a meaning for the bound."""


@dataclasses.dataclass(frozen=True)
class Correction:
    """A mended fault that changed some results. A results folder marks its rows from before as outdated."""

    reason: str
    """What is different now, as a clause for the user: "llf now prepares for the coming limit"."""

    policies: tuple[str, ...] = ()
    """Whose rows changed, `bound` among them. With none, every policy's did."""

    options: tuple[str, ...] = ()
    """Rows changed only if one of these env options was set. With none, they always did."""

    is_of_files: bool = False
    """Rows changed only if that option named files of the user's."""

    version: str = dataclasses.field(kw_only=True)
    """The first release that has it."""

    def changed(self, policy: str, options: Mapping[str, Any], tasks_data: Collection[str] = ()) -> bool:
        """Whether it changed a policy's rows under these options, given as a results folder stores them."""
        names = [name for name in self.options if name in options]
        if self.is_of_files:
            names = [name for name in names if isinstance(options[name], str) and name not in tasks_data]
        return (not self.policies or policy in self.policies) and bool(names or not self.options)


FILES_ARE_SPLIT = Correction(
    "your files' days are now divided among the splits, and some formats are read otherwise",
    options=("sessions", "day_ahead_prices", "real_time_prices", "base_load", "tariff", "solar", "carbon_kg_per_kwh"),
    is_of_files=True,
    version="0.4.0",
)
RECORDS_HIDE_THE_FUTURE = Correction(
    "nothing that a policy sees of charging records now tells a later departure, arrival or day",
    options=("sessions",),
    version="0.4.0",
)
SHORTFALL_IS_PRICED = Correction(
    "the energy that early leavers miss now has a price", options=("sessions", "early_share"), version="0.4.0"
)
PRICES_IGNORE_THE_PENALTY = Correction(
    "observed prices no longer depend on unserved_price_per_kwh", options=("unserved_price_per_kwh",), version="0.4.0"
)


@dataclasses.dataclass(frozen=True)
class Suite:
    """The baselines of one env id."""

    title: str
    policies: Mapping[str, type[Policy]]
    """By name; the first line of each docstring describes it."""

    bound: Callable[[Any, Any], Bound]
    """Takes the env's `config` and `scenario`."""

    naive: str
    """The policy that scores 0."""

    reference: str
    """The paper's online method, to which the others are compared."""

    default_policies: tuple[str, ...]
    """What `evaluate` runs unless told otherwise, besides the bound."""

    has_bound: Callable[[Any], bool] = lambda config: True
    """Whether `bound` exists for a config; if not, it raises `ValueError`."""

    quick_options: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    """Env options of the quick preset."""

    corrections: tuple[Correction, ...] = ()
    """Oldest first. Only ever append: a stored row notes how many there were when it was played."""

    only_for_small_cases: tuple[str, ...] = ()
    """Policies that cannot play the tasks."""

    ceiling: Callable[[Any, Any], Bound] | None = None
    """Like `bound`, but it pays for its foresight, so that only its mean is above every online policy's."""

    has_ceiling: Callable[[Any], bool] = lambda config: False
    """Whether `ceiling` exists for a config."""

    @property
    def benchmark_policies(self) -> tuple[str, ...]:
        """Those whose results on the tasks are stored."""
        return tuple(name for name in self.policies if name not in self.only_for_small_cases)
