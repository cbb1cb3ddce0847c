"""A batch of days of `EVStationSelect-v0`."""

from typing import TYPE_CHECKING

import numpy as np
from gymnasium import spaces

from ev_envs.core.cost import with_costs
from ev_envs.core.interface import open_interface
from ev_envs.core.kernels import Pinned
from ev_envs.core.metrics import load_metrics
from ev_envs.core.simulation import Simulation
from ev_envs.sources.profiles import LoadProfile
from ev_envs.stations import facts, rules
from ev_envs.stations.config import HOURS, MAX_PAIRS, StationsConfig
from ev_envs.stations.observation import make_layout
from ev_envs.stations.scenario import USUAL_PEAK_KW, Scenario, check_scenario, draw_scenario, turn_away_penalty
from ev_envs.stations.schedule import Economy
from ev_envs.stations.state import TERMS, TOTALS, make_state
from ev_envs.stations.view import StationsView

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PEAK_HOURS, _VALLEY_HOURS = slice(11, 16), slice(15, 20)  # of Figs. 5 and 6


def load_shapes(base_kw: np.ndarray, load_kw: np.ndarray) -> dict[str, np.ndarray]:
    """Each station's `peak_reduction` and `load_rmsd_kw`, from its base load and its whole load by hour."""
    peak_kw, base_peak_kw = (kw[:, _PEAK_HOURS].max(axis=1) for kw in (load_kw, base_kw))
    cut = 1 - np.divide(peak_kw, base_peak_kw, out=np.ones(peak_kw.size), where=base_peak_kw > 0)
    gaps_kw = load_kw[:, _VALLEY_HOURS] - base_kw[:, _VALLEY_HOURS].max(axis=1, keepdims=True)
    return {"peak_reduction": cut, "load_rmsd_kw": np.sqrt((gaps_kw**2).mean(axis=1))}


class StationsSimulation(Simulation[StationsConfig, Scenario]):
    """The reward is a vehicle's share of (7), less penalties, in tens of dollars."""

    config_class = StationsConfig
    scenario_class = Scenario
    term_names = TERMS

    def __init__(self, config: StationsConfig, n_rows: int) -> None:
        if n_rows * config.n_evs * config.n_stations > MAX_PAIRS:
            raise ValueError(f"num_envs x n_evs x n_stations may be {MAX_PAIRS:,} at most")
        layout, _ = open_interface(config, make_layout(config.n_stations), facts.NAMES)
        super().__init__(config, n_rows, layout, spaces.Discrete(config.n_stations), rules.REWARD_SCALE)
        self._write_facts = Pinned(facts.write_facts) if config.observation == "full" else None
        self._start, self._step = Pinned(rules.start), Pinned(rules.step)
        self.state = make_state(n_rows, config.n_stations)
        self.action_mask = self.state.mask
        self.details = {"station": self.state.station, "schedule_kw": self.state.schedule_kw}
        self._economy, self._load = Economy.of(config), None
        if config.base_load is not None:
            self._load = LoadProfile(config, "dates", slot_minutes=60, n_slots=HOURS, usual_peak_kw=USUAL_PEAK_KW)
            self.calendar = self._load.calendar
        self._days: Scenario | None = None  # every row's scenario, stacked

    @property
    def evs_per_step(self) -> int:
        return 8 * self.config.n_stations

    def draw(self, rng: np.random.Generator) -> Scenario:
        scenario = draw_scenario(rng, self.config)
        if self._load is None:
            return scenario
        columns = self._load.draw(rng).T
        return scenario._replace(base_load_kw=columns[np.arange(self.config.n_stations) % len(columns)])

    def checked(self, scenario: Scenario) -> Scenario:
        return check_scenario(scenario, self.config)

    def load(self, row: int, scenario: Scenario) -> None:
        if self._days is None:
            self._days = Scenario(*(np.zeros((self.n_rows, *field.shape), field.dtype) for field in scenario))
        for stacked, field in zip(self._days, scenario, strict=True):
            stacked[row] = field
        for array in self.state:
            array[row] = 0
        self.state.load_kw[row] = scenario.base_load_kw
        self.state.turn_away_penalty[row] = turn_away_penalty(self.config, scenario)
        self._start(self._days, self.state, self._economy, row, self.observation)
        if self._write_facts:
            self._write_facts(self._days, self.state, self._economy, np.array([row]), self.observation)

    def step(self, actions: np.ndarray, rows: np.ndarray) -> None:
        assert self._days is not None
        results = (self.observation, self.reward, self.done, self.terms)
        self._step(self._days, self.state, self._economy, actions, rows, *results)
        if self._write_facts:
            self._write_facts(self._days, self.state, self._economy, rows, self.observation)

    def metrics(self, row: int) -> dict[str, float]:
        base_kw, load_kw = self.scenarios[row].base_load_kw, self.state.load_kw[row]
        shape = {name: float(values.mean()) for name, values in load_shapes(base_kw, load_kw).items()}
        sums = self.state.sums[row].tolist()
        return with_costs(dict(zip(TOTALS, sums, strict=False)) | shape | load_metrics(load_kw.sum(axis=0)), sums)

    def view(self, row: int) -> StationsView:
        day, vehicle = self.scenarios[row], min(self.state.vehicle[row], self.config.n_evs - 1)
        return StationsView(
            config=self.public_config,
            observation=self.observation[row],
            action_mask=self.state.mask[row],
            target_kwh=day.target_kwh[vehicle],
            least_kw=day.least_kw[vehicle],
            most_kw=day.most_kw[vehicle],
            distance_km=day.distance_km[vehicle],
            arrival_kwh=day.arrival_kwh[vehicle],
            start=day.start[vehicle],
            end=day.end[vehicle],
            maintenance_per_hour=day.maintenance_per_hour,
            labour_per_hour=day.labour_per_hour,
            load_kw=self.state.load_kw[row],
            home_kwh=day.home_kwh[vehicle],
            n_to_come=int(self.config.n_evs - 1 - vehicle),
            capacity=day.capacity,
            occupancy=self.state.occupancy[row],
        )

    def paint(self, row: int, figure: "Figure") -> None:
        from ev_envs.stations.viewer import paint

        paint(figure, self.scenarios[row], self.state, row)
