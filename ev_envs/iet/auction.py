"""The auction among aggregators, (22)-(26)."""

import numpy as np

from ev_envs.core.kernels import kernel


def sell_price(buy_price: np.ndarray, sell_ratio: float) -> np.ndarray:
    """What the grid pays for energy: under the buying price, also when that is negative."""
    return buy_price - (1 - sell_ratio) * np.abs(buy_price)


@kernel
def supply_and_demand(power: np.ndarray, bid: np.ndarray, price: float) -> tuple[float, float]:
    """What sellers offer and buyers want at a price, (22)-(24)."""
    supply = demand = 0.0
    for i in range(power.size):
        supply -= power[i] if power[i] < 0 and bid[i] <= price else 0.0
        demand += power[i] if power[i] > 0 and bid[i] >= price else 0.0
    return supply, demand


@kernel
def clear(power: np.ndarray, bid: np.ndarray, trade: np.ndarray) -> float:
    """Clear net powers, each bid at the grid price it would else meet. Writes purchases; returns the price."""
    price = _trading_price(power, bid)
    supply, demand = supply_and_demand(power, bid, price)
    volume = min(supply, demand)
    for i in range(power.size):
        trade[i] = 0.0
        if volume > 0 and power[i] > 0 and bid[i] >= price:
            trade[i] = power[i] * (volume / demand)
        elif volume > 0 and power[i] < 0 and bid[i] <= price:
            trade[i] = power[i] * (volume / supply)
    return price


@kernel
def _trading_price(power: np.ndarray, bid: np.ndarray) -> float:
    by_value = by_volume = -1
    best_value = best_volume = 0.0
    all_positive = True
    highest_buyer, lowest_seller = -np.inf, np.inf
    for i in range(power.size):
        if power[i] == 0:
            continue
        highest_buyer = max(highest_buyer, bid[i]) if power[i] > 0 else highest_buyer
        lowest_seller = min(lowest_seller, bid[i]) if power[i] < 0 else lowest_seller
        volume = min(supply_and_demand(power, bid, bid[i]))
        if volume > best_volume:
            by_volume, best_volume = i, volume
        if volume * bid[i] > best_value:  # (25)
            by_value, best_value = i, volume * bid[i]
        all_positive &= volume == 0 or bid[i] > 0
    if by_volume >= 0:
        return bid[by_value if all_positive else by_volume]
    if highest_buyer > -np.inf:  # (26)
        return highest_buyer
    return lowest_seller if lowest_seller < np.inf else 0.0
