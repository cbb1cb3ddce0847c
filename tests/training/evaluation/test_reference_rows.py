"""The stored results are those of today's code. The real tasks are played only where their data is at hand."""

import os

import pytest

import baselines
import training
from benchmarks.reference import PAGE, with_tables
from ev_envs.tasks import TASKS
from training.evaluation.lineup import settle, usual_policies
from training.evaluation.reference_rows import reference_notes, reference_rows

# Each of these takes seconds an episode. The congested task still plays the planner, `mpc-long` and the bound.
SLOW = {
    "EVAggIET-v0": ["plan", "no-trade", "no-lmp", "mpc", "mpc-long", "bound"],
    "EVAggIET-Congested-v0": ["plan", "no-trade", "no-lmp"],
}
SAMPLES = [(task_id, False) for task_id in TASKS] + [pytest.param(one, True, marks=pytest.mark.slow) for one in SLOW]


@pytest.mark.usefixtures("invented_data")
@pytest.mark.parametrize("task_id", TASKS)
def test_every_baseline_has_a_row_for_every_episode_and_none_is_above_the_bound(task_id):
    rows, notes = reference_rows(task_id), reference_notes(task_id)
    returns = rows.pivot(index="seed", columns="policy", values="return")
    assert set(returns) == set(usual_policies(settle(task_id, {}, "test", 0, 1), every_baseline=True))
    assert list(returns.dropna().index) == list(range(notes["n_episodes"]))
    assert (returns.sub(returns.bound, axis=0) <= 1e-5 * (1 + returns.abs())).all(axis=None)
    assert notes["n_corrections"] == len(baselines.suite(task_id).corrections), "run `make reference`"


@pytest.mark.parametrize(("task_id", "of_the_slow"), SAMPLES)
def test_an_episode_played_again_gives_the_stored_returns(task_id, of_the_slow):
    if TASKS[task_id].data and not os.environ.get("EV_ENVS_DATA_DIR"):
        pytest.skip("EV_ENVS_DATA_DIR names no folder with the data sets")
    rows = reference_rows(task_id)
    stored = rows[rows.seed == 2].set_index("policy")["return"]
    span = stored["bound"] - stored[baselines.suite(task_id).naive]
    stored = stored[stored.index.isin(SLOW.get(task_id, [])) == of_the_slow]
    played = training.evaluate(task_id, list(stored.index), episodes=1, seed=2)
    # Another processor may lead a solver to another of equally good plans.
    assert played["return"].tolist() == pytest.approx(stored.tolist(), abs=0.005 * span)


def test_the_manuals_tables_are_made_from_the_stored_rows():
    page = PAGE.read_text(encoding="utf-8")
    assert page == with_tables(page)
    assert page.count("| `EVAggIET-ERCOT-v0` |") == 3


def test_the_bound_of_the_garage_withholds_under_a_hundredth_of_the_energy():
    bound = reference_rows("EVParkingLot-ACN-v0").query("policy == 'bound'")
    delivered_kwh = (bound.peak_kw * bound.load_factor * 24).sum()
    assert (bound.early_shortfall_kwh + bound.unserved_kwh).sum() < 0.01 * delivered_kwh
