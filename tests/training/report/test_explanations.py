"""The report says why, and what it says is so."""

import html
import json
import re
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import training
from training.evaluation import statistics
from training.evaluation.lineup import line_up, resolve
from training.evaluation.provenance import find_currency
from training.evaluation.reference_rows import reference_rows
from training.evaluation.results_folder import Results
from training.evaluation.time_series import read_series
from training.policies.run_folder import shipped_folder
from training.problems.common.record import Problem
from training.report import explanations
from training.report.accounts import find_accounts
from training.report.highlights import Highlight, PolicyRoles, find_highlights, find_roles

PARKING, ACN = "EVParkingLot-v0", "EVParkingLot-ACN-v0"
RECORDS = "start,end,kWh\n2024-06-13T08:00+02,2024-06-13T12:00+02,5\n"


def page_text(folder="out"):
    return html.unescape(Path(folder, "report.html").read_text(encoding="utf-8"))


@pytest.fixture
def drawn(monkeypatch):
    """The figures of single episodes that a report has drawn."""
    figures, plot = [], explanations.plot_series
    monkeypatch.setattr(explanations, "plot_series", lambda *given: figures.append(plot(*given)) or figures[-1])
    return figures


@pytest.mark.parametrize(
    ("env_id", "options", "unit_size"),
    [
        ("EVAggIET-v0", {"n_evs": 30, "n_slots": 48, "wear_cost_per_kwh": 0.01, "early_share": 0.5}, 0.01 * 30),
        ("EVGuangdongTwoPhase-v0", {"n_evs": 20}, 0.1 * 20),
        ("EVStationSelect-v0", {"n_evs": 40, "station_capacity": 2, "delta": 0.3, "redirect_penalty": 2}, 10),
        (PARKING, {"n_evs": 20, "peak_limit_kw": 0, "unserved_penalty_kw_per_kwh": 7}, 20),
        (
            "EVChargingSite-v1",
            {"n_evs": 8, "n_days": 2, "solar": 3, "confirmed": "solar", "export_price_per_kwh": 0.02},
            8 * 2,
        ),
    ],
)
def test_the_accounts_add_up_to_the_return_in_its_stated_unit(env_id, options, unit_size):
    if "early_shortfall_price" in type(gym.make(env_id, **options).unwrapped.config).model_fields:
        options = options | {"early_shortfall_price": 0.7}
    rows = training.evaluate(env_id, ["random"], episodes=2, options=options)
    accounts = find_accounts(rows, options).loc["random"]
    assert len(accounts) > 2
    assert accounts.drop("total").sum() == pytest.approx(rows["return"].mean() * unit_size)


@pytest.mark.parametrize("env_id", ["EVGuangdongRT-v0", PARKING])
def test_a_priced_shortfall_is_an_account(env_id):
    starts = pd.date_range("2024-06-13 08:00", periods=2, tz="Europe/Berlin")
    ends = {"departure": starts + pd.Timedelta(hours=1), "declared_departure": starts + pd.Timedelta(hours=9)}
    options = {"sessions": pd.DataFrame({"arrival": starts, **ends, "energy_kwh": 6.0}), "early_shortfall_price": 2}
    env = gym.make(env_id, **options).unwrapped
    rows = training.evaluate(env_id, {"idle": lambda _: -np.ones(env.action_space.shape)}, episodes=1, options=options)
    accounts = find_accounts(rows, options).loc["idle"]
    assert accounts["early leavers' shortfall"] == pytest.approx(-2 * 6 * 0.95)
    assert accounts.total * env.simulation.reward_scale == pytest.approx(rows["return"][0])
    assert statistics.shortfall_price(rows) == 2


def test_the_median_and_the_worst_episode_are_those_of_the_lead_not_of_the_return():
    luck = np.array([0, -100, 50, 20, 70])
    returns = {"greedy": luck - 9, "stochastic-mpc": luck, "mine": luck + np.array([1, 5, -4, 2, 3]), "bound": luck + 9}
    rows = pd.DataFrame(returns).rename_axis("seed").reset_index().melt("seed", var_name="policy", value_name="return")
    cast = find_roles(rows.assign(env=PARKING))
    assert cast == PolicyRoles(["mine"], "stochastic-mpc", ["mine", "stochastic-mpc", "greedy"])
    assert find_highlights(rows, cast) == [Highlight(3, "mine", False), Highlight(2, "mine", True)]


