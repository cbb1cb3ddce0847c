"""The methods of Zheng, Wang and Yang for the Guangdong ids, and the bounds."""

from baselines.guangdong.bidding import BidThenGreedy, StochasticLP
from baselines.guangdong.bound import bound
from baselines.guangdong.charging import ModelPredictive, Track
from baselines.policy import Greedy, Random, Suite

SUITES = {
    "EVGuangdongRT-v0": Suite(
        title="The Guangdong market: real-time tracking of given bids",
        policies={"random": Random, "greedy": Greedy, "track": Track, "mpc": ModelPredictive},
        bound=bound,
        naive="greedy",
        reference="mpc",
        default_policies=("random", "greedy", "track", "mpc"),
        quick_options={"n_evs": 200},
    ),
    "EVGuangdongTwoPhase-v0": Suite(
        title="The Guangdong market: bid, then track",
        policies={"random": Random, "greedy": BidThenGreedy, "stochastic-lp": StochasticLP},
        bound=bound,
        naive="greedy",
        reference="stochastic-lp",
        default_policies=("random", "greedy", "stochastic-lp"),
        quick_options={"n_evs": 200},
    ),
}
