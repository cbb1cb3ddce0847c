"""A batch of days of `EVParkingLot-v0`."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ev_envs.core.calendar import first_calendar
from ev_envs.core.checks import checked_stays
from ev_envs.core.cost import with_costs
from ev_envs.core.facts import FleetFacts, Timetable
from ev_envs.core.fleet import load_stays, load_tables, make_fleet
from ev_envs.core.interface import n_power_actions, open_interface
from ev_envs.core.kernels import Pinned
from ev_envs.core.metrics import load_metrics, load_metrics_by_row
from ev_envs.core.simulation import Simulation
from ev_envs.core.spaces import UnitBox
from ev_envs.core.stays import SLOTS_PER_DAY, Stays, group_starts
from ev_envs.core.view import PluggedVehicles
from ev_envs.parking import facts, rules
from ev_envs.parking.config import START_HOUR, ParkingConfig
from ev_envs.parking.motion import possible_trips
from ev_envs.parking.observation import make_layout
from ev_envs.parking.scenario import Scenario, draw_scenario, draw_tables
from ev_envs.parking.state import EARLY_SHORTFALL, LIMIT_EXCESS, PEAK_RISE_KW, TERMS, UNSERVED, Settings, make_state
from ev_envs.parking.view import ParkingView
from ev_envs.sources.sessions import open_sessions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_N_FORECASTS = 32
_USUAL_DAYS_SEED = 2**62  # no episode's
_FEWEST_DAYS_AT_ONCE = 6  # fewer are quicker to draw one by one
_MOST_EVS_AT_ONCE = 16_000  # so that their tables stay in the processor's cache


def _totals(sums: Any) -> dict[str, Any]:
    """The metrics that come from the sums of the terms."""
    return with_costs({TERMS[term]: sums[term] for term in (UNSERVED, LIMIT_EXCESS, EARLY_SHORTFALL)}, sums)


class ParkingSimulation(Simulation[ParkingConfig, Scenario]):
    """The return is minus the day's peak, and the price of energy not delivered, in kW a vehicle."""

    config_class = ParkingConfig
    scenario_class = Scenario
    term_names = TERMS
    agent_name = "lot"

    def __init__(self, config: ParkingConfig, n_rows: int) -> None:
        config, self._records = open_sessions(config, start_hour=START_HOUR, efficiency=config.charge_efficiency)
        layout, interface = open_interface(config, make_layout(config.n_lots, config.n_evs), facts.NAMES)
        action_space = UnitBox(n_power_actions(config.control, config.n_lots, config.n_evs))
        super().__init__(config, n_rows, layout, action_space, 1 / config.n_evs)
        self.calendar = first_calendar(self._records)
        self._trips = possible_trips(config)
        self._forecasts: tuple[tuple[int, int] | None, tuple[Stays, ...]] = (None, ())  # the last ones, by their key
        self.fleet = make_fleet(n_rows, group_starts(config.n_evs, config.n_lots), config.charge_efficiency)
        self._start, self._step = Pinned(rules.start_each), Pinned(rules.step)
        self.state = make_state(n_rows, config.n_lots)
        self.agent_terms = self.state.agent_terms
        self._settings = Settings(
            config.limit_slots.start,
            config.limit_slots.stop,
            config.lots_per_limit,
            config.each_limit_kw,
            config.unserved_penalty_kw_per_kwh,
            self.reward_scale,
            config.early_shortfall_price,
            interface,
        )
        self._facts = FleetFacts(layout, self.state.slot) if config.observation == "full" else None
        self._usual_kwh: dict[int, np.ndarray] = {}  # by the day that the forecasts leave out

    def draw(self, rng: np.random.Generator) -> Scenario:
        if self._records is None:
            return draw_scenario(rng, self.config, self._trips)
        day, visits = self._records.draw(rng)
        return Scenario(self._records.stays(visits), (int(rng.integers(2**62)), day))

    def checked(self, scenario: Scenario) -> Scenario:
        return dataclasses.replace(scenario, stays=checked_stays(scenario.stays, self.config.n_evs, SLOTS_PER_DAY))

    def load(self, row: int, scenario: Scenario) -> None:
        self.fleet = load_stays(self.fleet, row, scenario.stays)
        self._start(self.fleet, self.state, self._settings, np.array([row]), self.observation)
        if self._facts:
            self._facts.start(self.fleet, row, scenario, lambda: self._timetable(scenario), self.observation)

    def restart(self, rows: np.ndarray, rngs: Sequence[np.random.Generator]) -> None:
        if self._records is not None or self._facts or rows.size < _FEWEST_DAYS_AT_ONCE:
            super().restart(rows, rngs)
            return
        n_at_once = max(_MOST_EVS_AT_ONCE // self.config.n_evs, 1)
        for first in range(0, rows.size, n_at_once):
            self._restart_at_once(rows[first : first + n_at_once], rngs[first : first + n_at_once])

    def step(self, actions: np.ndarray, rows: np.ndarray) -> None:
        results = (self.observation, self.reward, self.done, self.terms)
        self._step(self.fleet, self.state, self._settings, actions, rows, *results)
        if self._facts:
            self._facts.write(self.fleet, rows, self.observation)

    def metrics(self, row: int) -> dict[str, float]:
        return load_metrics(self.state.lot_kw[row].sum(axis=1)) | _totals(self.state.sums[row].tolist())

    def metrics_of(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        return load_metrics_by_row(self.state.lot_kw[rows].sum(axis=2)) | _totals(self.state.sums[rows].T)

    def view(self, row: int) -> ParkingView:
        slot, peak_kw = int(self.state.slot[row]), float(self.state.sums[row, PEAK_RISE_KW])
        vehicles = PluggedVehicles.of(self.fleet, row)
        stays = self.scenarios[row].stays
        has_come = np.bincount(stays.vehicle[stays.arrival <= slot], minlength=self.config.n_evs) > 0
        future = (self._trips, self._draw_forecasts(self.scenarios[row].forecast_key))
        return ParkingView(self.public_config, self.observation[row], slot, vehicles, has_come, peak_kw, *future)

    def paint(self, row: int, figure: "Figure") -> None:
        from ev_envs.parking.viewer import paint

        paint(figure, self.config, self.state, row, int(self.scenarios[row].stays.departure.max(initial=1)))

    def _restart_at_once(self, rows: np.ndarray, rngs: Sequence[np.random.Generator]) -> None:
        whole, real = draw_tables(rngs, self.config, self._trips)
        self.fleet = load_tables(self.fleet, rows, whole, real)
        self._start(self.fleet, self.state, self._settings, rows, self.observation)
        each_days_stays = map(Stays, *whole.swapaxes(0, 1), *real.swapaxes(0, 1))
        for row, stays in zip(rows.tolist(), each_days_stays, strict=True):
            self.scenarios[row] = Scenario(stays)
        self.done[rows] = False

    def _timetable(self, scenario: Scenario) -> Timetable:
        _, day = scenario.forecast_key
        if day not in self._usual_kwh:
            rng = np.random.default_rng(_USUAL_DAYS_SEED)
            forecasts = self._draw_forecasts((_USUAL_DAYS_SEED, day)) or [
                self.draw(rng).stays for _ in range(_N_FORECASTS)
            ]
            self._usual_kwh[day] = facts.usual_come_kwh(forecasts)
        return facts.timetable(self.config, scenario.stays, self._usual_kwh[day])

    def _draw_forecasts(self, key: tuple[int, int]) -> tuple[Stays, ...]:
        """Only views need them, so they are not drawn at reset."""
        if self._records is not None and self._forecasts[0] != key:
            rng = np.random.default_rng(key[0])
            self._forecasts = key, tuple(self._records.forecast(rng, key[1]).frozen() for _ in range(_N_FORECASTS))
        return self._forecasts[1]
