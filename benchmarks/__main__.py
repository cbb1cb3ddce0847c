"""Measure the speed, and write the tables of `docs/speed.md`: all of them, or those of the parts named."""

import sys

from benchmarks.figures import in_own_process, measure_part
from benchmarks.pages import DOCS, as_markdown, write_tables

PARTS = ("steps", "peer", "cores", "startup", "scale", "learning", "readers")
METHODS = ("iet", "guangdong", "stations", "parking", "site", "feeder")


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - {*PARTS, *METHODS}:
        sys.exit(f"unknown part {min(unknown)!r}: choose from {', '.join(PARTS + METHODS)}")
    for name in sys.argv[1:] or PARTS + METHODS:
        rows = in_own_process(measure_part, name)
        print(as_markdown(rows), end="\n\n", flush=True)
        write_tables({DOCS / "speed.md": {name: rows}})
