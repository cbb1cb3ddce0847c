"""A released id keeps its episodes."""

import numpy as np
import pytest

from ev_envs.tasks import TASKS
from tests.released import episodes

CASES = episodes.cases()


@pytest.mark.parametrize("name", CASES)
def test_a_seed_and_actions_give_what_they_gave(release, name, invented_data):
    with np.load(release / "episodes.npz") as stored:
        released = {key.removeprefix(f"{name}/"): stored[key] for key in stored if key.startswith(f"{name}/")}
    if not released:
        pytest.skip("this release's fixture does not have the case")
    played = episodes.play(*CASES[name])
    env_id, options = CASES[name]
    if options.get("split") == "test" and TASKS[env_id].data and release.name == "09e6aa9":
        # Corrected: its reset without a seed gave the next day with other draws than the test's.
        played, released = (
            {what: array[: len(array) // 2] for what, array in both.items()} for both in (played, released)
        )
    for what, array in released.items():  # processors round differently, and observations are float32
        np.testing.assert_allclose(played[what], array, rtol=2e-6, atol=1e-7, err_msg=what, strict=True)


def test_no_released_case_is_left_out(release):
    with np.load(release / "episodes.npz") as stored:
        assert {key.split("/")[0] for key in stored} <= set(CASES)
