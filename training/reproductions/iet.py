"""Table II, the relaxed bound and Figs. 6 and 7 of the paper on trading aggregators, and where its gains could be."""

import dataclasses
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import baselines
from baselines.episode import make_env, play
from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_HOUR
from ev_envs.iet.scenario import Scenario
from training.commands.evaluate import evaluate
from training.reproductions.comparison import Comparison, compare_order, compare_values, paired_bars
from training.reproductions.iet_gains import PRINTED_BATTERIES, Study

PAPER = "Yu, Lin, Lam and Li, Table II and Figs. 6 and 7"
_ID = "EVAggIET-v0"
_PROFIT = {"greedy": 75_679, "plan": 109_751, "no-trade": 110_270, "no-lmp": 118_534, "mpc": 134_295, "bound": 139_358}
_RATIOS = (("plan", "greedy"), ("no-trade", "plan"), ("no-lmp", "plan"), ("mpc", "no-trade"), ("mpc", "no-lmp"))
_WITHIN = 0.05  # of a ratio
_WATCHED_BUSES = (44, 59, 72, 98)  # of Fig. 7, counted from 1
_FAR_BUS = 59


class Trace(NamedTuple):
    """One policy's episode of seed 0."""

    scenario: Scenario
    power_kw: np.ndarray  # [slot, aggregator]

    @property
    def hours(self) -> np.ndarray:
        return np.arange(len(self.power_kw)) * SLOT_HOURS


def run(figure: Figure, quick: bool) -> list[Comparison]:
    """Table II as means over seeds 0 to 4, the figures for seed 0, and the rest on smaller, weighted fleets."""
    figure.set_size_inches(13, 11)
    top, middle, bottom = figure.subfigures(3, 1, squeeze=False)[:, 0]
    table_axes, load_axes = top.subplots(1, 2)
    trading_axes, fleet_axes = bottom.subplots(1, 2)
    traces = {name: _trace(name, quick) for name in ("greedy", "mpc")}
    gains = Study(n_evs=100, n_slots=24, n_seeds=1) if quick else Study(n_evs=1000, n_slots=288, n_seeds=3)
    relaxed = Study(n_evs=20, n_slots=12, n_seeds=1) if quick else Study(n_evs=100, n_slots=288, n_seeds=2)
    return [
        *_table_ii(table_axes, quick),
        _relaxed_bound(relaxed),
        _figure_6(load_axes, traces["mpc"]),
        *_figure_7(list(middle.subplots(1, len(_WATCHED_BUSES), sharey=True)), traces),
        *_gain_from_trading(trading_axes, gains),
        *_gain_from_iteration(fleet_axes, gains),
    ]


def _table_ii(axes: Axes, quick: bool) -> list[Comparison]:
    rows = evaluate(_ID, list(_PROFIT), episodes=1 if quick else 5, quick=quick, progress=True)
    ours = rows.groupby("policy").profit.mean().to_dict()
    paired_bars(axes, _PROFIT, ours, "Table II: profit ($)")
    return [
        *(compare_values(f"{name}, $", paper, ours[name], 0.1 * paper, ",.0f") for name, paper in _PROFIT.items()),
        *(compare_values(f"{a} / {b}", _PROFIT[a] / _PROFIT[b], ours[a] / ours[b], _WITHIN) for a, b in _RATIOS),
        compare_order("order", _PROFIT, ours),
    ]


def _relaxed_bound(study: Study) -> Comparison:
    paper, ours = _PROFIT["bound"] / _PROFIT["mpc"], study.relaxed_over_mpc()
    what = f"24-slot relaxed bound / mpc, {study.n_evs} EVs"
    return Comparison(what, f"{paper:.3f}", f"{ours:.3f}", bool(1 <= ours <= paper), "from 1 to the paper's")


def _trace(name: str, quick: bool) -> Trace:
    suite = baselines.suite(_ID)
    policy = suite.policies[name]()
    env = make_env(_ID, policy, suite.quick_options if quick else {})
    power_kw = np.array([step.info["aggregator_power_kw"] for step in play(env, policy, 0)])
    return Trace(env.scenario, power_kw)


def _figure_6(axes: Axes, trace: Trace) -> Comparison:
    power_mw = trace.power_kw.sum(axis=1) / 1000
    price_per_mwh = 1000 * trace.scenario.real_time_price.mean(axis=1)
    axes.fill_between(trace.hours, power_mw, step="post", linewidth=0)
    axes.set(title="Fig. 6", xlabel="Hour", ylabel="Net power of all fleets under mpc (MW)")
    prices = axes.twinx()
    prices.step(trace.hours, price_per_mwh, where="post", color="black", linewidth=1)
    prices.set_ylabel("Mean price, in black ($/MWh)")
    correlation = np.corrcoef(power_mw, price_per_mwh)[0, 1]
    return Comparison(
        "Fig. 6: correlation of power and price", "negative", f"{correlation:.2f}", bool(correlation < 0), "below 0"
    )


