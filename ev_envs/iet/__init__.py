"""`EVAggIET-v0`: aggregators that trade with each other on a priced grid."""
