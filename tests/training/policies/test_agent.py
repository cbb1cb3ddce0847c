from pathlib import Path

import pandas as pd
import pytest

import training

IET, PARKING = "EVAggIET-v0", "EVParkingLot-v0"
HERE = Path(__file__).parent


@pytest.mark.parametrize(
    ("env_id", "options", "message"),
    [(IET, {"control": "vehicle", "n_evs": 20}, "does not fit"), (PARKING, {}, f"trained on {IET}")],
)
def test_an_agent_that_does_not_fit_is_refused(env_id, options, message):
    with pytest.raises(ValueError, match=message):
        training.evaluate(env_id, [HERE / "run_format_1"], options=options)


def test_a_run_folder_of_format_1_still_opens_and_plays_as_it_did():
    rows = training.evaluate(IET, [HERE / "run_format_1"], episodes=5)
    assert rows["return"].mean() == pytest.approx(194.79, abs=0.01)


@pytest.mark.parametrize("env_id", ["EVParkingLot-v0", "EVChargingSite-v0"])
def test_an_agent_of_an_earlier_rule_earns_what_it_did_when_it_was_stored(env_id):
    folder = Path(__file__).with_name("run_format_4") / env_id
    stored = pd.read_csv(folder / "returns.csv")["return"]
    assert training.evaluate(env_id, [folder], episodes=2)["return"].tolist() == pytest.approx(stored, rel=1e-4)
