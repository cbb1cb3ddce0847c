"""Table II and Fig. 6 of the paper on trading aggregators."""

import numpy as np
from matplotlib.figure import Figure

import baselines
from baselines.episode import make_env, play
from ev_envs.core.stays import SLOT_HOURS
from training.evaluation import evaluate
from training.reproductions.comparison import Comparison, compare_order, compare_values, paired_bars

PAPER = "Yu, Lin, Lam and Li, Table II"
_ID = "EVAggIET-v0"
_PROFIT = {"greedy": 75_679, "plan": 109_751, "no-trade": 110_270, "no-lmp": 118_534, "mpc": 134_295, "bound": 139_358}
_RATIOS = (("plan", "greedy"), ("no-trade", "plan"), ("no-lmp", "plan"), ("mpc", "no-trade"), ("bound", "mpc"))


def run(figure: Figure, quick: bool) -> list[Comparison]:
    """The five modes and the bound, as means over seeds 0 to 4."""
    rows = evaluate(_ID, list(_PROFIT), episodes=1 if quick else 5, quick=quick, progress=True)
    ours = rows.groupby("policy").profit.mean().to_dict()
    bars, loads = figure.subplots(1, 2)
    paired_bars(bars, _PROFIT, ours, "Profit ($)")
    suite = baselines.suite(_ID)
    for name in ("greedy", "mpc"):
        policy = suite.policies[name]()
        env = make_env(_ID, policy, suite.quick_options if quick else {})
        power_mw = [step.info["power_kw"] / 1000 for step in play(env, policy, 0)]
        loads.plot(np.arange(len(power_mw)) * SLOT_HOURS, power_mw, label=name, linewidth=1)
    loads.set(xlabel="Hour of seed 0", ylabel="Net power of all fleets (MW)")
    loads.legend(frameon=False)
    return [
        *(compare_values(f"{name}, $", paper, ours[name], 0.1 * paper, ",.0f") for name, paper in _PROFIT.items()),
        *(compare_values(f"{a} / {b}", _PROFIT[a] / _PROFIT[b], ours[a] / ours[b], 0.05) for a, b in _RATIOS),
        compare_order("order", _PROFIT, ours),
    ]
