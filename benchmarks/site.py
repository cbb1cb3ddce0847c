"""`EVChargingSite-v0` against ACN-Sim on a week of the Jet Propulsion Laboratory's records. All times are CPU times.

`python -m benchmarks.site FILE` takes the records of May to August 2019, or else finds them under EV_ENVS_DATA_DIR.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from baselines.episode import make_env, play
from baselines.policy import Greedy, Policy
from baselines.site.mpc import MPC
from benchmarks.figures import Figure
from benchmarks.pages import as_markdown
from benchmarks.peer import python_with
from ev_envs.site.view import SiteView

_ID = "EVChargingSite-v0"
_RECORDS = "acn/acn_jpl_2019-05-01_2019-08-31.csv.gz"
_WEEK = {"dates": "2019-07-08..2019-07-14", "n_evs": 52, "charger_kw": 32 * 208 / 1000}
_PACKAGES = ("acnportal==0.3.3", "setuptools<80")  # it imports pkg_resources
_BATCHES = (64, 256)
_COMPARED = {"delivered_kwh": "delivered energy", "energy_cost": "energy cost", "peak_kw": "peak"}


class _NotingMPC(MPC):
    """Keeps the power that it asks of each charger in each slot."""

    def act(self, view: SiteView) -> np.ndarray:
        if view.slot == 0:
            self.schedule_kw: list[list[float]] = []
        action, vehicles = super().act(view), view.vehicles
        share = (action[vehicles.vehicle] + 1) / 2
        power_kw = np.zeros(action.size)
        power_kw[vehicles.vehicle] = vehicles.least_kw + share * (vehicles.most_kw - vehicles.least_kw)
        self.schedule_kw.append(power_kw.tolist())
        return action


def _play_both(records: Path, policy: Policy, limit_kw: float | None) -> tuple[dict[str, float], dict[str, float]]:
    """Our metrics, and ACN-Sim's for the same vehicles: uncontrolled for `greedy`, else with the policy's powers."""
    env = make_env(_ID, policy, {**_WEEK, "sessions": records, "site_limit_kw": limit_kw, "control": "vehicle"})
    config = env.config
    *_, last = play(env, policy, 0)
    stays = env.scenario.stays
    case = {
        "day": str(env.scenario.day),
        "n_chargers": config.n_evs,
        "n_slots": config.n_slots,
        "knee_soc": config.knee_soc,
        "battery_kwh": (stays.target_kwh / config.target_soc).tolist(),
        "schedule_kw": getattr(policy, "schedule_kw", None),
        **{name: field.tolist() for name, field in stays._asdict().items()},
    }
    program = Path(__file__).with_name("site_acnsim.py")
    command = [str(python_with("acnsim", _PACKAGES)), "-W", "ignore", "-I", str(program)]
    theirs = subprocess.run(command, input=json.dumps(case), stdout=subprocess.PIPE, text=True, check=True).stdout
    return last.info["metrics"], json.loads(theirs)


def _steps_a_second(env: Any, n_weeks: int) -> float:
    """Under `greedy`, resets included; the best of three runs."""
    batch, action = getattr(env, "num_envs", 1), np.ones(env.action_space.shape)
    n_slots, times = env.unwrapped.simulation.config.n_slots, []
    for _ in range(3):
        started = time.process_time()
        for _ in range(n_weeks):
            env.reset()
            for _ in range(n_slots):
                env.step(action)
        times.append(time.process_time() - started)
    return n_weeks * n_slots * batch / min(times)


def compare(records: Path) -> Iterator[Figure]:
    """The differences from ACN-Sim, and both speeds."""
    results = {
        "uncontrolled": _play_both(records, Greedy(), None),
        "`mpc`'s schedule": _play_both(records, _NotingMPC(), 150),
    }
    for case, (ours, theirs) in results.items():
        for metric, name in _COMPARED.items():
            unit = f"against ACN-Sim's {theirs[metric]:,.1f}: {ours[metric] / theirs[metric] - 1:+z.2%}"
            yield Figure(f"A week at JPL, {case}: {name}", ours[metric], unit)
    their_rate = results["uncontrolled"][1]["steps_per_second"]
    yield Figure("ACN-Sim 0.3.3, that week uncontrolled", their_rate, "steps/s")
    options: dict[str, Any] = {**_WEEK, "sessions": records, "site_limit_kw": None}
    rates = {"that week": _steps_a_second(gymnasium.make(_ID, **options), 20)}
    for size in _BATCHES:
        rates[f"batch of {size}"] = _steps_a_second(gymnasium.make_vec(_ID, size, **options), 2)
    for name, rate in rates.items():
        yield Figure(f"`{_ID}`, {name}", rate, f"steps/s, {rate / their_rate:,.0f} x ACN-Sim")


def measure(records: Path | None = None) -> Iterator[Figure]:
    env = make_env(_ID, policy := MPC())
    env.reset(seed=0)  # compiles
    started = time.process_time()
    list(play(env, policy, 0))
    yield Figure(f"A week of `mpc` on `{_ID}`", time.process_time() - started, "s")
    records = records or Path(os.environ.get("EV_ENVS_DATA_DIR", "."), _RECORDS)
    if records.exists():
        yield from compare(records)
    else:
        print(f"ACN-Sim is left out: {records} does not exist; set EV_ENVS_DATA_DIR", file=sys.stderr)


if __name__ == "__main__":
    print(as_markdown([figure.row() for figure in measure(Path(sys.argv[1]) if sys.argv[1:] else None)]))
