"""A batch whose episodes have options of their own. Each is played by a simulation that is opened for it."""

import dataclasses
import itertools
import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ev_envs.core.config import Config
from ev_envs.core.observation import Layout
from ev_envs.core.simulation import Simulation
from ev_envs.core.spaces import UnitBox
from ev_envs.core.vary import cases_of, draw_options, extremes, varied_names
from ev_envs.core.view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def open_simulation(simulation_class: Any, config: Config, n_rows: int) -> Simulation:
    """A problem's simulation, or with the option `vary`, one that stands in for it."""
    return VariedSimulation(simulation_class, config, n_rows) if config.vary else simulation_class(config, n_rows)


class Part(NamedTuple):
    """Neighbouring rows that play one episode."""

    simulation: Simulation
    rows: slice
    drawn: dict[str, Any]
    observed: slice | np.ndarray  # the places of its own observation in the batch's
    acted: slice | np.ndarray  # likewise, of its action


class VariedSimulation(Simulation[Config, Any]):
    """Its spaces are those of the largest fleet. In a smaller one, each unit's last vehicles are always absent.

    With one row, it passes for the episode's own simulation: it has its `config`, and whatever only that one has.
    """

    def __init__(self, simulation_class: Any, config: Config, n_rows: int) -> None:
        self._class, self._cases = simulation_class, cases_of(config.vary)
        self._fixed = {name: getattr(config, name) for name in config.model_fields_set - {"vary"}}
        self._fixed["split"] = config.own_split()
        has_places = "n_evs" in self._fixed and "n_evs" in varied_names(config.vary)
        first, largest = self._check_cases()
        if has_places and largest.config.n_evs > config.n_evs:
            raise ValueError(f"option n_evs={config.n_evs}: vary draws more vehicles than that, {largest.config.n_evs}")
        layout, action_space = _with_places(largest, config.n_evs if has_places else largest.layout.n_vehicles)
        if not has_places:
            config = config.model_copy(update={"n_evs": largest.config.n_evs})
        self.term_names = first.term_names
        super().__init__(config, n_rows, layout, action_space, math.nan)
        for name in ("usual_episodes", "agent_name", "calendar"):
            setattr(self, name, getattr(first, name))
        self.details = {name: np.zeros((n_rows, *array.shape[1:])) for name, array in first.details.items()}
        if first.action_mask is not None:
            self.action_mask = first.action_mask.repeat(n_rows, axis=0)
        if first.agent_name:
            n_agents = layout.n_vehicles if layout.vehicles_are_agents else layout.n_units
            self.agent_terms = np.zeros((n_rows, 2, n_agents))
        places = _places(first, layout)
        self._parts = [Part(first, slice(row, row + 1), {}, *places) for row in range(n_rows)]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or "_parts" not in vars(self):
            raise AttributeError(name)
        if self.n_rows > 1:
            raise AttributeError(f"with the option vary, the rows of a batch share no {name}")
        return getattr(self._parts[0].simulation, name)

    def parts(self) -> list[Part]:
        """In the order of their rows."""
        return [part for row, part in enumerate(self._parts) if part.rows.start == row]

    def config_of(self, row: int) -> Config:
        return self._parts[row].simulation.config if self._parts[row].drawn else self.config

    def drawn_options(self, row: int) -> dict[str, Any]:
        return dict(self._parts[row].drawn)

    def reset(
        self, row: int, rng: np.random.Generator, options: dict[str, Any] | None = None, seed: int | None = None
    ) -> None:
        if options:
            raise ValueError("with the option vary, reset takes no scenario: make an env with its `drawn_options`")
        part = self._draw_part(rng, row, 1)
        part.simulation.reset(0, rng, None, seed)
        self._begin(part)

    def start_shared(self, rng: np.random.Generator, repeats: int) -> None:
        for first in range(0, self.n_rows, repeats):
            part = self._draw_part(rng, first, repeats)
            part.simulation.start_shared(rng, repeats)
            self._begin(part)

    def check_actions(self, actions: Any, batch_shape: tuple[int, ...]) -> np.ndarray:
        """A single env also takes an action of the episode's own size, as its view makes them."""
        own = self._parts[0].simulation
        if batch_shape or own.layout.size == self.layout.size or np.shape(actions) != own.action_space.shape:
            return super().check_actions(actions, batch_shape)
        padded = np.zeros((1, *self._action_shape))
        padded[:, self._parts[0].acted] = own.check_actions(actions, ())
        return padded

    def step(self, actions: np.ndarray, rows: np.ndarray) -> None:
        for first, of_part in itertools.groupby(rows.tolist(), lambda row: self._parts[row].rows.start):
            part = self._parts[first]
            own, span = part.simulation, part.rows
            own_actions = actions[span] if self._n_choices else np.ascontiguousarray(actions[span, part.acted])
            own.step(own_actions, np.array([row - first for row in of_part]))
            self._show(part)
            self.reward[span], self.terms[span] = own.reward, own.terms
            for name, array in self.details.items():
                array[span] = own.details[name]
            if self.agent_name and self.agent_terms.size:
                self.agent_terms[span] = 0.0
                self.agent_terms[span, :, : own.agent_terms.shape[2]] = own.agent_terms

    def metrics(self, row: int) -> dict[str, float]:
        part = self._parts[row]
        return part.simulation.metrics(row - part.rows.start)

    def metrics_of(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """A metric that only some options bring is 0 in the other episodes."""
        episodes = [self.metrics(row) for row in rows.tolist()]
        names = dict.fromkeys(itertools.chain(*episodes))
        return {name: np.array([episode.get(name, 0.0) for episode in episodes]) for name in names}

    def view(self, row: int) -> View:
        part = self._parts[row]
        return dataclasses.replace(part.simulation.view(row - part.rows.start), observation=self.observation[row])

    def paint(self, row: int, figure: "Figure") -> None:
        part = self._parts[row]
        part.simulation.paint(row - part.rows.start, figure)

    def draw(self, rng: np.random.Generator) -> Any:
        raise TypeError("only an episode's own simulation draws it")

    def load(self, row: int, scenario: Any) -> None:
        raise TypeError("only an episode's own simulation loads it")

    def _open(self, drawn: dict[str, Any], n_rows: int) -> Simulation:
        try:
            return self._class(self._class.config_class.from_options(self._fixed | drawn, is_drawn=True), n_rows)
        except ValueError as error:
            raise ValueError(f"option vary: {error}") from None

    def _check_cases(self) -> tuple[Simulation, Simulation]:
        """Open each choice and each end of a range. Returns the first simulation, and that of the largest fleet."""
        opened = (self._open(drawn, 1) for case in self._cases for drawn in extremes(case))
        first = largest = next(opened)
        for other in opened:
            _require_alike(first, other)
            largest = max(largest, other, key=lambda one: (one.layout.n_vehicles, one.config.n_evs))
        return first, largest

    def _draw_part(self, rng: np.random.Generator, first_row: int, n_rows: int) -> Part:
        drawn = draw_options(self._cases, self._class.config_class.model_fields, rng)
        own = self._open(drawn, n_rows)
        _require_alike(self._parts[0].simulation, own)
        if own.layout.n_vehicles > self.layout.n_vehicles:
            raise ValueError(f"option vary: it drew {own.config.n_evs} vehicles, so vary n_evs too, and set its most")
        return Part(own, slice(first_row, first_row + n_rows), drawn, *_places(own, self.layout))

    def _begin(self, part: Part) -> None:
        own, span = part.simulation, part.rows
        self._parts[span] = [part] * own.n_rows
        self.scenarios[span], self.days[span] = own.scenarios, own.days
        self.observation[span] = 0.0
        self._show(part)
        if self.n_rows == 1:
            self.config, self.public_config, self.reward_scale = own.config, own.public_config, own.reward_scale

    def _show(self, part: Part) -> None:
        own, span = part.simulation, part.rows
        self.observation[span, part.observed], self.done[span] = own.observation, own.done
        if self.action_mask is not None:
            self.action_mask[span] = own.action_mask


def _require_alike(one: Simulation, other: Simulation) -> None:
    if dataclasses.replace(one.layout, n_vehicles=other.layout.n_vehicles) != other.layout:
        raise ValueError("option vary: only the fleet may change the spaces, and not the units, a battery or a tariff")
    days = [own.calendar and (own.calendar.n_days, own.calendar.days.tolist()) for own in (one, other)]
    if days[0] != days[1]:
        raise ValueError("option vary: all episodes must draw from the same days of your files, or no split would hold")


def _with_places(simulation: Simulation, n_vehicles: int) -> tuple[Layout, Any]:
    """Its layout and action space, with room for so many vehicles. All units get the same room, so any fleet fits."""
    layout, space = simulation.layout, simulation.action_space
    if not layout.n_vehicles:
        return layout, space
    n_places = layout.n_groups * math.ceil(n_vehicles / layout.n_groups)
    n_actions = math.prod(space.shape or ()) + n_places - layout.n_vehicles
    return dataclasses.replace(layout, n_vehicles=n_places), UnitBox(n_actions)


def _places(simulation: Simulation, wider: Layout) -> tuple[slice | np.ndarray, slice | np.ndarray]:
    """Where the numbers of its observation and of its action are, in those of a layout with more vehicles."""
    layout = simulation.layout
    if not wider.n_vehicles:
        return slice(None), slice(None)
    vehicles = np.arange(layout.n_vehicles)
    vehicles += (wider.unit_starts - layout.unit_starts)[:-1].repeat(np.diff(layout.unit_starts))
    blocks = vehicles[:, None] * len(layout.vehicle) + np.arange(len(layout.vehicle))
    observed = np.r_[: layout.vehicles_start, layout.vehicles_start + blocks.ravel()]
    n_before = math.prod(simulation.action_space.shape or ()) - layout.n_vehicles - layout.n_stores
    acted = np.r_[:n_before, n_before + vehicles, n_before + wider.n_vehicles + np.arange(layout.n_stores)]
    return _as_slice(observed), _as_slice(acted)


def _as_slice(places: np.ndarray) -> slice | np.ndarray:
    """Copying a slice is several times quicker."""
    return slice(places.size) if np.array_equal(places, np.arange(places.size)) else places
