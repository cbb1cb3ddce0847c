"""Table 6, Figs. 6, 7 and 10, and the 4,000-vehicle case of the Guangdong paper."""

import itertools
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from baselines.episode import make_env, run_episode
from baselines.guangdong.bidding import StochasticLP
from ev_envs.core.env import Env
from ev_envs.guangdong.market import stand_in_scenarios
from training.reproductions.comparison import Comparison, compare_values
from training.runtime.progress import progress_bar

PAPER = "Zheng, Wang and Yang, section 4"
_TARIFFS = list(itertools.product((0.4, 0.5, 0.6), (0.2, 0.25, 0.3)))
_TABLE_6 = (20901.07, 22394.58, 23888.08, 24149.64, 25643.15, 27136.65, 27398.21, 28891.71, 30385.22)
_HOURS_AT_MOST = "9 12 16 17 19"


def _day(**options: Any) -> tuple[Env, dict[str, float]]:
    env = make_env(
        "EVGuangdongTwoPhase-v0", policy := StochasticLP(largest_bid=True), {"day_ahead_noise": 0, **options}
    )
    return env, run_episode(env, policy, 0).metrics


def run(figure: Figure, quick: bool) -> list[Comparison]:
    """The day of seed 0, with Table 4's prices and the paper's largest bids."""
    n_evs, profits = 40 if quick else 2000, []
    with progress_bar() as bar:
        for price, tariff in bar.track(_TARIFFS, description="Guangdong cases"):
            env, metrics = _day(n_evs=n_evs, agreement_price_per_kwh=price, service_tariff=tariff)
            profits.append(metrics["profit"])
    limits = {"min_bid_kwh": n_evs / 2, "max_bid_kwh": n_evs * 5}
    large, large_metrics = _day(n_evs=2 * n_evs, day_ahead_curve=tuple(stand_in_scenarios(1)[0]), **limits)
    for part, own in zip(figure.subfigures(1, 2, squeeze=False)[0], (env, large), strict=True):
        own.simulation.paint(0, part)
        part.suptitle(f"{own.config.n_evs:,} vehicles")

    bids_kwh, large_bids_kwh = (vars(own.view())["bids_kwh"] for own in (env, large))
    at_most = " ".join(map(str, 1 + np.flatnonzero(bids_kwh > 0.999 * limits["max_bid_kwh"])))
    stays = env.scenario.stays
    noon, midnight = (((stays.arrival <= slot) & (slot < stays.departure)).sum() / n_evs for slot in (48, 95))
    return [
        *(
            compare_values(f"profit at {price} CNY/kWh, tariff {tariff}", paper, ours, 0.1 * paper, ",.0f")
            for (price, tariff), paper, ours in zip(_TARIFFS, _TABLE_6, profits, strict=True)
        ),
        compare_values("step for 0.1 CNY/kWh", 3248.57, profits[3] - profits[0], 162, ",.0f"),
        compare_values("step for 0.05 of tariff", 1493.5, profits[1] - profits[0], 75, ",.0f"),
        compare_values("share plugged in at noon", 0.251, noon, 0.05),
        compare_values("share plugged in at midnight", 0.753, midnight, 0.05),
        Comparison("hours at the largest bid", _HOURS_AT_MOST, at_most, at_most == _HOURS_AT_MOST, "same hours"),
        compare_values("4,000 EVs: largest bid, kWh", 8000, large_bids_kwh.max(), 1000, ",.0f"),
        compare_values("4,000 EVs: least bid, kWh", 1000, large_bids_kwh.min(), 1000, ",.0f"),
        Comparison(
            "4,000 EVs: deviation / bids",
            "minor",
            f"{(share := large_metrics['deviation_kwh'] / large_bids_kwh.sum()):.0%}",
            bool(share < 0.1),
            "under 10%",
        ),
    ]
