import json
from pathlib import Path

import pandas as pd
import pytest

import training
from training.cli.common import parse_sweep
from training.commands.playing import PolicyError

ID = "EVParkingLot-v0"
LINE = f"evaluate {ID} --set n_evs=20 --policy greedy --episodes 2 --out out"


def test_each_value_gives_the_rows_of_its_own_evaluation_and_a_folder_takes_more(command):
    assert command(f"{LINE} --sweep peak_limit_kw=9,1")[0] == 0
    first = pd.read_csv("out/episodes.csv")
    code, out, _ = command(f"{LINE} --sweep peak_limit_kw=3,9")
    rows = pd.read_csv("out/episodes.csv")
    assert (code, rows.peak_limit_kw.tolist()) == (0, [1, 1, 3, 3, 9, 9])
    assert set(first.decision_ms) < set(rows.decision_ms)  # none was played again
    for limit_kw, own in rows.groupby("peak_limit_kw"):
        alone = training.evaluate(ID, ["greedy"], episodes=2, options={"n_evs": 20, "peak_limit_kw": limit_kw})
        assert own["return"].tolist() == pytest.approx(alone["return"].tolist())
        cells = [str(limit_kw), "greedy", f"{alone['return'].mean():.3f}"]
        assert " | ".join(cells) in Path("out/table.md").read_text(encoding="utf-8")
        assert (cells in [line.split()[:3] for line in out.splitlines()]) == (limit_kw != 1)
    assert rows["return"].nunique() > 2
    assert Path("out/sweep.png").exists()
    with pytest.raises(ValueError, match="one value at a time"):
        training.summarise(rows)

    before = Path("out/sweep.json").read_bytes()
    assert "sweep is 'peak_limit_kw' there and 'case' here" in command(f"{LINE} --sweep case=1,2")[2]
    assert "case is not set there and 2 here" in command(f"{LINE} --sweep peak_limit_kw=5 --set case=2")[2]
    assert "holds a sweep" in command(LINE)[2]
    assert "no sweep" in command(f"{LINE}/peak_limit_kw=3 --sweep case=1,2")[2]
    assert Path("out/sweep.json").read_bytes() == before
    Path("out/sweep.json").write_text(json.dumps({"format": 2}))
    assert "upgrade ev-envs" in command(f"{LINE} --sweep peak_limit_kw=3")[2]


def test_an_impossible_value_stops_the_sweep_before_anything_is_played(command):
    assert "option case=7" in command(f"{LINE} --sweep case=1,7")[2]
    assert not Path("out").exists()


def test_a_policy_that_fails_under_one_value_keeps_its_other_rows():
    with pytest.raises(PolicyError, match="with n_aggregators=2, policy 'six' failed") as caught:
        training.evaluate(ID, {"six": lambda _: [1.0] * 6}, episodes=1, sweep={"n_aggregators": [2, 3]})
    assert caught.value.rows.n_aggregators.tolist() == [3]


def test_values_that_are_tables_need_names_and_any_name_makes_a_folder(tmp_path):
    start = pd.Timestamp("2024-06-13 08:00", tz="Europe/Berlin")
    days = {
        name: pd.DataFrame({"arrival": [start], "departure": [start + pd.Timedelta(hours=4)], "energy_kwh": [kwh]})
        for name, kwh in {"../a": 0.5, "../A": 1.0}.items()
    }
    with pytest.raises(ValueError, match="a DataFrame in a sweep needs a name"):
        training.evaluate(ID, ["greedy"], sweep={"sessions": list(days.values())})
    rows = training.evaluate(ID, ["greedy"], episodes=1, sweep={"sessions": days}, out=tmp_path / "out")
    assert rows.set_index("sessions").peak_kw.to_dict() == pytest.approx({"../a": 2, "../A": 4})
    assert len({path.parent.name.lower() for path in tmp_path.glob("out/sessions=*/report.html")}) == 2


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a=1, 2.5,None,True", [1, 2.5, None, True]),
        ("a=(12,14),[1,(2,3)]", [(12, 14), [1, (2, 3)]]),
        ("a=x=1.csv,2025-01-01..2025-02-01", ["x=1.csv", "2025-01-01..2025-02-01"]),
    ],
)
def test_the_flags_values(text, values):
    assert parse_sweep(text) == {"a": values}
