"""Totals that every problem reports."""

import numpy as np


def load_metrics(power_kw: np.ndarray) -> dict[str, float]:
    """`peak_kw` and `load_factor` (mean over peak; 0 if nothing was drawn) of a power for each slot."""
    peak_kw = max(float(power_kw.max()), 0.0)
    return {
        "peak_kw": peak_kw,
        "load_factor": float(power_kw.sum()) / power_kw.size / peak_kw if peak_kw else 0.0,
    }
