"""Intervals for episodes of several days that share some of their days.

Two such episodes are taken to be alike by the share of their days that they have in common.
"""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import stats

_LEAST_INDEPENDENT = 1.5  # with less, nearly every episode has the same days


class Overlap(NamedTuple):
    """Of one id's episodes. Those with the same first day count as one, with their number as its weight."""

    day_of_seed: pd.Series  # a place among the different first days
    weights: np.ndarray  # [day], adding up to 1
    likeness: np.ndarray  # [day, day]

    @classmethod
    def of(cls, episodes: pd.DataFrame) -> Self | None:
        """`None` if no two episodes of different first days share a day."""
        if not {"day", "n_days"} <= set(episodes) or episodes.day.isna().any() or episodes.n_days.isna().all():
            return None
        first_days = episodes.groupby("seed").day.first()
        days, places, counts = np.unique(first_days.to_numpy("datetime64[D]"), return_inverse=True, return_counts=True)
        days_apart = np.abs(days[:, None] - days).astype(int)
        likeness = np.maximum(1 - days_apart / episodes.n_days.max(), 0)
        if np.count_nonzero(likeness) == days.size:
            return None
        return cls(pd.Series(places, first_days.index), counts / counts.sum(), likeness)

    @property
    def n_independent(self) -> float:
        """So many episodes without a common day would tell the mean as well."""
        return float(1 / (self.weights @ self.likeness @ self.weights))

    def interval(self, values: pd.Series) -> tuple[float, float]:
        """The mean's 95% interval by Student's t, with Satterthwaite's degrees of freedom. `values` are by seed."""
        if self.n_independent < _LEAST_INDEPENDENT:
            return np.nan, np.nan
        by_day = values.groupby(self.day_of_seed).mean().to_numpy()
        mean = self.weights @ by_day
        # Episodes that share days also share their distance from the truth, so they spread less than they should.
        variance = self.weights @ (by_day - mean) ** 2 / (1 - 1 / self.n_independent)
        centring = np.sqrt(self.weights)[:, None] * (np.eye(by_day.size) - self.weights)
        of_deviations = centring @ self.likeness @ centring.T
        freedom = np.trace(of_deviations) ** 2 / (of_deviations**2).sum()
        margin = stats.t.ppf(0.975, freedom) * np.sqrt(variance / self.n_independent)
        return float(mean - margin), float(mean + margin)
