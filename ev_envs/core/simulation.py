"""What a problem implements to get a single env and a vector env."""

import abc
import functools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import numpy as np
from gymnasium import spaces

from ev_envs.core.calendar import Calendar
from ev_envs.core.checks import are_among
from ev_envs.core.config import Config
from ev_envs.core.kernels import Pinned, kernel
from ev_envs.core.observation import Layout
from ev_envs.core.spaces import taking_masks
from ev_envs.core.splits import N_GENERATED_EPISODES
from ev_envs.core.view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure


MAX_BATCH_EVS = 4_000_000
MAX_ROWS = 4096

Options = TypeVar("Options", bound=Config)
Scenario = TypeVar("Scenario")


class Simulation(abc.ABC, Generic[Options, Scenario]):
    """A batch of episodes of one problem, a row each, in arrays that kernels step in place.

    Keep no slice of an array as an attribute: pickling would part it from the array.
    """

    config_class: ClassVar[type[Config]]
    scenario_class: ClassVar[type]
    term_names: tuple[str, ...]
    """The columns of `terms`: a step's terms in natural units, which go into `info`. They end with the `COSTS`."""

    usual_episodes: ClassVar[int] = N_GENERATED_EPISODES
    """How many episodes validation and the test have, unless a task or some data says otherwise."""

    agent_name: ClassVar[str | None] = None
    """What a unit or a vehicle is called, if each can be an agent of its own in `ev_envs.multi_agent`."""

    agent_options: ClassVar[Mapping[str, str]] = {}
    """The options that this form needs."""

    agent_terms: np.ndarray
    """In this form, [row, `OWN_REWARD` or `OWN_COST`, agent] of each row's last step. A new episode keeps them."""

    def __init__(
        self, config: Options, n_rows: int, layout: Layout, action_space: spaces.Space, reward_scale: float
    ) -> None:
        if not 1 <= n_rows <= MAX_ROWS:
            raise ValueError(f"num_envs is {n_rows}, but must be from 1 to {MAX_ROWS}")
        if n_rows * config.n_evs > MAX_BATCH_EVS:
            raise ValueError(f"num_envs x n_evs is {n_rows * config.n_evs:,}; the limit is {MAX_BATCH_EVS:,}")
        self.config = config
        self.public_config = config.without_sources()
        self.split = config.own_split()
        self.n_rows = n_rows
        self.layout = layout
        self.action_space = action_space
        self._action_shape = action_space.shape or ()
        self._n_choices = int(action_space.n) if isinstance(action_space, spaces.Discrete) else 0
        self.reward_scale = reward_scale
        """The reward is this constant times the problem's objective."""
        self.scenarios: list[Scenario] = [None] * n_rows  # type: ignore[list-item]
        self.observation = np.zeros((n_rows, layout.size), np.float32)
        self.reward = np.zeros(n_rows)
        self.done = np.zeros(n_rows, np.bool_)
        self.terms = np.zeros((n_rows, len(self.term_names)))
        self.details: dict[str, np.ndarray] = {}
        """Arrays with a row an episode that go into a step's `info` too."""
        self.action_mask: np.ndarray | None = None
        """For discrete actions, the allowed ones of each row."""
        self.calendar: Calendar | None = None
        """On real data, that of the source which dates an episode."""
        self.days: list[np.datetime64 | None] = [None] * n_rows
        """The first day of each row's episode, if it has a date."""

    @property
    def evs_per_step(self) -> int:
        """About how many vehicles' worth of work one row's step is. It decides whether threads pay."""
        return self.config.n_evs

    @property
    def draws_in_threads(self) -> bool:
        """Whether threads may draw at once and gain by it: `draw` changes only `rng`, and runs little Python."""
        return False

    @functools.cached_property
    def plays_days_in_turn(self) -> bool:
        """Whether each of the split's episodes is another window of some data, and a seed draws no day."""
        return bool(self.calendar and self.split.is_held_out and self.split.is_by_date(self.calendar.days))

    @functools.cached_property
    def n_episodes(self) -> int:
        """How many episodes validation or the test has."""
        if self.calendar and self.plays_days_in_turn:
            return len(self.calendar.windows)
        return self.split.n_episodes or self.usual_episodes

    def config_of(self, row: int) -> Config:
        """The options of a row's episode."""
        return self.config

    def drawn_options(self, row: int) -> dict[str, Any]:
        """Those of them that it drew from the option `vary`."""
        return {}

    def reset(
        self, row: int, rng: np.random.Generator, options: dict[str, Any] | None = None, seed: int | None = None
    ) -> None:
        """Start an episode in a row: a new draw, or `options["scenario"]`. `seed` is that of a new `rng`."""
        if options:
            self.start(row, self._given_scenario(options))
            return
        if self.calendar and self.plays_days_in_turn:
            self.calendar.turn = seed
        self.start(row, self.draw(rng))
        self.days[row] = self.calendar.drawn if self.calendar else None

    def start(self, row: int, scenario: Scenario) -> None:
        """Start an episode that `draw` or `checked` gave."""
        self.load(row, scenario)
        self.scenarios[row] = scenario
        self.days[row] = None
        self.done[row] = False

    def start_shared(self, rng: np.random.Generator, repeats: int) -> None:
        """Start every row anew. Each `repeats` rows in turn play one episode, which is drawn only once."""
        for first in range(0, self.n_rows, repeats):
            scenario = self.draw(rng)
            for row in range(first, first + repeats):
                self.start(row, scenario)

    def shown_spaces(self) -> tuple[spaces.Space, spaces.Space]:
        """The spaces of one row's observations and actions, as an env shows them.

        They are marked with the interface options and the layout, which a model that is saved with them thus keeps.
        """
        both = self.layout.space(), taking_masks(self.action_space)
        for space in both:
            vars(space).update(interface=self.config.interface, layout=self.layout, agent_name=self.agent_name)
        return both

    def checked(self, scenario: Scenario) -> Scenario:
        """A user's scenario in the form that `load` takes. One that cannot be played raises `ValueError`."""
        return scenario

    def restart(self, rows: np.ndarray, rngs: Sequence[np.random.Generator]) -> None:
        """`reset` each of `rows` with its generator. A problem whose episodes are short does this for all at once."""
        for row, rng in zip(rows.tolist(), rngs, strict=True):
            self.reset(row, rng)

    def metrics_of(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """By name, the `metrics` of each of `rows`."""
        episodes = [self.metrics(row) for row in rows.tolist()]
        return dict(zip(episodes[0], np.transpose([list(episode.values()) for episode in episodes]), strict=True))

    def check_actions(self, actions: Any, batch_shape: tuple[int, ...]) -> np.ndarray:
        """Actions as `step` takes them, a row an episode; unusable ones raise `ValueError`."""
        try:
            array = np.asarray(actions)
        except ValueError:
            raise ValueError("the action's rows differ in length") from None
        shape = batch_shape + self._action_shape
        if array.shape != shape:
            raise ValueError(f"the action has shape {array.shape}, but must have shape {shape}")
        if self._n_choices:
            choices = array.astype(np.int64).reshape(self.n_rows) if array.dtype.kind in "iu" else None
            if choices is None or not are_among(choices, self._n_choices):
                raise ValueError(f"the action must be a whole number from 0 to {self._n_choices - 1}, not {actions!r}")
            return choices
        if array.dtype.kind not in "fiu":
            raise ValueError(f"the action must hold real numbers, not {array.dtype}")
        array = array.astype(np.float64, order="C").reshape(self.n_rows, -1)
        if not _is_finite(array):
            raise ValueError("the action holds NaN or infinity")
        return array

    @abc.abstractmethod
    def draw(self, rng: np.random.Generator) -> Scenario:
        """Everything random about one episode."""

    @abc.abstractmethod
    def load(self, row: int, scenario: Scenario) -> None:
        """Overwrite all of a row's state with the start of a scenario, and write its observation."""

    @abc.abstractmethod
    def step(self, actions: np.ndarray, rows: np.ndarray) -> None:
        """Advance `rows` by their rows of what `check_actions` gave. Threads may step disjoint rows at once."""

    @abc.abstractmethod
    def metrics(self, row: int) -> dict[str, float]:
        """The totals of a row's finished episode."""

    @abc.abstractmethod
    def view(self, row: int) -> View:
        """What the operator knows now."""

    @abc.abstractmethod
    def paint(self, row: int, figure: "Figure") -> None:
        """Draw a row's episode so far on an empty figure."""

    def _given_scenario(self, options: dict[str, Any]) -> Scenario:
        if unknown := set(options) - {"scenario"}:
            raise ValueError(f"unknown reset option {min(unknown)!r}: the only one is 'scenario'")
        scenario: Any = options["scenario"]
        if not issubclass(type(scenario), self.scenario_class):
            raise TypeError("the reset option 'scenario' takes the `scenario` of an env of the same id")
        return self.checked(scenario)


@Pinned
@kernel
def _is_finite(array: np.ndarray) -> bool:
    finite = True
    for value in array.flat:
        finite &= math.isfinite(value)
    return finite
