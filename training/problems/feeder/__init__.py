"""Home charging on a low-voltage grid."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ev_envs.feeder import state
from ev_envs.feeder.config import START_HOUR, START_SLOT
from training.problems.common.fleets import FleetProblem
from training.problems.common.record import MONEY, Accounts, Column, EpisodeSeries, Panel


class _Feeder(FleetProblem):
    start_hour = START_HOUR
    further_columns = (
        Column("violation_hours", "hours beyond limits", "z,.2f"),
        Column("lowest_voltage_pu", "lowest voltage pu", ".3f"),
        Column("transformer_loading", "transformer loading", ".0%"),
    )
    return_meaning = "minus the cost of the cars' energy, of the losses, of energy not delivered and of passing limits"
    return_unit = f"{MONEY} per car and day"
    currency = "EUR"
    local_baseline = "droop"
    price_options = ("tariff",)
    given = Panel(f"Price ({MONEY}/kWh)", {"price": ""})
    chosen = Panel("The cars' power (kW)", {"power": ""})

    def accounts(self, options: Mapping[str, Any]) -> Accounts:
        return {
            "energy": {"energy_cost": -1},
            "losses": {"loss_cost": -1},
            "energy not delivered": {"unserved_cost": -1},
            "limits passed": {"excess_cost": -1},
        }

    def time_series(self, env: Any, rewards: Sequence[float]) -> EpisodeSeries:
        return super().time_series(env, rewards) | {
            "hours": self.hour_of(np.array([0, env.config.n_slots])),
            "price": env.scenario.price_per_kwh[START_SLOT:],
            "power": env.simulation.state.series[0, :, state.POWER_KW].copy(),
        }

    def prices(self, env: Any, slot: int) -> dict[str, Any]:
        return {"price_per_kwh": env.scenario.price_per_kwh[START_SLOT + slot]}


PROBLEM = _Feeder()
