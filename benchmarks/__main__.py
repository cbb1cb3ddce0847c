"""Measure the speed, and write the tables of `docs/speed.md`: all of them, or those of the parts named."""

import sys
from pathlib import Path

import gymnasium

from benchmarks.figures import in_own_process, measure_part
from benchmarks.pages import DOCS, as_markdown, write_tables
from ev_envs import ENV_IDS

_GENERAL = ("steps", "batches", "peer", "cores", "startup", "scale", "learning", "decisions", "readers")
_PROBLEMS = dict.fromkeys(str(gymnasium.spec(env_id).entry_point).split(".")[1] for env_id in ENV_IDS)
PARTS = (*_GENERAL, *(problem for problem in _PROBLEMS if Path(__file__).with_name(f"{problem}.py").exists()))


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"unknown part {min(unknown)!r}: choose from {', '.join(PARTS)}")
    for name in sys.argv[1:] or PARTS:
        rows = in_own_process(measure_part, name)
        print(as_markdown(rows), end="\n\n", flush=True)
        write_tables({DOCS / "speed.md": {name: rows}})
