"""The stored results are those of today's code. The real tasks are played only where their data is at hand."""

import numpy as np
import pandas as pd
import pytest

import baselines
import training
from benchmarks import leaks
from benchmarks.coverage import LEAST_COVERAGE, coverage
from benchmarks.pages import fill_marks
from benchmarks.reference import stored_splits, tables_by_page
from ev_envs import cost_budget
from ev_envs.sources.datasets import find_set
from ev_envs.tasks import TASKS
from training.evaluation.lineup import resolve, usual_policies
from training.evaluation.reference_rows import reference_notes, reference_rows
from training.evaluation.statistics import is_over_budget

# Each of these takes seconds an episode. The congested task still plays the planner, `mpc-long` and the bound.
SLOW = {
    "EVAggIET-v0": ["plan", "no-trade", "no-lmp", "mpc", "mpc-long", "bound"],
    "EVAggIET-Congested-v0": ["plan", "no-trade", "no-lmp"],
    "EVAggIET-ERCOT-v0": ["plan", "no-trade", "no-lmp", "mpc-long"],
    "EVChargingSite-Storage-v0": ["mpc"],
    "EVFeeder-Norway-v0": ["mpc"],
    "EVFeeder-Stressed-v0": ["mpc"],
}
SPLITS = [(task_id, split) for task_id in TASKS for split in stored_splits(task_id)]
SAMPLES = [(*pair, False) for pair in SPLITS] + [
    pytest.param(one, "test", True, marks=pytest.mark.slow) for one in SLOW
]


@pytest.mark.usefixtures("invented_data")
@pytest.mark.parametrize(("task_id", "split"), SPLITS)
def test_every_baseline_has_a_row_for_every_episode_and_none_is_above_the_bound(task_id, split):
    rows, notes = reference_rows(task_id, split), reference_notes(task_id)
    returns = rows.pivot(index="seed", columns="policy", values="return")
    assert set(returns) == set(usual_policies(resolve(task_id, {}, "test", 0, 1), every_baseline=True))
    assert list(returns.dropna().index) == list(range(notes["n_episodes"] if split == "test" else len(returns)))
    played = returns.drop(columns="ceiling", errors="ignore")
    assert (played.sub(returns.bound, axis=0) <= 1e-5 * (1 + played.abs())).all(axis=None)
    if "ceiling" in returns:
        assert played.drop(columns="bound").mean().max() < returns.ceiling.mean() < returns.bound.mean()
    assert notes["n_corrections"] == len(baselines.suite(task_id).corrections), "run `make reference`"


@pytest.mark.parametrize(("task_id", "split", "of_the_slow"), SAMPLES)
def test_an_episode_played_again_gives_the_stored_returns(task_id, split, of_the_slow):
    if not all(file.find() for name in TASKS[task_id].data.values() for file in find_set(name).files):
        pytest.skip("the data sets are neither in EV_ENVS_DATA_DIR nor in the cache")
    rows = reference_rows(task_id, split)
    stored = rows[rows.seed == 2].set_index("policy")["return"]
    span = stored["bound"] - stored[baselines.suite(task_id).naive]
    stored = stored[stored.index.isin(SLOW.get(task_id, [])) == of_the_slow]
    played = training.evaluate(task_id, list(stored.index), episodes=1, seed=2, split=split)
    # Another processor may lead a solver to another of equally good plans, and congestion magnifies that.
    share = 0.03 if of_the_slow and task_id == "EVAggIET-Congested-v0" else 0.005
    assert played["return"].tolist() == pytest.approx(stored.tolist(), abs=share * span)


def test_the_manuals_tables_are_made_from_the_stored_rows():
    for path, tables in tables_by_page().items():
        page = path.read_text(encoding="utf-8")
        assert page == fill_marks(page, tables), "run `python -m benchmarks.agents.page`"


@pytest.mark.parametrize("task_id", TASKS)
def test_a_tasks_intervals_hold_92_times_in_a_hundred(task_id):
    measured = reference_notes(task_id)["coverage"]
    assert len(measured) >= 2
    assert min(measured.values()) >= LEAST_COVERAGE


def test_the_measure_of_coverage_fails_a_test_that_is_too_short_for_rare_losses():
    rng = np.random.default_rng(0)
    leads = rng.normal(size=2000) - 100 * (rng.random(2000) < 0.02)
    assert coverage(list(leads[:, None]), 9) < LEAST_COVERAGE < coverage(list(leads[leads > -50, None]), 9)


@pytest.mark.usefixtures("invented_data")
def test_the_benchmark_takes_the_stored_rows_of_the_shift():
    rows = training.benchmark("EVChargingSite-ACN-v0", split="shift")
    assert rows.stored.all()
    assert rows.day.min() == "2021-05-01"


def test_the_sites_page_has_the_stored_rows_on_leaks_and_one_of_them_plays_again():
    page = leaks.PAGE.read_text(encoding="utf-8")
    assert page == fill_marks(page, {"leaks": leaks.table()})
    stored = pd.read_csv(leaks.STORED).query("case == '`-v1`' and seed == 0 and policy.str.startswith('reads')")
    played = training.evaluate("EVChargingSite-v1", {"decoding": leaks.Decoding}, episodes=1)
    assert played["return"].item() == pytest.approx(stored["return"].item(), abs=0.003)


def test_the_bound_of_the_garage_withholds_under_a_hundredth_of_the_energy():
    rows = reference_rows("EVParkingLot-ACN-v0")
    bound, greedy = (rows[rows.policy == name] for name in ("bound", "greedy"))  # what `greedy` misses cannot be given
    delivered_kwh = (bound.peak_kw * bound.load_factor * 24).sum()
    withheld_kwh = (bound.early_shortfall_kwh + bound.unserved_kwh).sum() - greedy.early_shortfall_kwh.sum()
    assert withheld_kwh < 0.01 * delivered_kwh


@pytest.mark.parametrize("task_id", TASKS)
def test_the_reference_keeps_the_cost_budget_and_a_baseline_that_ignores_the_harm_does_not(task_id):
    is_over = is_over_budget(training.summarise(reference_rows(task_id)).cost_kwh, task_id)
    heeding = "priced-places" if task_id == "EVStationSelect-Crowded-v0" else baselines.suite(task_id).reference
    assert not is_over[heeding]
    assert is_over[list(baselines.suite(task_id).benchmark_policies)].any() == (cost_budget(task_id) > 0)


def test_on_the_stressed_street_mpc_scores_far_above_cheapest():
    scores = training.summarise(reference_rows("EVFeeder-Stressed-v0")).score
    assert scores["mpc"] - scores["cheapest"] >= 0.3
