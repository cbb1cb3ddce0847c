"""Play one month of a site's records, and hand its vehicles, its battery and its peaks over to the next."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from baselines.episode import Transition
from ev_envs.core.fleet import POWER
from ev_envs.core.stays import SLOT_HOURS, Stays
from ev_envs.core.view import PluggedVehicles
from ev_envs.site.billing_periods import Stretch, without_building_in_overhang
from ev_envs.site.scenario import Scenario
from ev_envs.sources.visits import Visits
from training.policies.player import Player
from training.report.site_assumptions import SHORT_FROM_KWH


class PlayedStretch:
    """A policy plays on past the stretch's end, so that it plans each stay whole.

    If another stretch follows, the bill closes at midnight, and those who stay take what they lack into that one.
    """

    def __init__(self, player: Player, stretch: Stretch, before: "PlayedStretch | None") -> None:
        self.stretch: Stretch = stretch
        env: Any = player.env
        config = env.config
        staying, stored_kwh = (before.staying, before.stored_kwh) if before and before.stretch.goes_on else (None, None)
        n_billed, import_kw = config.n_slots - config.overhang_slots * stretch.goes_on, list[float]()

        def revise(drawn: Scenario) -> Scenario:
            whole = stretch.scenario(drawn, config, env.simulation.tariff, staying)
            self._missing_kwh = whole.stays.target_kwh - whole.stays.energy_kwh
            self._plugged = np.flatnonzero(whole.stays.arrival == 0)  # the stays, by their places in the fleet
            return dataclasses.replace(whole, stored_kwh=stored_kwh)

        def note(step: Transition) -> None:
            if len(import_kw) == n_billed:
                return
            import_kw.append(step.info["import_kw"])
            self._note_powers(env, len(import_kw))
            if len(import_kw) == n_billed:
                self._close(env, n_billed)

        env.simulation.revise = revise
        self.whole_profit = player.play(0, note).metrics["profit"]
        """Of the episode with all its overhang."""
        self.import_kw = pd.Series(import_kw, pd.DatetimeIndex(env.scenario.clock[:n_billed], name="time"))

    def _note_powers(self, env: Any, slot: int) -> None:
        """The last slot's powers stay where they were set, although vehicles change places when others leave."""
        fleet, stays = env.simulation.fleet, env.scenario.stays
        power_kw = fleet.real[0, POWER, : self._plugged.size]
        self._missing_kwh[self._plugged] -= power_kw * SLOT_HOURS / np.where(power_kw < 0, env.config.v2g_efficiency, 1)
        present = np.flatnonzero((stays.arrival <= slot) & (slot < stays.leave))
        at_charger = dict(zip(stays.vehicle[present], present, strict=True))
        self._plugged = np.array([at_charger[charger] for charger in PluggedVehicles.of(fleet, 0).vehicle], int)

    def _close(self, env: Any, slot: int) -> None:
        stays, view, missing_kwh = env.scenario.stays, env.view(), self._missing_kwh
        has_left = stays.leave <= slot
        on: Stays = stays.select(~has_left)
        times = (0 * on.arrival, on.departure - slot, on.leave - slot)
        self.staying: Visits = Visits(*times, missing_kwh[~has_left].clip(min=0), on.charge_kw)
        self.stored_kwh: float | None = view.storage.stored_kwh if view.storage else None
        of_periods = tuple(view.periods.peak_kw.tolist()) if view.periods else ()
        self.paid_peaks: dict[str, Any] = {"previous_peak_kw": view.peak_kw, "previous_period_peaks_kw": of_periods}
        """The options by which a month's next stretch pays only for a rise above this one's peaks."""

        most_kwh = stays.charge_kw * (stays.leave - stays.arrival) * SLOT_HOURS
        self.metrics = env.simulation.metrics(0, without_building_in_overhang(env.scenario, env.config)) | {
            "drivers": np.count_nonzero(has_left),
            "drivers_short": np.count_nonzero(missing_kwh[has_left] >= SHORT_FROM_KWH),
            "beyond_chargers_kwh": (stays.target_kwh - stays.energy_kwh - most_kwh)[has_left].clip(min=0).sum(),
        }
