"""The arrays of a batch of episodes, besides the fleet's."""

from typing import NamedTuple

import numpy as np

from ev_envs.core.cost import COSTS
from ev_envs.core.interface import Interface
from ev_envs.site import storage
from ev_envs.site.config import SiteConfig

SITE = 0  # the fleet's only group, whose places therefore start at 0

TERMS = (
    *("power_kw", "import_kw", "unserved_kwh"),
    *("energy_cost", "demand_charge", "carbon_cost", "export_income", "unserved_cost"),
    *("storage_kw", "discharged_kw", "wear_cost", "buyback_cost", "fixed_charge"),
    *COSTS,
)
POWER_KW, IMPORT_KW, UNSERVED, ENERGY_COST, DEMAND_CHARGE, CARBON_COST, EXPORT_INCOME, UNSERVED_COST = range(8)
STORAGE_KW, DISCHARGED, WEAR_COST, BUYBACK_COST, FIXED_CHARGE = range(8, 13)

# Columns of `State.given`. The other load is the building's, less the solar power. A slot in no demand period has -1.
# The first three are also read for later slots, which is quicker while they are neighbours.
PRICE, CARBON_PRICE, OTHER_FORECAST_KW, EXPORT_PRICE, UNSERVED_PRICE, OTHER_KW, SLOT_OF_DAY, WEEKDAY, PERIOD = range(9)
USUAL_UNSERVED_PRICE = 9  # the default one, by which observed prices are scaled whatever the user sets
SOLAR_KW, LIMIT_KW = 10, 11  # the limit is infinite without one

# Columns of `State.rates`. The demand is the mean import of the demand window, with its coming slots at 0.
BUYBACK_PRICE, FIXED_CHARGE_A_SLOT, WINDOW_SLOTS, DEMAND_KW = range(4)
CHARGE_PER_KW, PEAK_KW = range(2)  # of `State.peaks`
WHOLE_EPISODE = -1  # its entry after the demand periods'
FLOOR_KWH, LENT_KWH = range(2)  # of `State.lenders`


class State(NamedTuple):
    """The first axis of each array is the episode's row. Fields share arrays because a kernel call pays for each."""

    slot: np.ndarray
    given: np.ndarray  # [row, slot, column]: what the scenario sets; prices are per kWh
    rates: np.ndarray  # [row, column]
    peaks: np.ndarray  # [row, demand period, column]: its demand charge, and the highest import that is paid for so far
    power_kw: np.ndarray  # [row, slot] of all chargers
    storage_kw: np.ndarray  # [row, slot] of the site's battery
    battery: np.ndarray  # [row, column of `storage`]
    lenders: np.ndarray  # [row, charger, column]: the least that its vehicle must hold, and what that has lent
    sums: np.ndarray  # [row, term] so far


class Settings(NamedTuple):
    """The options that the kernels need."""

    least_power_kw: float
    target_soc: float
    knee_soc: float
    storage: storage.Storage
    has_v2g: bool
    v2g_reserve_kwh: float
    replacement_price_per_kwh: float
    reward_scale: float
    interface: Interface


def make_state(config: SiteConfig, n_rows: int, n_periods: int) -> State:
    """Make the empty arrays of a site whose tariff has `n_periods` demand periods."""
    return State(
        slot=np.zeros(n_rows, np.int64),
        given=np.zeros((n_rows, config.n_slots, LIMIT_KW + 1)),
        rates=np.zeros((n_rows, DEMAND_KW + 1)),
        peaks=np.zeros((n_rows, n_periods + 1, 2)),
        power_kw=np.zeros((n_rows, config.n_slots)),
        storage_kw=np.zeros((n_rows, config.n_slots)),
        battery=np.zeros((n_rows, storage.N_COLUMNS)),
        lenders=np.zeros((n_rows, config.n_evs, 2)),
        sums=np.zeros((n_rows, len(TERMS))),
    )
