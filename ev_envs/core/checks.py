"""Check a scenario that a user has made or edited. The kernels trust what they are given."""

from typing import Any

import numpy as np

from ev_envs.core.kernels import kernel
from ev_envs.core.stays import LEAVE, Stays

_ROUNDING = 1e-9


def checked_array(name: str, values: Any, shape: tuple[int, ...], dtype: type = np.float64) -> np.ndarray:
    """A field as finite numbers of a shape and a type. An array that is so already is not copied."""
    try:
        numbers = np.asarray(values, np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"the scenario's {name} must hold numbers") from None
    if numbers.shape != shape:
        raise ValueError(f"the scenario's {name} has the shape {numbers.shape}, but this env needs {shape}")
    require(np.isfinite(numbers), f"{name} must be finite")
    if np.issubdtype(dtype, np.integer):
        require(numbers == numbers.round(), f"{name} must be whole numbers")
        require(np.abs(numbers) <= np.iinfo(dtype).max, f"{name} is out of range")
    return np.asarray(values, dtype)


def require(holds: Any, rule: str) -> None:
    """Raise unless all of `holds` is true. `rule` ends the sentence "The scenario's ..."."""
    if not np.all(holds):
        place = ", ".join(map(str, np.argwhere(~np.asarray(holds))[0]))
        raise ValueError(f"the scenario's {rule}" + (f" (see entry {place})" if place else ""))


@kernel
def are_among(numbers: np.ndarray, size: int) -> bool:
    """Whether all are from 0 up to, but not including, `size`."""
    among = True
    for i in range(numbers.size):
        among &= (numbers[i] >= 0) & (numbers[i] < size)
    return among


def checked_stays(stays: Stays, n_evs: int, n_slots: int) -> Stays:
    """Those that arrive within the episode, in that order. An error's entry is a place in the stays as given."""
    shape = (np.size(stays.vehicle),)
    dtypes = [np.int32] * (LEAVE + 1) + [np.float64] * (len(stays) - LEAVE - 1)
    fields = zip(Stays._fields, stays, dtypes, strict=True)
    stays = Stays(*(checked_array(f"stays.{name}", values, shape, dtype) for name, values, dtype in fields))
    require((stays.vehicle >= 0) & (stays.vehicle < n_evs), f"stays name more vehicles than the env's {n_evs}")
    require(stays.arrival >= 0, "stays must arrive in slot 0 or later")
    require(stays.arrival < stays.leave, "stays must arrive before they leave")
    require(stays.leave <= stays.departure, "stays must leave at their declared departure or sooner")
    require(stays.energy_kwh >= 0, "stays must not arrive with a negative energy_kwh")
    require(stays.target_kwh >= stays.energy_kwh - _ROUNDING, "stays must have a target_kwh of energy_kwh or more")
    require(stays.charge_kw > 0, "stays must have a charge_kw above 0")
    require(stays.discharge_kw >= 0, "stays must have a discharge_kw of 0 or more")
    require(~_arrives_while_plugged(stays), "stays of one vehicle or charger must not overlap")
    in_episode = stays.select(stays.arrival < n_slots)
    return in_episode.select(np.argsort(in_episode.arrival, kind="stable"))


def _arrives_while_plugged(stays: Stays) -> np.ndarray:
    order = np.lexsort((stays.arrival, stays.vehicle))
    earlier, later = order[:-1], order[1:]
    overlaps = np.zeros(order.size, bool)
    overlaps[later] = (stays.vehicle[later] == stays.vehicle[earlier]) & (stays.arrival[later] < stays.leave[earlier])
    return overlaps
