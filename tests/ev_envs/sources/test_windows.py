import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from ev_envs.data import DataWarning

HEADER = "datetime_beginning_utc,pnode_id,pnode_name,total_lmp_da,row_is_current"


def export(folder, n_hours=96, extra=(), skip=()):
    """Two nodes from midnight of 2 November 2024, the day before the clocks go back. Hour h costs h and -h."""
    times = pd.date_range("2024-11-02 04:00", periods=n_hours, freq="h").strftime("%m/%d/%Y %I:%M:%S %p")
    rows = [
        f"{time},{sign + 2},{node},{sign * hour},True"
        for hour, time in enumerate(times)
        for node, sign in (("WEST", 1), ("EAST", -1))
        if hour not in skip
    ]
    path = folder / "lmps.csv"
    path.write_text("\r\n".join([HEADER, *rows[::-1], *extra]), encoding="utf-8-sig")
    return path


def make(path, **options):
    files = {"day_ahead_prices": path, "real_time_prices": path}
    return gym.make("ev_envs:EVAggIET-v0", n_evs=10, n_slots=96, **files | options).unwrapped


def first_hours(env):
    return {round(abs(env.reset(seed=seed) and env.scenario.day_ahead_price[0, 0]) * 1000) for seed in range(30)}


def test_resets_pick_windows_from_local_midnights(tmp_path):
    env = make(export(tmp_path), price_nodes=["WEST", "EAST"])
    assert first_hours(env) == {0, 24, 49}
    prices = env.scenario.real_time_price * 1000
    assert prices[:, 0] - prices[0, 0] == pytest.approx(np.arange(24).repeat(4))
    assert prices[:, 1] == pytest.approx(-prices[:, 2])
    assert first_hours(make(export(tmp_path), dates="2024-11-03..2024-11-03")) == {24}


def test_windows_with_gaps_are_reported_and_left_out(tmp_path):
    with pytest.warns(DataWarning) as caught:
        env = make(export(tmp_path, skip=[30]))
    assert "1 of 3 windows" in str(caught[-1].message)
    assert first_hours(env) == {0, 49}


def test_five_minute_prices_are_averaged():
    frame = pd.DataFrame(np.arange(288) / 1000, pd.date_range("2025-01-01", periods=288, freq="5min", tz="UTC"))
    env = make(frame)
    env.reset(seed=0)
    assert env.scenario.real_time_price[:, 3] == pytest.approx((3 * np.arange(96) + 1) / 1000)
    with pytest.raises(ValueError, match="time-zone-aware"):
        make(frame.tz_localize(None))
    with pytest.raises(ValueError, match="share no 24 hours"):
        make(frame[:100])
    with pytest.raises(ValueError, match="give both"):
        make(frame, real_time_prices=None)
