"""Print the speed figures: all of them, or those of the parts named."""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor

from benchmarks.figures import measure_part

PARTS = ("steps", "iet", "guangdong", "stations", "parking")


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"unknown part {min(unknown)!r}: choose from {', '.join(PARTS)}")
    print("| Case | Measured |\n|---|---|")
    for name in sys.argv[1:] or PARTS:
        # A process each, so that a part's memory is its own.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            for line in pool.submit(measure_part, name).result():
                print(line, flush=True)
