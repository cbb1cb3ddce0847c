"""Which episodes are for what. A result is honest only on seeds that nothing was trained or tuned on."""

FIRST_TUNING_SEED = 10_000
"""Test seeds are the lower ones. Learning curves and the choice of hyperparameters use those from here on."""

FIRST_TRAINING_SEED = 1_000_000
"""Training draws its episodes from this seed on."""
