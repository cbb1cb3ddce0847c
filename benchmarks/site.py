"""The site against ACN-Sim on a week of the Jet Propulsion Laboratory's records. The step rates are by CPU time.

`python -m benchmarks.site FILE` compares their results on the records of May to August 2019.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from baselines.episode import make_env, play
from baselines.policy import Greedy, Policy
from baselines.site.bound import bound
from baselines.site.mpc import MPC
from benchmarks.figures import Figure, seconds, timed
from benchmarks.pages import DOCS, Rows, as_markdown, write_tables
from benchmarks.peer import python_with
from ev_envs.site.view import SiteView

_ID = "EVChargingSite-v1"
_RECORDS = "acn/acn_jpl_2019-05-01_2019-08-31.csv.gz"
_WEEK = {
    "dates": "2019-07-08..2019-07-14",
    "n_evs": 52,
    "charger_kw": 32 * 208 / 1000,
    "knee_soc": 0.8,
    "session_need": "taken",
}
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
    """Under `greedy`, resets included; the median of three runs."""
    batch, action = getattr(env, "num_envs", 1), np.ones(env.action_space.shape)
    n_slots = env.unwrapped.simulation.config.n_slots

    def play_weeks() -> None:
        for _ in range(n_weeks):
            env.reset()
            for _ in range(n_slots):
                env.step(action)

    return n_weeks * n_slots * batch / float(np.median([timed(play_weeks).cpu for _ in range(3)]))


def differences(records: Path) -> Rows:
    """Ours from ACN-Sim's."""
    results = {
        "Uncontrolled, with no site limit": _play_both(records, Greedy(), None),
        "`mpc`'s schedule": _play_both(records, _NotingMPC(), 150),
    }
    return [
        {"Ours against ACN-Sim's": case}
        | {name.capitalize(): f"{ours[metric] / theirs[metric] - 1:+z.2%}" for metric, name in _COMPARED.items()}
        for case, (ours, theirs) in results.items()
    ]


def _speeds(records: Path) -> Iterator[Figure]:
    their_rate = float(np.median([_play_both(records, Greedy(), None)[1]["steps_per_second"] for _ in range(3)]))
    yield Figure("ACN-Sim 0.3.3, an uncontrolled week at JPL", their_rate, "steps/s")
    options: dict[str, Any] = {**_WEEK, "sessions": records, "site_limit_kw": None}
    rates = {"that week": _steps_a_second(gymnasium.make(_ID, **options), 20)}
    for size in _BATCHES:
        rates[f"batch of {size}"] = _steps_a_second(gymnasium.make_vec(_ID, size, n_threads=1, **options), 2)
    for name, rate in rates.items():
        yield Figure(f"`{_ID}`, {name}, one thread", rate, f"steps/s, {rate / their_rate:,.0f} x ACN-Sim")


def _mpc_week(task_id: str) -> Figure:
    env = make_env(task_id, policy := MPC())
    return Figure(f"A week of `mpc` on `{task_id}`", seconds(lambda: list(play(env, policy, 0))), "s")


def _bound_week(n_evs: int) -> Figure:
    """The battery and the site limit grow with the chargers."""
    env = make_env(_ID, Greedy(), {"n_evs": n_evs, "storage_kwh": 4 * n_evs, "site_limit_kw": 3 * n_evs})
    env.reset(seed=0)
    name = f"The bound of a week with a battery, {n_evs} chargers"
    return Figure(name, seconds(lambda: bound(env.config, env.scenario), 3 if n_evs < 100 else 1), "s")


def measure() -> Iterator[Figure]:
    yield from map(_mpc_week, ("EVChargingSite-v1", "EVChargingSite-Storage-v0"))
    yield from map(_bound_week, (52, 520))
    records = Path(os.environ.get("EV_ENVS_DATA_DIR", "."), _RECORDS)
    if records.exists():
        yield from _speeds(records)
    else:
        print(f"ACN-Sim is left out: {records} does not exist; set EV_ENVS_DATA_DIR", file=sys.stderr)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("give the file of JPL's records of May to August 2019")
    rows = differences(Path(sys.argv[1]))
    print(as_markdown(rows))
    write_tables({DOCS / "methods.md": {"acn-sim": rows}})
