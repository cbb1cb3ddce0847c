"""A grid as the two solvers of its optimal power flow take it."""

from typing import NamedTuple

import numpy as np

# Rows of `Network.generators`.
COST, RESPONSE, LEAST_MW, MOST_MW = range(4)
# Rows of `Network.limits`.
LIMIT_MW, PRICE_CAP, FIXED_MW, LOAD_MW = range(4)


class Network(NamedTuple):
    """A grid as the OPF needs it. Constraint 0 is the power balance (15); the others are lines (16).

    Constraint `c` holds `generator_factors[:, c] @ output - demand[c]` within its limit either way, where
    `demand = FIXED_MW + base load share x LOAD_MW + aggregators' MW @ aggregator_factors`.
    """

    generators: np.ndarray  # [row, generator]; output = RESPONSE x (price - COST), within its limits
    generator_factors: np.ndarray  # [generator, constraint]
    aggregator_factors: np.ndarray  # [aggregator, constraint]
    limits: np.ndarray  # [row, constraint]
