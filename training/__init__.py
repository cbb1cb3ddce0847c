"""Evaluate, train and reproduce; the command line."""

from typing import Any

__all__ = ["evaluate"]


def __getattr__(name: str) -> Any:
    if name != "evaluate":
        raise AttributeError(f"module 'training' has no attribute {name!r}")
    from training.evaluation import evaluate  # pandas would slow down `ev-envs --help`

    return evaluate
