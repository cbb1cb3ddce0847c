"""`EVGuangdongRT-v0` and `EVGuangdongTwoPhase-v0`: one aggregator in a two-settlement market."""
