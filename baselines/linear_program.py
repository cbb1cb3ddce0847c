"""An LP handed to HiGHS as a matrix. For the small plans of an online policy, cvxpy takes longer than the solver."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Solution(NamedTuple):
    """An optimum."""

    cost: float
    values: np.ndarray  # by variable


class LinearProgram:
    """A cost to minimise, gathered block by block. Variables and rows are named by their numbers."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._n_variables = self._n_rows = 0
        self._variables: list[np.ndarray] = []
        self._rows: list[np.ndarray] = []
        self._entries: list[tuple[np.ndarray, ...]] = []

    def add_variables(self, cost: ArrayLike, least: ArrayLike = 0.0, most: ArrayLike = np.inf) -> np.ndarray:
        """New variables, one for each entry of `cost`; returns their numbers."""
        self._variables.append(_table(cost, least, most))
        self._n_variables += np.size(cost)
        return np.arange(self._n_variables - np.size(cost), self._n_variables)

    def add_rows(self, most: ArrayLike, least: ArrayLike = -np.inf) -> np.ndarray:
        """New sums that must lie within these limits, one for each entry of `most`; returns their numbers."""
        self._rows.append(_table(most, least))
        self._n_rows += np.size(most)
        return np.arange(self._n_rows - np.size(most), self._n_rows)

    def put(self, rows: np.ndarray, variables: np.ndarray | int, weights: ArrayLike = 1.0) -> None:
        """Add to each of `rows` its variable times its weight. A row takes each variable once at most."""
        self._entries.append((rows, np.full(rows.size, variables), np.full(rows.size, weights, float)))

    def solve(self, fixed_cost: float = 0.0, **options: Any) -> Solution:
        """`options` are those of HiGHS."""
        import highspy  # slow to import

        solver = highspy.Highs()
        solver.silent()
        for option, value in options.items():
            solver.setOptionValue(option, value)
        starts, rows, weights = self._by_variable()
        row_most, row_least = np.hstack(self._rows)
        sizes = (self._n_variables, self._n_rows, weights.size)
        kind = (int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize))
        limits = (*np.hstack(self._variables), row_least, row_most)
        is_whole = np.zeros(self._n_variables, np.int32)
        solver.passModel(*sizes, *kind, fixed_cost, *limits, starts, rows, weights, is_whole)
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:  # the simplex method stalls on a rare LP
            solver.clearSolver()
            solver.resetOptions()
            solver.silent()
            solver.setOptionValue("solver", "ipm")
            solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError(f"HiGHS ended {self._name} as {solver.getModelStatus().name}")
        return Solution(solver.getObjectiveValue(), np.array(solver.getSolution().col_value))

    def _by_variable(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The matrix in compressed columns: where each variable's entries start, and each entry's row and weight."""
        rows, variables, weights = map(np.concatenate, zip(*self._entries, strict=True))
        order = np.argsort(variables * self._n_rows + rows, kind="stable")
        starts = np.searchsorted(variables[order], np.arange(self._n_variables))
        return starts.astype(np.int32), rows[order].astype(np.int32), weights[order]


def _table(first: ArrayLike, *others: ArrayLike) -> np.ndarray:
    """A row for each argument, as long as the first."""
    table = np.empty((1 + len(others), np.size(first)))
    for row, values in zip(table, (first, *others), strict=True):
        row[:] = values
    return table
