"""Write a policy by hand and compare it with the paper's method: `python examples/own_policy.py`."""

import numpy as np

import baselines
import training
from ev_envs.iet.view import IETView


class BuyLowSellHigh(baselines.Policy):
    """Charge when the price is low for the next six hours, and discharge when it is high."""

    def act(self, view: IETView) -> np.ndarray:
        price, coming = view.real_time_price[-1], view.day_ahead_price[view.slot : view.slot + 24]
        return np.select([price <= np.quantile(coming, 0.4, axis=0), price > 1.6 * coming.mean(axis=0)], [1.0, -1.0])


def main(episodes: int = 10, n_slots: int = 96) -> None:
    options = {"n_evs": 300, "ev_weight": 100, "n_slots": n_slots}
    policies = {"mine": BuyLowSellHigh()}
    rows = training.evaluate("EVAggIET-v0", policies, with_baselines=True, episodes=episodes, options=options)
    print(training.summarise(rows)[["return", "difference", "difference_low", "difference_high", "verdict", "score"]])


if __name__ == "__main__":
    main()
