"""Speed and memory figures. `python -m benchmarks` prints them all."""
