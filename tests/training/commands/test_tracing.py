"""A trace is the evaluated episode, and its quantities agree with each other."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import training
from ev_envs import TASK_IDS, base_id

PARKING = "EVParkingLot-v0"
SMALL = {
    "EVAggIET-v0": {"n_evs": 30, "n_slots": 48},
    "EVGuangdongRT-v0": {"n_evs": 20},
    "EVGuangdongTwoPhase-v0": {"n_evs": 20},
    "EVStationSelect-v0": {"n_evs": 40, "station_capacity": 2},
    PARKING: {"n_evs": 20},
    "EVChargingSite-v1": {"n_evs": 8, "n_days": 1},
    "EVFeeder-v0": {"n_evs": 8, "n_days": 1},
}


@pytest.mark.usefixtures("invented_data")
@pytest.mark.filterwarnings("ignore::ev_envs.data.DataWarning")
@pytest.mark.parametrize("task_id", TASK_IDS)
def test_the_rewards_add_up_to_the_evaluated_return(task_id):
    settings = {"seed": 2, "options": {"n_days": 1} if "-Any-" in task_id else SMALL[base_id(task_id)]}
    row = training.evaluate(task_id, ["random"], episodes=1, **settings).iloc[0]
    steps = training.trace(task_id, ["random"], **settings)
    assert steps.reward.sum() == pytest.approx(row["return"], rel=1e-12)
    assert steps.step.tolist() == list(range(len(steps)))
    assert steps.unserved_kwh.sum() == pytest.approx(row.unserved_kwh)
    assert set(steps.get("day", [None])) == {row.get("day")}


@pytest.mark.parametrize(
    ("env_id", "options", "efficiency"),
    [
        ("EVAggIET-v0", {"ev_weight": 3, "early_share": 0.3}, 0.9),
        ("EVAggIET-v0", {"control": "vehicle"}, 0.9),
        ("EVGuangdongTwoPhase-v0", {}, 0.95),
        (PARKING, {"peak_limit_kw": 2}, 0.95),
        ("EVChargingSite-v1", {}, 1),
    ],
)
def test_the_vehicles_powers_add_up_to_the_steps_and_fill_their_batteries(env_id, options, efficiency):
    settings = {"options": SMALL[env_id] | options}
    steps = training.trace(env_id, ["random"], **settings)
    vehicles = training.trace(env_id, ["random"], vehicles=True, **settings)
    sums = vehicles.groupby("step")[["power_kw", "energy_kwh"]].sum().reindex(steps.step, fill_value=0)
    weighted = sums * options.get("ev_weight", 1)
    assert weighted.power_kw.tolist() == pytest.approx(steps.power_kw.tolist())
    assert weighted.energy_kwh.tolist() == pytest.approx(steps.stored_kwh.tolist())
    gain_kwh = -vehicles.groupby(["vehicle", "arrival_hour"]).energy_kwh.diff(-1).dropna()
    power_kw = vehicles.power_kw[gain_kwh.index]
    assert power_kw.max() > 1
    assert gain_kwh.tolist() == pytest.approx((power_kw / 4 * efficiency ** np.sign(power_kw)).tolist(), abs=1e-9)


def test_each_served_vehicle_of_a_station_reaches_its_target():
    settings = {"options": SMALL["EVStationSelect-v0"]}
    steps = training.trace("EVStationSelect-v0", ["random"], **settings)
    hours = training.trace("EVStationSelect-v0", ["random"], vehicles=True, **settings)
    last = hours.groupby("vehicle").last()
    assert len(steps) + steps.turned_away.sum() == 40 > len(steps)
    assert (last.energy_kwh + last.power_kw).tolist() == pytest.approx(steps.target_kwh.tolist())
    assert (steps.arrival_kwh + steps.charged_kwh - steps.discharged_kwh).tolist() == pytest.approx(
        steps.target_kwh.tolist()
    )
    assert (steps.action != steps.station).tolist() == (steps.redirected == 1).tolist()


def test_the_prices_are_those_that_the_steps_were_billed_at():
    site = training.trace("EVChargingSite-v1", ["greedy"], options=SMALL["EVChargingSite-v1"])
    assert site.energy_cost.tolist() == pytest.approx((site.import_kw / 4 * site.price_per_kwh).tolist())
    market = training.trace("EVGuangdongTwoPhase-v0", ["random"], options={"n_evs": 20})
    bids = market[market.phase == "bid"]
    settled = market[market.hour % 1 == 0.75]
    assert (bids.bid_kwh * bids.day_ahead_price_per_kwh).tolist() == pytest.approx(settled.day_ahead_cost.tolist())


class Twice(gym.Wrapper):
    def step(self, action):
        self.env.step(action)
        return self.env.step(action)


def test_a_wrapper_that_takes_several_steps_at_once_leaves_a_row_for_each():
    settings = {"options": SMALL[PARKING], "wrapper": Twice}
    steps = training.trace(PARKING, {"mine": lambda _: np.ones(6)}, **settings)
    plain = training.trace(PARKING, {"mine": "greedy"}, options=SMALL[PARKING])
    pd.testing.assert_frame_equal(steps, plain)


def test_the_command_writes_what_the_function_returns(command):
    line = f"trace {PARKING} --policy llf --policy greedy --seed 1 --split validation --set n_evs=20"
    code, out, _ = command(f"{line} --out a/steps.csv --vehicles cars.parquet --vehicle 3 --plot a/day.svg")
    settings = {"seed": 1, "split": "validation", "options": SMALL[PARKING]}
    steps = training.trace(PARKING, ["llf", "greedy"], **settings)
    pd.testing.assert_frame_equal(pd.read_csv("a/steps.csv"), steps)
    cars = pd.read_parquet("cars.parquet")
    pd.testing.assert_frame_equal(cars, training.trace(PARKING, ["llf", "greedy"], vehicles=[3], **settings))
    assert (code, set(cars.vehicle), set(steps.seed)) == (0, {3}, {10_001})
    peaks = [f"{-peak:.2f}" for peak in steps.groupby("policy", sort=False).power_kw.max()]
    assert ["peak", *peaks] in [line.split() for line in out.splitlines()]
    assert "n_evs=20, seed 10001" in Path("a/day.svg").read_text(encoding="utf-8")


def test_a_failing_policy_is_named_with_its_step():
    with pytest.raises(ValueError, match=r"'bad' failed on seed 0, step 0: .*NaN"):
        training.trace(PARKING, {"bad": lambda _: np.full(6, np.nan)})
