"""Train, play and store the agents of the results page. Runs are kept in `results/agents`, and go on from there."""

import argparse

from benchmarks.agents.methods import METHODS, SEEDED_METHODS
from benchmarks.agents.page import write_pages
from benchmarks.agents.runs import run_folders, train_runs
from benchmarks.agents.storing import store
from benchmarks.agents.untrained import store_untrained
from ev_envs.tasks import find_tasks

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.agents", description=__doc__)
    parser.add_argument("tasks", nargs="*", help="ids and groups; by default every task")
    parser.add_argument("--method", action="append", choices=METHODS, help="only these; the others keep their rows")
    arguments = parser.parse_args()
    for task_id in find_tasks(arguments.tasks):
        for method in arguments.method or METHODS:
            if run_folders(task_id, method):
                train_runs(task_id, method)
                store(task_id, method)
            if method in SEEDED_METHODS:
                store_untrained(task_id, method)
    write_pages()
