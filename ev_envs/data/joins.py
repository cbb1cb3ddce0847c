"""Join the prices or loads of parts that were read apart."""

import numpy as np
import pandas as pd

from ev_envs.data.cells.columns import key, listed
from ev_envs.data.cells.units import different_currencies
from ev_envs.data.findings import Findings
from ev_envs.data.formats.archives import MAX_CELLS
from ev_envs.data.groups import Group, how_to_leave_out
from ev_envs.data.likeness import unlike_pair
from ev_envs.data.times.zones import common_zone


def join_series(groups: list[Group[pd.DataFrame]], quantity: str, findings: Findings) -> pd.DataFrame:
    """One series at the shortest of the groups' intervals. Where they overlap, they must agree.

    Each frame's `attrs` has the `heading` of its values, and for prices their `currency`.
    """
    if len(groups) == 1:
        return groups[0].result
    _refuse_unlike(groups, quantity)
    frames = _with_common_names([group.result for group in groups])
    index = _common_index(groups)
    step = index[1] - index[0]
    names = list(dict.fromkeys(name for frame in frames for name in frame))
    if len(index) * len(names) > MAX_CELLS:
        raise ValueError(f"its parts span over {MAX_CELLS:,} values, from {index[0]} to {index[-1]}")

    if len(names) > 1 and not set.intersection(*(set(frame) for frame in frames)):
        findings.note(f"no column is in all its parts, so {listed(names)} stay apart; if they are one, name them alike")

    values = np.full((len(index), len(names)), np.nan)
    origin = np.zeros(values.shape, np.int32)
    for number, frame in enumerate(frames):
        n_splits = (frame.index[1] - frame.index[0]) // step
        if n_splits > 1:
            findings.note(
                f"some parts have longer intervals, which are split into equal ones of {step.seconds / 60:g} minutes"
            )
        added = frame.to_numpy().repeat(n_splits, axis=0)
        rows = (frame.index[0] - index[0]) // step + np.arange(len(added))
        block = np.ix_(rows, [names.index(name) for name in frame])
        known = values[block]
        if (differs := ~np.isnan(known + added) & ~np.isclose(known, added, rtol=1e-9, atol=0)).any():
            row, column = np.argwhere(differs)[0]
            both = [groups[origin[block][row, column]].name, groups[number].name]
            raise ValueError(
                f"{both[0]} and {both[1]} give two different values for {frame.columns[column]} at {index[rows[row]]}, "
                f"{known[row, column]:g} and {added[row, column]:g} in the result's unit: {how_to_leave_out(both)}"
            )
        origin[block] = np.where(np.isnan(known), number, origin[block])
        values[block] = np.where(np.isnan(known), added, known)
    findings.facts |= {"zone": str(index.tz), "minutes": step.total_seconds() / 60}
    if quantity == "price":
        findings.facts["currency"] = max((group.result.attrs["currency"] for group in groups), key=len)
    return pd.DataFrame(values, index, names)


def _refuse_unlike(groups: list[Group[pd.DataFrame]], quantity: str) -> None:
    remedy = how_to_leave_out([group.name for group in groups])
    by_currency = {group.result.attrs.get("currency", ""): group.name for group in groups}
    if currencies := different_currencies(by_currency):
        raise ValueError(f"{' but '.join(f'{by_currency[label]} is in {label}' for label in currencies)}: {remedy}")
    by_heading = {group.result.attrs["heading"]: group.name for group in groups}
    if pair := unlike_pair(list(by_heading), quantity):
        raise ValueError(f"{' but '.join(f'{by_heading[label]} has {listed([label])}' for label in pair)}: {remedy}")


def _with_common_names(frames: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """Columns whose names differ only in case or punctuation are one, unless a frame has both."""
    if any(len(set(map(key, frame))) < frame.shape[1] for frame in frames):
        return frames
    first_spelling: dict[str, str] = {}
    return [frame.rename(columns=lambda name: first_spelling.setdefault(key(name), name)) for frame in frames]


def _common_index(groups: list[Group[pd.DataFrame]]) -> pd.DatetimeIndex:
    indexes = [group.result.index for group in groups]
    zone = common_zone(indexes)
    steps = [index[1] - index[0] for index in indexes]
    step, first = min(steps), min(index[0] for index in indexes)
    for group, index, own_step in zip(groups, indexes, steps, strict=True):
        if own_step % step or (index[0] - first) % step:
            raise ValueError(
                f"the intervals of {group.name}, from {index[0]} on, do not line up with the other parts': "
                f"{how_to_leave_out([group.name])}"
            )
    end = max(index[-1] + own_step for index, own_step in zip(indexes, steps, strict=True))
    return pd.date_range(first.tz_convert(zone), periods=(end - first) // step, freq=step, name="time", unit="ns")
