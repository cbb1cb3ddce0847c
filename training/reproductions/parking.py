"""Table III of the paper on parking lots."""

import numpy as np
from matplotlib.figure import Figure

from baselines.episode import make_env, play
from baselines.parking.clairvoyant import StochasticLP
from baselines.policy import Greedy
from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_DAY
from ev_envs.parking.config import START_HOUR
from ev_envs.parking.motion import CYCLES
from training.reproductions.comparison import Comparison, compare_order, compare_values, paired_bars
from training.runtime.progress import progress_bar

PAPER = "Şengör, Erenoğlu, Erdinç, Taşçıkaraoğlu and Catalão, Table III"
_LOAD_FACTOR = {"base": 0.371, "1": 0.914, "2": 0.867, "3": 0.631, "4": 0.540, "5": 0.570, "6": 0.493}


def run(figure: Figure, quick: bool) -> list[Comparison]:
    """Each case's mean load factor over the eight drive cycles, which have the seeds 0 to 7."""
    bars, loads = figure.subplots(1, 2)
    ours, comparisons = {}, []
    with progress_bar() as bar:
        for case, paper in bar.track(_LOAD_FACTOR.items(), description="parking cases"):
            policy, days = Greedy() if case == "base" else StochasticLP(), []
            for seed, cycle in enumerate(list(CYCLES)[: 1 if quick else None]):
                options = {"case": 1 if case == "base" else int(case), "drive_cycle": cycle}
                steps = list(play(make_env("EVParkingLot-v0", policy, options), policy, seed))
                days.append(steps[-1].info["metrics"])
            ours[case], unserved = (
                float(np.mean([day[name] for day in days])) for name in ("load_factor", "unserved_kwh")
            )
            what = f"load factor, case {case} ({unserved:.1f} kWh unserved)"
            comparisons.append(compare_values(what, paper, ours[case], 0.09 if case in ("1", "2") else 0.05))
            if case in ("base", "1", "5"):
                edges = START_HOUR + np.arange(SLOTS_PER_DAY + 1) * SLOT_HOURS
                loads.stairs([step.info["power_kw"] for step in steps], edges, label=f"case {case}")
    paired_bars(bars, _LOAD_FACTOR, ours, "Load factor")
    loads.set(xlabel=f"Hour of the {cycle} day", ylabel="Region (kW)")
    loads.legend(frameon=False)
    return [*comparisons, compare_order("order of the cases", _LOAD_FACTOR, ours)]
