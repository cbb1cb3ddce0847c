"""The arrays of a batch of episodes, besides the fleet's."""

from typing import NamedTuple

import numpy as np

from ev_envs.core.interface import DEFAULT_INTERFACE, Interface

TERMS = (
    *("power_kw", "import_kw", "unserved_kwh"),
    *("energy_cost", "demand_charge", "carbon_cost", "export_income", "unserved_cost"),
)
POWER_KW, IMPORT_KW, UNSERVED, ENERGY_COST, DEMAND_CHARGE, CARBON_COST, EXPORT_INCOME, UNSERVED_COST = range(len(TERMS))

# Columns of `State.given`. The other load is the building's, less the solar power.
N_GIVEN = 8
PRICE, CARBON_PRICE, EXPORT_PRICE, UNSERVED_PRICE, OTHER_KW, OTHER_FORECAST_KW, SLOT_OF_DAY, WEEKDAY = range(N_GIVEN)


class State(NamedTuple):
    """The first axis of each array is the episode's row."""

    slot: np.ndarray
    given: np.ndarray  # [row, slot, column]: what the scenario sets; prices are per kWh
    demand_charge_per_kw: np.ndarray
    peak_kw: np.ndarray  # the highest import that is paid for so far
    power_kw: np.ndarray  # [row, slot] of all chargers
    sums: np.ndarray  # [row, term] so far


class Settings(NamedTuple):
    """The options that the kernels need."""

    per_vehicle: bool
    site_limit_kw: float  # infinite without a limit
    least_power_kw: float
    target_soc: float
    knee_soc: float
    reward_scale: float
    interface: Interface = DEFAULT_INTERFACE


def make_state(n_rows: int, n_slots: int, n_terms: int = len(TERMS)) -> State:
    """Empty arrays."""
    return State(
        slot=np.zeros(n_rows, np.int64),
        given=np.zeros((n_rows, n_slots, N_GIVEN)),
        demand_charge_per_kw=np.zeros(n_rows),
        peak_kw=np.zeros(n_rows),
        power_kw=np.zeros((n_rows, n_slots)),
        sums=np.zeros((n_rows, n_terms)),
    )