def congestion_ratio(scenario: Scenario, power_kw: np.ndarray, buses: tuple[int, ...]) -> np.ndarray:
    """[slot, bus]: what the aggregators add to the congestion term of (19), over the mean price. Buses count from 1.

    That term is the bus's LMP less the mean LMP of all the load.
    """
    grid = scenario.grid
    probes = grid.factors[:, np.array(buses) - 1].T.copy()
    probes[:, 0] = 0.0  # so that they draw no price from the power balance
    network = grid.network._replace(aggregator_factors=np.vstack([grid.network.aggregator_factors, probes]))
    probed = dataclasses.replace(grid, network=network)
    power_kw = np.pad(power_kw, ((0, 0), (0, len(buses))))
    change = probed.lmp_per_kwh(scenario.base_load, power_kw) - probed.lmp_per_kwh(scenario.base_load, 0 * power_kw)
    return change[:, -len(buses) :] / scenario.real_time_price.mean(axis=1, keepdims=True)


def _figure_7(panels: list[Axes], traces: dict[str, Trace]) -> list[Comparison]:
    peaks = {}
    for name, trace in traces.items():
        percent = 100 * congestion_ratio(trace.scenario, trace.power_kw, _WATCHED_BUSES)
        peaks[name] = dict(zip(_WATCHED_BUSES, np.abs(percent).max(axis=0), strict=True))
        for axes, bus, changes in zip(panels, _WATCHED_BUSES, percent.T, strict=True):
            axes.plot(trace.hours, changes, label=name, linewidth=1, color="C0" if name == "mpc" else "C1")
            axes.set(title=f"Fig. 7, bus {bus}", xlabel="Hour")
    panels[0].set_ylabel("Congestion LMP ratio (%)")
    panels[-1].legend(frameon=False)
    mpc, greedy = (max(peaks[name].values()) for name in ("mpc", "greedy"))
    # The vehicles that are plugged in at midnight all start at once, which says nothing of a policy.
    mpc_mw, greedy_mw = (traces[name].power_kw[SLOTS_PER_HOUR:].sum(axis=1).max() / 1000 for name in ("mpc", "greedy"))
    ratios = f"mpc {mpc:.1f}% (peak {mpc_mw:.0f} MW), greedy {greedy:.1f}% ({greedy_mw:.0f} MW after the first hour)"
    by_bus = ", ".join(f"{bus}: {peak:.1f}%" for bus, peak in peaks["mpc"].items())
    far_is_least = min(peaks["mpc"], key=peaks["mpc"].__getitem__) == _FAR_BUS
    return [
        Comparison(
            "Fig. 7: highest ratio",
            "mpc < greedy",
            ratios,
            bool(mpc < greedy),
            "same order",
        ),
        Comparison("Fig. 7: mpc's highest, by bus", f"least at {_FAR_BUS}", by_bus, far_is_least, "same bus"),
    ]


def _gain_from_trading(axes: Axes, study: Study) -> list[Comparison]:
    cases = {
        "defaults": study.trading({}),
        "sell_ratio 0.4": study.trading({"sell_ratio": 0.4}),
        "sell_ratio 0": study.trading({"sell_ratio": 0}),
        "nodes +/-80%": study.trading({}, node_spread=0.8),
        "no losses": study.trading(PRINTED_BATTERIES),
    }
    books = {"mpc": "mpc", "unbalanced_2": "unbalanced by (2)", "unbalanced_20": "unbalanced by (20)"}
    paper = _PROFIT["mpc"] / _PROFIT["no-trade"]
    rows = []
    for place, (field, label) in enumerate(books.items()):
        ratios = {case: getattr(profits, field) / profits.no_trade for case, profits in cases.items()}
        axes.bar(
            np.arange(len(cases)) + 0.27 * (place - 1), 100 * (np.array(list(ratios.values())) - 1), 0.27, label=label
        )
        rows += [
            compare_values(f"what if {case}: {label} / no-trade", paper, ours, _WITHIN) for case, ours in ratios.items()
        ]
    axes.axhline(100 * (paper - 1), color="0.4", linestyle="--", label="paper")
    axes.set_xticks(np.arange(len(cases)), list(cases))
    axes.set(title="The gain from trading", ylabel="Profit above no-trade (%)")
    axes.legend(frameon=False, fontsize=8)
    return rows


def _gain_from_iteration(axes: Axes, study: Study) -> list[Comparison]:
    fleets = (1, 1.5, 1.7, 2, 3)
    no_lmp, mpc = np.array([study.congestion(times) for times in fleets]).T
    axes.plot(fleets, mpc / 1000, "o-", label="mpc")
    axes.plot(fleets, no_lmp / 1000, "o-", label="no-lmp")
    axes.set(title="The gain from LMP iteration", xlabel="Times the paper's fleet", ylabel="Profit (thousand $)")
    axes.legend(frameon=False)
    paper = _PROFIT["mpc"] / _PROFIT["no-lmp"]
    return [
        Comparison(
            f"what if {times:g} x the fleet: mpc and no-lmp, $",
            f"{_PROFIT['mpc']:,} and {_PROFIT['no-lmp']:,}",
            f"{with_iteration:,.0f} and {without:,.0f}",
            bool(without > 0 and abs(with_iteration / without - paper) <= _WITHIN),
            f"ratio within {_WITHIN:.3f}",
        )
        for times, with_iteration, without in zip(fleets, mpc, no_lmp, strict=True)
    ]
