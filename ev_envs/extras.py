"""Import what only an extra installs."""

import importlib
from typing import Any


class MissingExtraError(ImportError):
    """A feature's extra is not installed."""


def require(module: str, extra: str) -> Any:
    """The module, or an error that says how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        message = (
            f'this needs {error.name}, from the extra "{extra}": run pip install ".[{extra}]" in a clone of ev-envs'
        )
        raise MissingExtraError(message) from None
