"""What `observation="full"` adds in the problems with a fleet. Its kernel is compiled only for those who ask for it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ev_envs.core.fleet import Fleet, each_place
from ev_envs.core.kernels import Pinned, kernel
from ev_envs.core.observation import DAYS_A_SLOT, LIMIT, Layout, put
from ev_envs.core.stays import (
    ARRIVAL,
    CHARGE_KW,
    DEPARTURE,
    ENERGY,
    SLOT_HOURS,
    SLOTS_PER_HOUR,
    TARGET,
    VEHICLE,
    Stays,
)

GROUP_FACTS = {
    "waiting": "Share of the group's vehicles that is plugged in and still needs energy",
    "due_2h_kwh": "Energy to store within 2 hours if the targets are to be met, in units of 10 kWh per vehicle",
    "due_4h_kwh": "The same within 4 hours",
    "due_8h_kwh": "The same within 8 hours",
    "need_stayed_kwh": "Energy still to store in the vehicles that came over 4 hours ago, in the same unit",
}
VEHICLE_FACTS = {
    "stayed": "Time since it came, in days",
    "charging_time": "How long its charger would take for the energy still to store, in days",
    "charge_kw": "Its charger's power, in units of 10 kW",
}
_N_VEHICLE_FACTS = len(VEHICLE_FACTS)
_NO_NEED_KWH = 1e-6

Timetable = Mapping[str, np.ndarray] | np.ndarray
"""By name, the facts that no action changes, as [step] or [step, unit]. A step's entry holds what is known by then.

One table [step, fact] stands for the last of the shared numbers.
"""


class FleetFacts:
    """Fills the room that the default observation's kernel leaves.

    Args:
        slots: The array that holds each row's slot.
        first_slot: The slot of a timetable's first entry.
    """

    def __init__(self, layout: Layout, slots: np.ndarray, first_slot: int = 0) -> None:
        self._layout, self._slots, self._first_slot = layout, slots, first_slot
        self._group_columns = layout.columns(next(iter(GROUP_FACTS)))[: layout.n_groups]
        self._columns = np.zeros(0, np.int64)
        self._tables = np.zeros((slots.size, 0, 0), np.float32)  # [row, step, one of the columns]
        self._last_scenario: Any = None
        self._write = Pinned(write_facts)

    def start(
        self, fleet: Fleet, row: int, scenario: Any, make: Callable[[], Timetable], observation: np.ndarray
    ) -> None:
        """Keep the timetable of a row's new episode, and `write`. Rows that share a draw share the work."""
        if scenario is not self._last_scenario:
            table = make()
            if isinstance(table, np.ndarray):
                names = list(self._layout.shared)[-table.shape[1] :]
            else:
                names, table = list(table), np.column_stack(list(table.values()))
            self._last_scenario, self._last_table = scenario, table
            if not self._columns.size:
                self._columns = np.concatenate([self._layout.columns(name) for name in names])
                self._tables = np.zeros((self._slots.size, *table.shape), np.float32)
        self._tables[row] = self._last_table
        self.write(fleet, np.array([row]), observation)

    def write(self, fleet: Fleet, rows: np.ndarray, observation: np.ndarray) -> None:
        """Call this after the default observation of `rows` is written."""
        timetables = (self._tables, self._columns, self._first_slot)
        blocks = (self._group_columns, self._layout.vehicles_start, len(self._layout.vehicle))
        self._write(fleet, self._slots, *timetables, *blocks, rows, observation)


def arriving_kwh(stays: Stays, n_slots: int) -> np.ndarray:
    """For each slot, the need of the vehicles that come in it."""
    return np.bincount(stays.arrival, stays.target_kwh - stays.energy_kwh, n_slots)


@kernel
def write_facts(
    fleet: Fleet,
    slots: np.ndarray,
    tables: np.ndarray,
    columns: np.ndarray,
    first_slot: int,
    group_columns: np.ndarray,
    vehicles_start: int,
    vehicle_width: int,
    rows: np.ndarray,
    observations: np.ndarray,
) -> None:
    """The timetable's entry, the `GROUP_FACTS`, and the `VEHICLE_FACTS` if there are vehicles' blocks."""
    for row in rows:
        slot, observation = slots[row], observations[row]
        for i in range(columns.size):
            observation[columns[i]] = min(max(tables[row, slot - first_slot, i], -LIMIT), LIMIT)
        for group in range(group_columns.size):
            put(observation, group_columns[group], _group_facts(fleet, row, group, slot))
            if vehicles_start < observation.size:
                _put_vehicle_facts(observation[vehicles_start:], vehicle_width, fleet, row, group, slot)


@kernel
def _group_facts(fleet: Fleet, row: int, group: int, slot: int) -> tuple[float, ...]:
    whole, real = fleet.whole[row], fleet.real[row]
    n_waiting = due_2h = due_4h = due_8h = stayed = 0.0
    for place in each_place(fleet, row, group):
        need_kwh = max(real[TARGET, place] - real[ENERGY, place], 0.0)
        kwh_a_slot = real[CHARGE_KW, place] * fleet.charge_efficiency * SLOT_HOURS
        slots_left = float(np.int32(whole[DEPARTURE, place] - slot))
        n_waiting += 1.0 if need_kwh > _NO_NEED_KWH else 0.0
        due_2h += _due_kwh(need_kwh, kwh_a_slot, slots_left - 2 * SLOTS_PER_HOUR)
        due_4h += _due_kwh(need_kwh, kwh_a_slot, slots_left - 4 * SLOTS_PER_HOUR)
        due_8h += _due_kwh(need_kwh, kwh_a_slot, slots_left - 8 * SLOTS_PER_HOUR)
        stayed += need_kwh if whole[ARRIVAL, place] < slot - 4 * SLOTS_PER_HOUR else 0.0
    per_vehicle = 1 / max(fleet.starts[group + 1] - fleet.starts[group], 1)
    per_kwh = per_vehicle / 10
    return n_waiting * per_vehicle, due_2h * per_kwh, due_4h * per_kwh, due_8h * per_kwh, stayed * per_kwh


@kernel
def _due_kwh(need_kwh: float, kwh_a_slot: float, n_later_slots: float) -> float:
    """What the later slots cannot make up."""
    due_kwh = need_kwh - kwh_a_slot * (n_later_slots if n_later_slots > 0 else 0.0)
    return due_kwh if due_kwh > 0 else 0.0


@kernel
def _put_vehicle_facts(blocks: np.ndarray, width: int, fleet: Fleet, row: int, group: int, slot: int) -> None:
    whole, real = fleet.whole[row], fleet.real[row]
    for place in each_place(fleet, row, group):
        need_kwh, charge_kw = max(real[TARGET, place] - real[ENERGY, place], 0.0), real[CHARGE_KW, place]
        charging_days = need_kwh / (charge_kw * fleet.charge_efficiency * 24)
        facts = ((slot - whole[ARRIVAL, place]) * DAYS_A_SLOT, charging_days, charge_kw * 0.1)
        put(blocks, (whole[VEHICLE, place] + 1) * width - _N_VEHICLE_FACTS, facts)
