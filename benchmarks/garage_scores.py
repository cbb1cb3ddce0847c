"""Score the site's policies on the seeded garages, and sweep their batteries and connections.

`python -m benchmarks.garage_scores report` writes its tables to the manual, and `choose` only prints them.
"""

import argparse
import itertools
from typing import Any

import numpy as np
import pandas as pd

import baselines
from baselines.episode import make_env, run_episode
from benchmarks.garages import N_DAYS, PARTS, Garage, garage
from benchmarks.pages import DOCS, Rows, as_markdown, write_tables
from training.commands.savings import sweep_savings
from training.evaluation.sweeps import Sweep
from training.report.savings import totals_of

_ID = "EVChargingSite-v1"
_SUITE = baselines.suite(_ID)
_BATTERY_SHARES = (0.0, 0.15, 0.3)  # of a mean day's charging
_CONNECTION_SHARES = (1.25, 1.6, 2.5)  # of the bound's peak


def play(garage: Garage) -> pd.DataFrame:
    """The metrics and the score of each policy and of the bound."""
    metrics = {}
    for name in ("greedy", "llf", "cap", "mpc"):
        env = make_env(_ID, policy := _SUITE.policies[name](), garage.options)
        metrics[name] = run_episode(env, policy, 0).metrics
    table = pd.DataFrame(metrics | {"bound": _SUITE.bound(env.config, env.scenario).metrics}).T
    return table.assign(
        score=(table.profit - table.profit["greedy"]) / (table.profit["bound"] - table.profit["greedy"])
    )


def sweep(garage: Garage, option: str, values: list[float]) -> pd.DataFrame:
    """What `ev-envs savings --sweep` finds: a row for each policy and value."""
    options: dict[str, Any] = {name: value for name, value in garage.options.items() if name not in (option, "n_days")}
    found = sweep_savings(options.pop("sessions"), "mpc", options, [Sweep.of({option: values}, {})])
    return pd.concat({case[0]: totals_of(savings) for case, savings in found.items()}).swaplevel()


def _highest_rise(costs: pd.Series) -> str:
    """From any value to a larger one."""
    return f"{max(larger / smaller - 1 for smaller, larger in itertools.combinations(costs, 2)):+z.1%}"


def _rows(garage: Garage, with_sweeps: bool) -> tuple[dict[str, str], dict[str, str]]:
    played = play(garage)
    scores = {"Garage": f"{garage.number}: {garage.traits}"}
    scores |= {f"`{name}`": f"{played.score[name]:z.2f}" for name in ("llf", "cap", "mpc")}
    scores["Missing kWh, at once and `mpc`"] = "{:z.0f}, {:z.0f}".format(*played.unserved_kwh[["greedy", "mpc"]])
    swept = {"Garage": str(garage.number)}
    if with_sweeps:
        daily_kwh = played.delivered_kwh["greedy"] / N_DAYS
        batteries = sweep(garage, "storage_kwh", np.rint(np.multiply(_BATTERY_SHARES, daily_kwh)).tolist())
        limits_kw = np.rint(np.multiply(_CONNECTION_SHARES, played.peak_kw["bound"])).tolist()
        connections = sweep(garage, "site_limit_kw", limits_kw)
        swept["Highest rise with a larger battery"] = _highest_rise(batteries.loc["mpc"].eval("bill + buyback_cost"))
        swept["With a larger connection"] = _highest_rise(
            connections.loc["mpc"].eval("bill + buyback_cost + unserved_cost")
        )
        for name, label in (("greedy", "Drivers short at each connection, at once"), ("mpc", "With `mpc`")):
            swept[label] = ", ".join(f"{count:.0f}" for count in connections.loc[name].drivers_short)
    print(*scores.values(), *list(swept.values())[1:], sep=" | ", flush=True)
    return scores, swept


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.garage_scores", description=__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--no-sweeps", action="store_true", help="only the scores, in a sixth of the time")
    arguments = parser.parse_args()
    rows = [_rows(garage(number), not arguments.no_sweeps) for number in PARTS[arguments.part]]
    all_scores, all_swept = zip(*rows, strict=True)
    tables: dict[str, Rows] = {"garages": all_scores} | ({} if arguments.no_sweeps else {"garage-sweeps": all_swept})
    print("", *map(as_markdown, tables.values()), sep="\n\n")
    if arguments.part == "report":
        write_tables({DOCS / "garages.md": tables})
