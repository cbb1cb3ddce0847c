"""A problem's grid as the wrapper `Graph` needs it."""

from typing import NamedTuple

import numpy as np


class GridGraph(NamedTuple):
    """What is known of the grid now. Features are by name, and scaled for a network."""

    bus_features: dict[str, np.ndarray]
    line_features: dict[str, np.ndarray]
    line_ends: np.ndarray  # [line, 2]: the bus that it comes from, and the one that it goes to
    agent_bus: np.ndarray
