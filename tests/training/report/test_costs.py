"""The safety cost and local sight, from the episodes to the tables, the paper's files and a submission."""

import json
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import training
from ev_envs import cost_budget
from training.evaluation.statistics import find_costs
from training.evaluation.submissions import Submission
from training.policies.multi_agent import EachAgent

STREET = "EVFeeder-Stressed-v0"
ABOUT = {"*": {"track": "direct", "steps": 0, "authors": "a", "address": "b", "command": "c"}}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Of a local policy that charges at once, which overloads the street."""
    folder = tmp_path_factory.mktemp("costs") / "results"
    training.benchmark(STREET, {"at-once": EachAgent(lambda _: [1.0])}, about=ABOUT, out=folder)
    return folder


@pytest.fixture(scope="module")
def costs_by_hand():
    env = gymnasium.make(STREET, split="test", control="vehicle")
    costs = np.zeros(env.unwrapped.simulation.n_episodes)
    for seed in range(costs.size):
        env.reset(seed=seed)
        ended = False
        while not ended:
            *_, ended, _, info = env.step(np.ones(env.action_space.shape, np.float32))
            costs[seed] += info["cost"]
    return costs


def test_the_papers_cost_is_the_mean_of_the_steps_costs_with_an_interval(results, costs_by_hand):
    row = pd.read_csv(results / "paper" / "scores.csv").set_index("method").loc["at-once"]
    assert row.cost_kwh == pytest.approx(costs_by_hand.mean())
    low, high = stats.ttest_1samp(costs_by_hand, 0).confidence_interval()
    assert row.cost_kwh_low <= low + 1e-9 < high <= row.cost_kwh_high + 2e-9
    assert row.cost_kwh > row.cost_budget_kwh == cost_budget(STREET)
    assert (row.over_budget, row.local, row.episodes) == (True, True, costs_by_hand.size)
    assert f"${row.cost_kwh:.2f}_" in (results / "paper" / "costs.tex").read_text()
    assert (results / "paper" / "costs.pdf").read_bytes().startswith(b"%PDF")


def test_every_table_marks_a_local_policy_over_budget_and_holds_it_against_droop(results):
    table = (results / "table.md").read_text(encoding="utf-8")
    assert ("| at-once ‡\\! |" in table, "| bound \\*† |" in table, "| vs droop |" in table) == (True, True, True)
    latex = (results / "paper" / "scores.tex").read_text()
    assert (r"at-once \ddag{}" in latex, r"\tiny droop" in latex, r"$\,! \\" in latex) == (True, True, True)


def test_a_changed_task_has_a_cost_but_no_budget():
    tables = []
    training.evaluate(STREET, ["greedy"], episodes=2, options={"house_load_kw": 0.6}, show=tables.append)
    assert (tables[0].rows[0][0], "safety cost kWh" in tables[0].headings) == ("greedy", True)


def test_a_submission_has_each_episodes_cost(results, costs_by_hand, tmp_path):
    training.submit(results, "at-once", tmp_path / "it.json")
    rows = Submission.read(tmp_path / "it.json").episodes(STREET)
    assert rows.cost_kwh.tolist() == pytest.approx(costs_by_hand.tolist(), abs=1e-4)
    assert rows.local.all()


def test_a_submission_of_format_1_opens_and_is_not_ranked_on_a_test_that_has_grown():
    fields = json.loads((Path(__file__).parents[3] / "leaderboard" / "rl.json").read_text(encoding="utf-8"))
    tasks = {
        name: {"steps": 1, "returns": {run: returns[:30] for run, returns in fields["tasks"][name]["returns"].items()}}
        for name in ("EVGuangdongRT-v0", "EVGuangdongTwoPhase-v0")
    }
    submission = Submission.of(fields | {"format": 1, "version": "0.3.0", "tasks": tasks}, "it")
    assert submission.current_tasks == ["EVGuangdongRT-v0"]
    assert submission.episodes("EVGuangdongRT-v0").cost_kwh.isna().all()


@pytest.mark.parametrize("task_id", [STREET, "EVChargingSite-v1", "EVAggIET-Congested-v0"])
def test_a_row_without_a_cost_gets_the_one_that_it_would_have_had(task_id):
    rows = training.evaluate(task_id, ["greedy", "random"], episodes=2)
    older = rows.assign(**rows[["cost_kwh", "unavoidable_kwh"]].where(rows.policy == "greedy"))
    assert rows.cost_kwh[rows.policy == "random"].sum() > 0
    assert find_costs(older).tolist() == pytest.approx(rows.cost_kwh.tolist(), abs=0.01)
