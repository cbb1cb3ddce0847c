"""`EVFeeder-v0`: home charging on a three-phase low-voltage grid."""
