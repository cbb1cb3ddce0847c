"""EV2Gym, installed from PyPI in a venv of its own, against `EVAggIET-v0` with as many vehicles."""

import statistics
import subprocess
import sys
import tempfile
import venv
from collections.abc import Iterator, Sequence
from pathlib import Path

import gymnasium

from benchmarks.figures import Figure, in_turns
from benchmarks.steps import Player

# It imports more than it declares, and pkg_resources.
_PACKAGES = ("ev2gym==2.0.0", "setuptools<80", "pandapower", "numba", "psutil", "multicopula")

_PROGRAM = """
import os, sys, sysconfig, time, numpy, yaml
os.chdir(sysconfig.get_path("purelib"))  # it reads its data relative to site-packages
from ev2gym.models.ev2gym_env import EV2Gym
with open("ev2gym/example_config_files/V2GProfitMax.yaml") as file:
    config = yaml.safe_load(file) | {"number_of_charging_stations": int(sys.argv[1])}
with open(sys.argv[2], "w") as file:
    yaml.safe_dump(config, file)
env, rng = EV2Gym(config_file=sys.argv[2], seed=0), numpy.random.default_rng(0)
started, steps, done = time.perf_counter(), 0, False
env.reset(seed=0)
while not done:
    done = env.step(rng.uniform(-1, 1, env.action_space.shape))[2]
    steps += 1
print(steps / (time.perf_counter() - started))
"""


def python_with(name: str, packages: Sequence[str]) -> Path:
    """The Python of a peer's own venv, which the first call makes."""
    folder = Path(__file__).parents[1] / f".venv-{name}"
    python, stamp = folder / "bin" / "python", folder / "installed"
    if not stamp.exists():
        venv.create(folder, with_pip=True, symlinks=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *packages], check=True, stdout=sys.stderr)
        stamp.touch()
    return python


def measure() -> Iterator[Figure]:
    python = python_with("ev2gym", _PACKAGES)
    for size in (200, 2000):
        with tempfile.TemporaryDirectory() as folder:
            command = [str(python), "-W", "ignore", "-c", _PROGRAM, str(size), f"{folder}/config.yaml"]
            theirs = float(subprocess.check_output(command, text=True).split()[-1])
        player = Player(gymnasium.make("ev_envs:EVAggIET-v0", n_evs=size), 2880)
        ours = statistics.median(player.rates(in_turns({size: player})[size]))
        yield Figure(f"EV2Gym 2.0.0, {size:,} ports", theirs, "steps/s")
        yield Figure(f"`EVAggIET-v0`, {size:,} EVs", ours, f"steps/s, {ours / theirs:,.0f} x EV2Gym")
