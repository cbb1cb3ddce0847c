"""The control `priority`: a set point's power goes to the vehicles in the order of their priorities."""

import numpy as np

from ev_envs.core.fleet import LEAST, LEAST_KW, MOST, MOST_KW, MUST_KW, POWER, RANK, SPARE_KW, Fleet, each_place
from ev_envs.core.kernels import kernel
from ev_envs.core.stays import VEHICLE


@kernel
def set_point_kw(fleet: Fleet, row: int, group: int, action: float, kw_per_ev: float, two_way: bool) -> float:
    """Linear over a fixed range, which starts at 0 unless `two_way`. Its ends ask for all that is feasible."""
    top_kw = kw_per_ev * (fleet.starts[group + 1] - fleet.starts[group])
    if action >= 1:
        return max(top_kw, fleet.totals[row, group, MOST_KW])
    if not two_way:
        return top_kw * max(action + 1, 0.0) / 2
    return top_kw * action if action > -1 else min(-top_kw, fleet.totals[row, group, LEAST_KW])


@kernel
def share_out(fleet: Fleet, row: int, group: int, total_kw: float, priorities: np.ndarray, two_way: bool) -> None:
    """Each vehicle gets what it must. More goes to the highest priorities, and discharge comes from the lowest."""
    is_charging = not two_way or total_kw >= fleet.totals[row, group, MUST_KW]
    set_powers_to(fleet, row, group, MOST if is_charging else LEAST)
    cut_in_order(fleet, row, range(group, group + 1), total_kw, priorities, 1.0 if is_charging else -1.0)


@kernel
def set_powers_to(fleet: Fleet, row: int, group: int, field: int) -> None:
    """`field` is `MOST` or `LEAST`."""
    for place in each_place(fleet, row, group):
        fleet.real[row, POWER, place] = fleet.real[row, field, place]


@kernel
def cut_in_order(fleet: Fleet, row: int, groups: range, total_kw: float, priorities: np.ndarray, sign: float) -> None:
    """Take the groups' powers back towards what must charge, until they add up to `total_kw`.

    With a `sign` of 1 they are above that, and the lowest priorities lose theirs first. With -1 they are below it, and
    the highest do. Equal priorities lose equal shares.
    """
    allowed_kw = total_kw
    for group in groups:
        allowed_kw -= fleet.totals[row, group, MUST_KW]
    allowed_kw = max(sign * allowed_kw, 0.0)
    real, n_listed, all_kw = fleet.real[row], np.uint64(0), 0.0
    ranks, spare_kw = real[RANK], real[SPARE_KW]  # a list of only those vehicles that have something to lose
    for group in groups:
        for place in each_place(fleet, row, group):
            ranks[n_listed] = _rank(fleet, row, place, priorities, sign)
            spare_kw[n_listed] = own_kw = abs(real[POWER, place] - max(real[LEAST, place], 0.0))
            n_listed += np.uint64(own_kw > 0)
            all_kw += own_kw
    if all_kw <= allowed_kw:
        return

    # Halve the span of ranks in which the power runs out, until one is left. That needs no sorting.
    low, high, served_kw, reached_kw = -1.0, 1.0, 0.0, all_kw
    while low < high:
        middle = (low + high) / 2
        above_kw, next_below, next_above = _split_at(ranks[:n_listed], spare_kw, middle if middle < high else low)
        if above_kw > allowed_kw:
            low, reached_kw = next_above, above_kw
        else:
            high, served_kw = next_below, above_kw
    last_share = (allowed_kw - served_kw) / (reached_kw - served_kw)

    for group in groups:
        for place in each_place(fleet, row, group):
            rank, must_kw = _rank(fleet, row, place, priorities, sign), max(real[LEAST, place], 0.0)
            cut_kw = must_kw + (real[POWER, place] - must_kw) * (last_share if rank == low else 0.0)
            real[POWER, place] = cut_kw if rank <= low else real[POWER, place]


@kernel
def _rank(fleet: Fleet, row: int, place: int, priorities: np.ndarray, sign: float) -> float:
    return min(max(sign * priorities[np.uint64(fleet.whole[row, VEHICLE, place])], -1.0), 1.0)


@kernel
def _split_at(ranks: np.ndarray, spare_kw: np.ndarray, threshold: float) -> tuple[float, float, float]:
    """The power that can be cut from the ranks above a threshold, the nearest rank at or below it, and that above."""
    above_kw, next_below, next_above = 0.0, -1.0, 1.0
    for i in range(ranks.size):
        is_above = ranks[i] > threshold
        above_kw += spare_kw[i] if is_above else 0.0
        next_below = max(next_below, -1.0 if is_above else ranks[i])
        next_above = min(next_above, ranks[i] if is_above else 1.0)
    return above_kw, next_below, next_above
