"""Cheap rules that a network steers. Stored agents name these, so a change to what one does needs a new name."""

from training.policies.rules.base import Rule
from training.policies.rules.bidding import PriceBand, Track
from training.policies.rules.lots import DeadlineForecast, DeadlineTarget, LotRisk, LotTarget
from training.policies.rules.planning import HourlyBids, PricePlan
from training.policies.rules.site import SiteRisk, SiteTarget
from training.policies.rules.stations import PricedQuotes

RULES: dict[str, type[Rule]] = {
    "track": Track,
    "price-band": PriceBand,
    "price-plan": PricePlan,
    "hourly-bids": HourlyBids,
    "priced-quotes": PricedQuotes,
    "deadline-target": DeadlineTarget,
    "deadline-forecast": DeadlineForecast,
    "lot-target": LotTarget,
    "lot-risk": LotRisk,
    "site-target": SiteTarget,
    "site-risk": SiteRisk,
}

__all__ = ["RULES", "Rule"]
