import numpy as np
import pytest

from baselines.leaving import EarlyLeaving
from ev_envs.core.stays import make_stays


def stays(leave, departure):
    times = {"arrival": np.zeros(leave.size), "leave": leave, "departure": departure}
    return make_stays(
        vehicle=np.arange(leave.size), **times, energy_kwh=0, target_kwh=1, charge_kw=7, n_slots=96, efficiency=1
    )


def test_a_known_hazard_is_found_whatever_the_stays_lengths():
    rng = np.random.default_rng(0)
    leaving = EarlyLeaving.of([stays(rng.geometric(0.05, 20_000), rng.integers(4, 60, 20_000))])
    gone = leaving.chance_gone(np.array([10]), np.array([40]))[0]
    assert gone[:11].tolist() == [0] * 11
    assert gone[11:40] == pytest.approx(1 - 0.95 ** np.arange(1, 30), abs=0.01)
    lost = leaving.share_lost(np.array([10]), np.array([40]), np.array([0, 8, 12, 96]))[0]
    assert lost == pytest.approx([0, gone[10:12].mean(), gone[12:40].mean()])


def test_drivers_who_keep_their_word_show_no_risk():
    for days in ([], [stays(np.arange(1, 97), np.arange(1, 97))]):
        assert not EarlyLeaving.of(days).hazard.any()