@pytest.mark.usefixtures("invented_data")
def test_the_report_of_a_real_task_draws_what_was_played_and_names_its_data(command, drawn, monkeypatch):
    resampled, interval = [], statistics.interval
    monkeypatch.setattr(statistics, "interval", lambda *given: resampled.append(1) or interval(*given))
    assert command(f"evaluate {ACN} --policy mine=random --policy greedy --episodes 3 --out out")[0] == 0
    assert len(resampled) == 4  # once for each return and cost, although both the report and the terminal show it
    text, rows = page_text(), pd.read_csv("out/episodes.csv").set_index(["policy", "seed"])
    leads = rows["return"]["mine"] - rows["return"]["greedy"]
    worst = leads.idxmin()
    assert f"Worst episode of mine: seed {worst}, from {rows.day['mine', worst]}" in text
    assert f"ends an episode {abs(leads.mean()) * 128:.2f} kW" in text
    for fact in (f"the task is {PARKING} with replay=True", "acn_jpl_2019-05-01_2019-08-31.csv.gz", "Over time"):
        assert fact in text

    steps = training.trace(ACN, {"mine": "random", "greedy": "greedy"}, seed=worst).set_index("policy")
    plugged, power, lead = drawn[-1].axes
    assert plugged.lines[0].get_ydata()[::2].tolist() == steps.n_plugged["mine"].tolist()
    for line, name in zip(power.lines, ("greedy", "mine"), strict=False):
        assert line.get_ydata()[::2] == pytest.approx(steps.power_kw[name].to_numpy(), rel=1e-6)
    assert lead.lines[-1].get_ydata()[-1] == pytest.approx(leads[worst], rel=1e-4)


def test_the_stored_reference_method_is_drawn_only_on_request(command, drawn, monkeypatch):
    stored = reference_rows("EVStationSelect-v0").query("policy in ('random-mcs', 'greedy-mcs') and seed < 3")
    monkeypatch.setattr("training.commands.benchmark.benchmark_rows", lambda *_: stored)
    monkeypatch.setattr("training.commands.benchmark.usual_policies", lambda *_, **__: ["random-mcs", "greedy-mcs"])
    monkeypatch.setattr("ev_envs.core.simulation.Simulation.n_episodes", 3)
    Path("mine.py").write_text("from baselines.stations.policies import Nearest\n")
    line = "benchmark EVStationSelect-v0 --policy mine:Nearest --out out"
    assert command(line)[0] == 0
    assert "Not drawn: greedy-mcs, of which only the totals are stored" in page_text()
    before = Path("out/episodes.csv").read_bytes()
    assert command(f"{line} --trace-baselines")[0] == 0
    assert ("Not drawn" in page_text(), Path("out/episodes.csv").read_bytes()) == (False, before)
    returns = pd.read_csv("out/episodes.csv").pivot(index="seed", columns="policy", values="return")
    worst_lead = (returns["mine:Nearest"] - returns["greedy-mcs"]).min()
    assert drawn[-1].axes[-1].lines[1].get_ydata()[-1] == pytest.approx(worst_lead, rel=1e-4)


def test_only_the_time_series_of_the_very_rows_are_read(tmp_path):
    rows = training.evaluate(PARKING, ["random"], episodes=2, options={"n_evs": 20}, out=tmp_path)
    rows.loc[1, "return"] += 1  # as if the policy had been replaced
    series = read_series(tmp_path, rows.to_dict("records"))
    assert list(series) == [("random", 0)]
    assert series["random", 0]["reward"].sum() == pytest.approx(rows["return"][0])


