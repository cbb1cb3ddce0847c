"""`EVStationSelect-v0`: send each vehicle to a charging station."""
