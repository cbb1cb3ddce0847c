"""Write a release's fixture into a new folder. `make released COMMIT=...` runs this in a copy of that commit."""

import contextlib
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
from training.runs import read_run

import training
from tests.released import episodes, folders, interface
from training.learning import train
from training.learning.stages import Stage


def record(fixture):
    """The interface, the episodes, stopped runs with the weights that they go on to, and a results folder."""
    fixture.mkdir()
    os.chdir(fixture)
    _write_lines("code.json", interface.describe_code())
    _write_lines("commands.json", interface.describe_commands())
    played = {name: episodes.play(*case) for name, case in episodes.cases().items()}
    arrays = {f"{name}/{what}": array for name, own in played.items() for what, array in own.items()}
    np.savez_compressed("episodes.npz", **arrays)
    np.savez("final_weights.npz", **{algo: _record_run(algo) for algo in folders.RUNS})
    _record_results()
    for extra in [*Path().rglob("tensorboard"), *Path().rglob("__pycache__")]:
        shutil.rmtree(extra)
    for lock in Path().rglob(".lock"):
        lock.unlink()


def _write_lines(path, entries):
    lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items()]
    Path(path).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def _record_run(algo):
    env_id, options, hyperparameters = folders.RUNS[algo]
    settings = {"algo": algo, "steps": folders.RUN_STEPS, "options": options, "hyperparameters": hyperparameters}
    run_stage = Stage.__call__

    def first_stage_only(stage):
        if stage.checkpoint:
            raise KeyboardInterrupt
        return run_stage(stage)

    with mock.patch.object(Stage, "__call__", first_stage_only), contextlib.suppress(KeyboardInterrupt):
        train(env_id, f"runs/{algo}", **settings)
    with tempfile.TemporaryDirectory() as unbroken:
        train(env_id, unbroken, **settings)
        return read_run(Path(unbroken))[1].layers[0][0]


def _record_results():
    folders.write_users_files()
    for env_id, (policies, options) in folders.EVALUATIONS.items():
        training.evaluate(env_id, policies, episodes=folders.EPISODES, options=options, out="evaluation")
    for name in ("report.html", "curves.png", "table.md", "table.tex", "summary.csv"):  # written anew at each use
        Path("evaluation", name).unlink()
    for name in ("released_policy.py", "records.csv"):
        Path(name).unlink()


if __name__ == "__main__":
    record(Path(sys.argv[1]).absolute())
