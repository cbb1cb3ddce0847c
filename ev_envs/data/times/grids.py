"""From values at a file's own times to values for intervals of one length."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ev_envs.data.findings import Findings
from ev_envs.data.formats.archives import MAX_CELLS
from ev_envs.data.times.clocks import HOUR

_SHORTEST = 300  # seconds of an interval
_LONGEST_UNEVEN = 900  # among longer intervals, a time far off the grid is more likely a mistake than a dispatch
_DRIFT = 60  # seconds by which a meter's clock may miss the grid
_COARSER_STEPS = (900, 1800, 3600)
_RUN = 12
_LEAST_COVER = 0.9  # of an interval that uneven values must span


def on_even_grid(
    frame: pd.DataFrame, has_row: np.ndarray, are_ends: bool, findings: Findings, place: Callable[[int], str]
) -> pd.DataFrame:
    """Values by their intervals' starts, from values by the file's times. Both are seconds from 1970.

    `has_row` says which columns the file has a row for at each time, and `place` where it has a time. The result's
    `attrs["row_seconds"]` is how long each of the file's rows lasts, or `None` if they differ.
    """
    times = frame.index.to_numpy(float)
    steps = np.diff(times)
    if _SHORTEST <= steps.min() <= HOUR and not (steps % steps.min()).any():
        _check_span(frame, steps.min(), place)
        return _spread(frame, steps.min(), are_ends, findings)

    usual = _usual_step(steps)
    step = max(usual, _SHORTEST)
    phase = pd.Series(np.round(times / _SHORTEST) * _SHORTEST % step).mode()[0]
    misses = np.abs((times - phase + step / 2) % step - step / 2)
    if HOUR % step or (step > _LONGEST_UNEVEN and misses.max() > _DRIFT):
        odd = int(misses.argmax()) if misses.any() else 1
        raise ValueError(
            f"its times are not evenly spaced by 5 to 60 minutes: see {place(odd)}, which is "
            f"{steps[max(odd - 1, 0)] / 60:g} minutes from its neighbour; mend that row, or check time="
        )
    _check_span(frame, step, place)
    edges = np.arange((times[0] - phase) // step - 1, (times[-1] - phase) // step + 3) * step + phase
    means = [
        _time_means(times[is_present], values[is_present], usual, are_ends, edges)
        for values, is_present in zip(frame.to_numpy().T, has_row.T, strict=True)
    ]
    result = pd.DataFrame(np.transpose(means), edges[:-1], frame.columns)
    covered = np.flatnonzero(result.notna().any(axis=1))
    if covered.size < 2:
        raise ValueError(f"its times from {place(0)} on do not fill two intervals of {step / 60:g} minutes")
    findings.note(f"its times are uneven or under 5 minutes apart, and are averaged by time over {step / 60:g} minutes")
    result = result.iloc[covered[0] : covered[-1] + 1]
    whole_steps = np.maximum(np.round(steps / usual), 1) * usual
    result.attrs["row_seconds"] = usual if (np.abs(steps - whole_steps) <= usual / 10).all() else None
    return result


def _check_span(frame: pd.DataFrame, step: float, place: Callable[[int], str]) -> None:
    if (frame.index[-1] - frame.index[0]) / step * frame.shape[1] > MAX_CELLS:
        raise ValueError(
            f"its times and nodes span over {MAX_CELLS:,} values, from {place(0)} to {place(-1)}: is a year mistyped?"
        )


def _usual_step(steps: np.ndarray) -> float:
    """The distance between times, to the minute where it is one or more, that takes up most of the time."""
    rounded = np.where(steps >= 55, np.round(steps / 60) * 60, steps)
    within_hour = pd.Series(rounded[rounded <= HOUR])
    if 2 * within_hour.size < steps.size:
        return float(np.median(steps))
    counts = within_hour.value_counts().sort_index()
    is_gap = (counts < counts.max() / 2) | (counts.index > 2 * np.median(steps))  # those take up much time too
    counts = counts if is_gap.all() else counts[~is_gap]
    return float((counts * counts.index).idxmax())


def _spread(frame: pd.DataFrame, step: float, are_ends: bool, findings: Findings) -> pd.DataFrame:
    """Times that lie on a grid, with its gaps."""
    starts = frame.index.to_numpy(float) - step * are_ends
    n_before = int(HOUR // step) * are_ends  # room for the start of a first, longer interval
    places = ((starts - starts[0]) // step).astype(np.int64) + n_before
    grid = np.full((places[-1] + 1, frame.shape[1]), np.nan)
    grid[places] = frame.to_numpy()
    along_intervals = grid[::-1] if are_ends else grid
    with_holes = np.flatnonzero(np.isnan(grid[n_before:]).any(axis=0))
    if n_split := sum(_split_longer(along_intervals[:, column], step) for column in with_holes):
        findings.note(f"{n_split:,} intervals are longer than {step / 60:g} minutes and are split into equal ones")
    first = np.count_nonzero(np.isnan(grid[:n_before]).all(axis=1))
    result = pd.DataFrame(grid[first:], starts[0] + step * np.arange(first - n_before, len(grid) - n_before))
    result.columns = list(frame.columns)
    result.attrs["row_seconds"] = None if n_split else step
    return result


def _split_longer(values: np.ndarray, step: float) -> int:
    """Markets have moved from hours to quarters: a long run of wider steps is of longer intervals, not of gaps."""
    places = np.flatnonzero(~np.isnan(values))
    steps = np.diff(places, prepend=0)[1:]
    run = np.cumsum(np.diff(steps, prepend=0) != 0)
    longer = np.flatnonzero((steps > 1) & np.isin(steps * step, _COARSER_STEPS) & (np.bincount(run)[run] >= _RUN))
    for later in range(1, steps[longer].max(initial=0)):
        first = places[longer[steps[longer] > later]]
        values[first + later] = values[first]
    if longer.size and longer[-1] == steps.size - 1:
        values[places[-1] : places[-1] + steps[-1]] = values[places[-1]]
    return longer.size


def _time_means(times: np.ndarray, values: np.ndarray, usual: float, are_ends: bool, edges: np.ndarray) -> np.ndarray:
    """The mean between each two edges. A value lasts to its neighbour's time, but beside a gap the `usual` time."""
    if are_ends:
        return _time_means(-times[::-1], values[::-1], usual, False, -edges[::-1])[::-1]
    distance = np.diff(times, append=np.inf)
    ends = times + np.where(distance < 1.9 * usual, distance, usual)
    cuts = np.unique(np.r_[edges, times, ends])
    row = np.searchsorted(times, cuts[:-1], side="right") - 1
    known = (row >= 0) & (cuts[:-1] < ends[row]) & ~np.isnan(values[row])
    interval = np.searchsorted(edges, cuts[:-1][known], side="right") - 1
    shares = np.diff(cuts)[known] / (edges[1] - edges[0])
    cover = np.bincount(interval, shares, edges.size - 1)
    sums = np.bincount(interval, shares * values[row[known]], edges.size - 1)
    return sums / np.where(cover >= _LEAST_COVER, cover, np.nan)
