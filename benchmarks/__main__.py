"""Print the speed figures: all of them, or those of the parts named."""

import sys

from benchmarks.figures import in_own_process, measure_part

PARTS = ("steps", "peer", "scale", "startup", "learning", "readers", "iet", "guangdong", "stations", "parking")


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"unknown part {min(unknown)!r}: choose from {', '.join(PARTS)}")
    print("| Case | Measured |\n|---|---|")
    for name in sys.argv[1:] or PARTS:
        print(*in_own_process(measure_part, name), sep="\n", flush=True)
