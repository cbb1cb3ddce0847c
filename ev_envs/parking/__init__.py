"""`EVParkingLot-v0`: parking lots under peak limits."""