def test_a_learning_curve_is_kept_only_for_the_data_that_it_was_made_on(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("seen.csv").write_text(RECORDS)
    Path("other.csv").write_text(RECORDS.replace("2024", "2025"))
    run_file = shutil.copytree(shipped_folder(PARKING), Path("run")) / "run.json"
    Path("run/curve.csv").write_text("steps,return,seconds\n1,-2.0,0.5\n")

    def has_curve(trained, given, trained_on=PARKING):
        as_format_4 = {"env": trained_on, "options": trained, "format": 4}
        run_file.write_text(json.dumps(json.loads(run_file.read_text()) | as_format_4))
        return line_up(resolve(PARKING, given, None, 0, 1), ["run"], []).entries[0].curve is not None

    seen = {"sessions": "seen.csv"}
    assert has_curve(seen, {"sessions": tmp_path / "seen.csv"})
    assert not has_curve(seen, {"sessions": "other.csv"})
    assert not has_curve(seen, {})
    assert not has_curve({}, seen)
    assert not has_curve({}, {}, trained_on=ACN)
    assert not has_curve({}, {"case": 2})
    assert has_curve({"n_evs": 50}, {"n_evs": 20})
    training.evaluate(PARKING, ["run"], episodes=1, out="out")
    assert Results(Path("out")).records[PARKING].policies["run"].curve == {
        "steps": [1],
        "return": [-2],
        "seconds": [0.5],
    }
    assert "Learning curves" in page_text()


def test_a_folder_remembers_how_an_agent_was_made_and_needs_no_time_series(tmp_path):
    settings = {"episodes": 1, "options": {"n_evs": 20}, "out": tmp_path}
    training.evaluate(PARKING, {"mine": shipped_folder(PARKING)}, **settings)
    training.evaluate(PARKING, ["greedy"], **settings)
    assert "mine: ARS for" in page_text(tmp_path)
    shutil.rmtree(tmp_path / "time_series")
    training.compare_folders(tmp_path)
    assert "On average, mine ends an episode" in page_text(tmp_path)
    assert "Not drawn: mine, greedy, whose steps this folder has not kept" in page_text(tmp_path)


def test_files_appear_by_name(tmp_path):
    paths = [tmp_path / f"the-charging-records-of-the-north-garage-{year}.csv" for year in (2024, 2025)]
    for path, year in zip(paths, ("2024", "2025"), strict=True):
        path.write_text(RECORDS.replace("2024", year))
    training.evaluate(PARKING, ["greedy"], episodes=1, options={"sessions": paths}, out=tmp_path / "out")
    assert f"with sessions={paths[0].name} and {paths[1].name}" in page_text(tmp_path / "out")
    assert f"Data of sessions: {paths[0].name}, {paths[1].name}." in page_text(tmp_path / "out")
    assert not re.search("sha256|" + re.escape(str(tmp_path)), page_text(tmp_path / "out"))


@pytest.mark.parametrize(("heading", "currency"), [("price EUR/kWh", "EUR"), ("price per kWh", "")])
def test_the_currency_is_that_of_the_users_prices_and_never_guessed(tmp_path, heading, currency):
    hours = pd.date_range("2024-06-03", periods=48, freq="h", tz="Europe/Berlin", name="start")
    pd.DataFrame({heading: 0.2}, hours).to_csv(tmp_path / "prices.csv")
    env_id = "EVChargingSite-v1"
    config = type(gym.make(env_id).unwrapped.config)
    assert find_currency(env_id, config(tariff=tmp_path / "prices.csv")) == currency
    assert (find_currency(env_id, config()), find_currency(env_id, config(tariff=0.2))) == ("USD", "")


def test_a_problem_without_a_description_still_gets_its_report_and_trace(command, monkeypatch):
    monkeypatch.setattr("training.problems.parking.PROBLEM", Problem())
    policies = f"{PARKING} --set n_evs=20 --policy random --policy greedy"
    assert command(f"evaluate {policies} --episodes 1 --out out")[0] == 0
    assert ("Median episode of" in page_text(), "Where the return comes from" in page_text()) == (True, False)
    code, out, _ = command(f"trace {policies} --out steps.csv")
    assert (code, f"{pd.read_csv('out/episodes.csv')['return'][0]:.3f}" in out) == (0, True)
