"""Train, play and store the agents of the results page. Runs are kept in `results/agents`, and go on from there."""

import argparse
from pathlib import Path

from benchmarks.agents.methods import METHODS, method_of
from benchmarks.agents.page import write_pages
from benchmarks.agents.runs import run_folders, train_run
from benchmarks.agents.storing import store
from ev_envs.tasks import find_tasks

_WORK = Path("results/agents")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.agents", description=__doc__)
    parser.add_argument("tasks", nargs="*", help="ids and groups; by default every task")
    parser.add_argument("--method", action="append", choices=METHODS, help="only these; the others keep their rows")
    arguments = parser.parse_args()
    for task_id in find_tasks(arguments.tasks):
        every = run_folders(_WORK, task_id)
        folders = {name: folder for name, folder in every.items() if method_of(name) in (arguments.method or METHODS)}
        for name, folder in folders.items():
            train_run(task_id, name, folder)
        if folders:
            store(task_id, folders)
    write_pages()
