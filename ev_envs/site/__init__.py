"""`EVChargingSite-v1`: one site's electricity bill."""
