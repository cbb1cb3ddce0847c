"""`EVChargingSite-v0`: one site's electricity bill."""
