"""`python -m benchmarks.site_checks URDB.json` holds a year's bill to NREL's PySAM, and the ageing to BLAST-Lite.

It needs `pip install nrel-pysam`. The file is one tariff of OpenEI's Utility Rate Database.
"""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_DAY
from ev_envs.site import storage, wear
from training.commands.savings import find_savings

BLAST_LITE_LOSSES = {(0.5, 0.5): 0.0239, (0.9, 0.9): 0.0402, (0.3, 0.8): 0.104}
"""By the lowest and the highest state of charge of a day: what `Nmc111_Gr_Sanyo2Ah_Battery` of BLAST-Lite 1.1.1 loses
in 365 days at 25 degrees Celsius."""

_YEAR, _ZONE = 2018, "-08:00"  # PySAM's year starts on a Monday, and has no summer time


def year_of_ageing(low_soc: float, high_soc: float) -> float:
    """The share of its capacity that the site's battery loses in a year of one even cycle a day."""
    limits = storage.Storage(
        least_kwh=0.0, start_kwh=high_soc, most_kwh=1.0, power_kw=1.0, efficiency=1.0, replacement_cost=1.0
    )
    battery = np.zeros(storage.N_COLUMNS)
    battery[storage.STORED_KWH] = high_soc
    half_day = SLOTS_PER_DAY // 2
    power_kw = (high_soc - low_soc) / (half_day * SLOT_HOURS)
    for slot in range(365 * SLOTS_PER_DAY):
        storage.run_storage(limits, battery, slot, -power_kw if slot % SLOTS_PER_DAY < half_day else power_kw)
    return wear.capacity_loss(battery[storage.RESTING_DAMAGE], battery[storage.CYCLING_DAMAGE])


def year_of_bills(tariff: Path) -> pd.DataFrame:
    """Each month's charges by `ev-envs savings` and by PySAM, for a random building and 20 vehicles a day."""
    rng = np.random.default_rng(0)
    slots = pd.date_range(str(_YEAR), periods=365 * SLOTS_PER_DAY, freq="15min", tz=_ZONE)
    building = pd.DataFrame({"load": rng.gamma(8, 12, slots.size)}, slots)
    arrival = slots[::SLOTS_PER_DAY].repeat(20) + pd.to_timedelta(rng.uniform(6, 14, 365 * 20), "h")
    records = pd.DataFrame({"arrival": arrival, "departure": arrival + pd.Timedelta(hours=8), "energy_kwh": 15.0})
    savings = find_savings(records, "llf", {"tariff": tariff, "base_load": building})
    ours = savings.bills[savings.bills.policy == "llf"][["energy_cost", "demand_charge", "fixed_charge", "bill"]]
    theirs = _pysam_bills(json.loads(tariff.read_text(encoding="utf-8")), savings.import_kw["llf"].tolist())
    return pd.concat({"ev-envs": ours.reset_index(drop=True), "PySAM": theirs}, axis=1)


def _pysam_bills(document: Any, import_kw: list[float]) -> pd.DataFrame:
    from PySAM import Utilityrate5
    from PySAM.UtilityRateTools import URDBv8_to_ElectricityRates

    (rate,) = document.get("items", [document]) if isinstance(document, dict) else document
    model = Utilityrate5.new()
    model.ElectricityRates.assign(URDBv8_to_ElectricityRates(rate) | {"rate_escalation": [0]})
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign({"gen": [0] * len(import_kw), "degradation": [0]})
    model.Load.load = import_kw
    model.execute()
    results = model.Outputs
    return pd.DataFrame(
        {
            "energy_cost": results.year1_monthly_ec_charge_with_system,
            "demand_charge": np.add(
                results.year1_monthly_dc_fixed_with_system, results.year1_monthly_dc_tou_with_system
            ),
            "fixed_charge": results.year1_monthly_fixed_with_system,
            "bill": results.year1_monthly_utility_bill_w_sys,
        }
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.site_checks", description=__doc__)
    parser.add_argument("tariff", type=Path)
    print(year_of_bills(parser.parse_args().tariff).sum().unstack().T.to_string(float_format="{:,.3f}".format))
    for (low, high), loss in BLAST_LITE_LOSSES.items():
        print(f"A year from {low:.0%} to {high:.0%}: {year_of_ageing(low, high):.2%} lost, in BLAST-Lite {loss:.2%}")
