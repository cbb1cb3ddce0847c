"""No folder takes one setting for another: every option of every id is changed, one at a time."""

import typing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ev_envs
import training

pytestmark = pytest.mark.filterwarnings("ignore")
REFUSED = "with other settings"
TINY = {"n_envs": 1, "repeats": 1, "n_steps": 8, "checkpoint_steps": 8, "layers": [4], "n_epochs": 1}
HOURS = pd.date_range("2024-06-03", periods=24 * 12, freq="h", tz="Europe/Berlin", name="start")
SOME_DAYS = "2024-06-05..2024-06-13"

SMALL = {
    "EVAggIET-v0": {"n_evs": 20, "n_slots": 8},
    "EVGuangdongRT-v0": {"n_evs": 20, "bids": lambda outlook: np.full(24, 60.0)},
    "EVGuangdongTwoPhase-v0": {"n_evs": 20},
    "EVStationSelect-v0": {"n_evs": 20},
    "EVParkingLot-v0": {"n_evs": 20, "speed_traces": "trip.csv"},
    "EVChargingSite-v1": {"n_evs": 4, "n_days": 1},
    "EVFeeder-v0": {"n_evs": 4, "n_days": 1, "grid": "create_kerber_landnetz_freileitung_1", "solar_share": 0.5},
}
FILES = {
    "day_ahead_prices": "prices.csv",
    "real_time_prices": "prices.csv",
    "sessions": "records.csv",
    "base_load": "load.csv",
    "solar": "solar.csv",
    "tariff": "prices.csv",
    "carbon_kg_per_kwh": "carbon.csv",
}
OTHER_VALUES = {
    **{option: f"other-{name}" for option, name in FILES.items()},
    **dict.fromkeys(("dates", "session_dates", "base_load_dates"), SOME_DAYS),
    "bids": lambda outlook: np.full(24, 450.0),
    "speed_traces": "other-trip.csv",
    "replay": True,
    "vary": {"n_evs": "3..4"},
    "confirmed": "sessions",
    "price_nodes": "node",
    "price_node": "node",
    "grid": "case30",
    "aggregator_buses": (5, 12),
    "model_shares": (0.5, 0.5),
    "day_ahead_curve": (0.3,) * 24,
    "limit_hours": (11, 14),
    "latest_departure_hour": 23,
    "peak_limit_kw": 5,
    "min_bid_kwh": 5,
    "max_bid_kwh": 200,
    "station_capacity": 4,
    "drive_cycle": "US06",
    "speed_unit": "mph",
    "tz": "Europe/Lisbon",
    "previous_period_peaks_kw": (7.0,),
}
OF_THE_STREET = {"grid": "create_kerber_landnetz_kabel_1", "most_voltage_pu": 1.1, "substation": 0, "power_factor": 0.9}
EQUIPPED = {
    "storage_kwh": 20,
    "solar": "solar.csv",
    "solar_kwp": 10,
    "tariff": {"price_per_kwh": 0.1, "demand_periods": [{"hours": "8-12", "charge_per_kw": 3}]},
}


def write_files():
    for prefix, factor in (("", 1), ("other-", 1.5)):
        for name, heading, level in (
            ("prices", "node [EUR/kWh]", 0.1),
            ("load", "load [kW]", 40),
            ("carbon", "carbon [kg/kWh]", 0.4),
            ("solar", "solar [kW]", 4 * (abs(HOURS.hour - 12) < 6)),
        ):
            values = factor * level * np.random.default_rng(0).uniform(0.5, 1, len(HOURS))
            pd.DataFrame({heading: values}, HOURS).to_csv(f"{prefix}{name}.csv")
        records = {"start": HOURS[9::24], "end": HOURS[16::24], "kWh": 8 * factor, "kWhRequested": 20, "user": "a"}
        pd.DataFrame(records).to_csv(f"{prefix}records.csv", index=False)
        pd.DataFrame({"seconds": range(60), "mph": 20 * factor}).to_csv(f"{prefix}trip.csv", index=False)


def changed_values(name, field, value):
    """Another value that is allowed, and `None` where that means something."""
    choices = [choice for choice in typing.get_args(field.annotation) if isinstance(choice, str) and choice != value]
    if name in OTHER_VALUES:
        yield OTHER_VALUES[name]
    elif choices:
        yield choices[0]
    elif isinstance(value, bool):
        yield not value
    elif isinstance(value, int):
        yield value + 1
    elif isinstance(value, tuple):
        yield tuple(0.95 * number for number in value)
    else:
        yield 0.95 * value if value else 0.01 if value == 0 else 30.0
    if field.default is not None and type(None) in typing.get_args(field.annotation):
        yield None


def bases(env_id):
    """Options under which the others may be changed: some need data, and some exclude it."""
    fields = ev_envs.simulation_class(env_id).config_class.model_fields
    small = {name: value for name, value in SMALL[env_id].items() if name != "speed_traces"}
    on_data = small | {name: file for name, file in FILES.items() if name in fields}
    on_data |= {"history_days": 5} if "history_days" in fields else {}
    equipped = [small | EQUIPPED] if "storage_kwh" in fields else []
    return [*equipped, small, on_data] + [SMALL[env_id]] * (small != SMALL[env_id])


@pytest.mark.parametrize("env_id", ev_envs.ENV_IDS)
def test_a_results_folder_and_a_run_folder_refuse_a_change_of_any_option(env_id, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("training.report.page.write_reports", lambda *_: None)
    monkeypatch.setattr("training.learning.curve.CURVE_EPISODES", 1)
    write_files()
    config_class = ev_envs.simulation_class(env_id).config_class
    untried = {
        (name, place): value
        for name, field in config_class.model_fields.items()
        for place, value in enumerate(changed_values(name, field, SMALL[env_id].get(name, field.default)))
        if name != "reward"  # a score is always of the task's
    }
    untried |= {(name, 0): value for name, value in OF_THE_STREET.items() if env_id == "EVFeeder-v0"}
    for number, base in enumerate(bases(env_id)):
        results, run = f"results-{number}", f"run-{number}"
        training.evaluate(env_id, ["random"], episodes=1, options=base, out=results)
        training.train(env_id, run, algo="ppo", steps=8, options=base, hyperparameters=TINY)
        before = {path: path.read_bytes() for folder in (results, run) for path in Path(folder).glob("*.*")}
        for (name, place), value in list(untried.items()):
            try:
                config_class.from_options(base | {name: value})
            except ValueError:
                continue  # it needs another base
            if name in base or name not in FILES:  # data is tried beside none, and beside other data
                del untried[name, place]
            with pytest.raises(ValueError, match=REFUSED):
                training.evaluate(env_id, ["random"], episodes=1, options=base | {name: value}, out=results)
            with pytest.raises(ValueError, match=REFUSED):
                training.train(env_id, run, resume=True, options=base | {name: value})
        with pytest.raises(ValueError, match="leave out reward"):
            training.train(env_id, run, steps=16, resume=True, options=base | {"reward": "unpriced"})
        assert before == {path: path.read_bytes() for path in before}
        training.evaluate(env_id, ["random"], episodes=2, options=base, out=results)
        training.train(env_id, run, steps=16, resume=True, options=base)
    assert not untried
