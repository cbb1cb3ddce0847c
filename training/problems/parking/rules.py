"""Rules for the parking lots."""

import abc
from typing import Any

import numpy as np

from ev_envs.core.observation import Layout
from ev_envs.core.stays import SLOT_HOURS, group_starts
from ev_envs.parking.config import START_HOUR
from training.problems.common.inputs import unit_blocks
from training.problems.common.peaks import EARLY_LEAVERS_FIRST, TargetRule
from training.problems.common.rule import GROUP_UNIT, Memory
from training.problems.common.stays import N_TRAITS, Arrivals, weigh_traits
from training.problems.common.vehicles import (
    ENERGY,
    KWH,
    LAXITY,
    NEED,
    NO_LIMIT_KW,
    fill_in_order,
    lowest_flat_kw,
    patience_of,
)


class _Parking(TargetRule):
    env_ids = ("EVParkingLot-v0",)

    def __init__(self, layout: Layout, config: Any) -> None:
        super().__init__(layout, config)
        self._lot_starts = group_starts(config.n_evs, config.n_lots)
        self._limit_starts = self._lot_starts[:: config.lots_per_limit].copy()
        self._limit_hours = (config.limit_slots.start * SLOT_HOURS, config.limit_slots.stop * SLOT_HOURS)

    def actions(self, observations: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        outputs = outputs.astype(float)
        level_kw, patience = self._level_kw(observations, outputs), self._patience(observations, outputs)
        target_kw = np.maximum(level_kw, self.read(observations, "peak_kw")) * self.config.n_evs
        limit_kw = np.where(self.read(observations, "limited") > 0, self.config.each_limit_kw, NO_LIMIT_KW)
        return fill_in_order(self.vehicles(observations), patience, target_kw, self._limit_starts, limit_kw, 0.0)

    @abc.abstractmethod
    def _level_kw(self, observations: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        """The target, for each vehicle."""

    def _hour(self, observations: np.ndarray) -> np.ndarray:
        """From the day's start."""
        return 24 * self.read(observations, "progress").astype(float)


class DeadlineTarget(_Parking):
    """Least laxity first, under the lowest flat power that meets all deadlines. The network forecasts the arrivals.

    The forecast is a share of the battery capacity that has not come yet, so the rule remembers the capacity that has.
    """

    n_outputs = 4
    _STEP = 0.1  # what an output of 1 changes: the level in kW a vehicle, and the logarithms of the three below
    _BATTERY_KWH, _EMPTY_SHARE, _LAST_HOUR = 40.0, 0.5, 16.0  # rough first guesses

    def __init__(self, layout: Layout, config: Any) -> None:
        super().__init__(layout, config)
        self._capacity = Memory(config.n_evs, dtype=np.float32)  # each vehicle's, once it has come

    def inputs(self, observations: np.ndarray) -> np.ndarray:
        capacity, vehicles = self._capacity.recall(self._hour(observations) == 0), self.vehicles(observations)
        np.maximum(capacity, vehicles[..., ENERGY] + vehicles[..., NEED], out=capacity)
        self._seen_kwh = KWH * capacity.mean(axis=1)
        surplus_kwh = self._seen_kwh - self._BATTERY_KWH * self.read(observations, "arrived")
        return np.column_stack([super().inputs(observations), surplus_kwh])

    def _level_kw(self, observations: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        config, hour = self.config, self._hour(observations)
        guesses = np.exp(self._STEP * outputs[:, 1:]) * (self._BATTERY_KWH, self._EMPTY_SHARE, self._LAST_HOUR)
        battery_kwh, empty_share, last_hour = guesses.T
        to_come_kwh = empty_share * np.maximum(battery_kwh - self._seen_kwh, 0)
        limit = (*self._limit_hours, (config.limit_kw or 0.0) * config.n_aggregators / config.n_evs)
        vehicles = self.vehicles(observations)
        flat_kw = lowest_flat_kw(vehicles, config.charge_efficiency, hour, to_come_kwh, last_hour.copy(), limit)
        return flat_kw + self._STEP * outputs[:, 0]

    def _patience(self, observations: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        return self.vehicles(observations)[..., LAXITY].astype(float)


class DeadlineForecast(DeadlineTarget):
    """`DeadlineTarget` with more to forecast from: how empty the batteries have come, and how soon."""

    _USUAL_EMPTY_SHARE, _ARRIVAL_HOURS = 0.46, 11.75  # of the generated days; they only centre two inputs
    _FEW_ARRIVED = 0.1  # a mean of fewer than this share of the vehicles counts less
    _INPUT_GAIN = 4  # those two inputs vary too little for the normalisation to scale them

    def __init__(self, layout: Layout, config: Any) -> None:
        super().__init__(layout, config)
        self._first_need = Memory(config.n_evs, dtype=np.float32)

    def inputs(self, observations: np.ndarray) -> np.ndarray:
        inputs, hour = super().inputs(observations), self._hour(observations)
        first_need, arrived = self._first_need.recall(hour == 0), self.read(observations, "arrived")
        np.maximum(first_need, self.vehicles(observations)[..., NEED], out=first_need)
        empty_share = (first_need / np.maximum(self._capacity.values, 1e-6)).mean(axis=1)
        emptier = (empty_share - self._USUAL_EMPTY_SHARE * arrived) / (arrived + self._FEW_ARRIVED)
        sooner = arrived - np.minimum(hour / self._ARRIVAL_HOURS, 1)
        return np.column_stack([inputs, self._INPUT_GAIN * emptier, self._INPUT_GAIN * sooner])


class LotTarget(_Parking):
    """The target starts as the present need spread over the working day. It suits drivers who may leave early."""

    n_outputs = 2 + EARLY_LEAVERS_FIRST.size
    _LEVEL_KW, _LEVEL_STEP_KW = 0.4, 0.1
    _LAST_HOUR, _LEAST_HOURS = 12.0, 2.0

    def _level_kw(self, observations: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        need_kwh = GROUP_UNIT * self._mean_group(observations)[:, list(self.layout.unit).index("need_kwh")]
        hours_left = np.maximum(self._LAST_HOUR + outputs[:, 1] - self._hour(observations), self._LEAST_HOURS)
        return need_kwh / hours_left + self._LEVEL_KW + self._LEVEL_STEP_KW * outputs[:, 0]

    def _patience(self, observations: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        return patience_of(self.vehicles(observations), EARLY_LEAVERS_FIRST + outputs[:, 2:])


class LotRisk(LotTarget):
    """`LotTarget` with fewer inputs. Its order also weighs the traits of a stay, and at first its lot's need."""

    n_outputs = LotTarget.n_outputs + N_TRAITS + 1
    n_constants = n_outputs - 2
    _USUAL_NEED_KWH = 2.0  # of a lot, for each of its vehicles

    def __init__(self, layout: Layout, config: Any) -> None:
        super().__init__(layout, config)
        self._arrivals = Arrivals(config.n_evs)

    def inputs(self, observations: np.ndarray) -> np.ndarray:
        hour = self._hour(observations)
        self._arrivals.note(self.vehicles(observations), hour)
        mean_lot = dict(zip(self.layout.unit, self._mean_group(observations).T, strict=True))
        times = [np.minimum(hour, self._LAST_HOUR), np.exp(-hour)]
        of_region = [self.read(observations, name) for name in ("arrived", "peak_kw", "limit_near")]
        of_lots = [mean_lot[name] for name in ("most_kw", "steady_kw", "need_kwh")]
        return np.column_stack([*times, *of_region, *of_lots])

    def _patience(self, observations: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        of_target, of_traits, of_lot = np.hsplit(outputs, [LotTarget.n_outputs, -1])
        hour = self._hour(observations)
        by_traits = weigh_traits(self.vehicles(observations), self._arrivals.stayed_hours, START_HOUR + hour, of_traits)
        need_kwh = GROUP_UNIT * unit_blocks(self.layout, observations)[..., list(self.layout.unit).index("need_kwh")]
        by_lot = of_lot * (hour[:, None] < self._limit_hours[0]) * need_kwh / self._USUAL_NEED_KWH
        return super()._patience(observations, of_target) + by_traits + by_lot.repeat(np.diff(self._lot_starts), axis=1)
