"""The progress bar of every long command."""

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn


def progress_bar(show: bool = True) -> Progress:
    """A bar on standard error, so that standard output holds only results."""
    columns = (*Progress.get_default_columns(), MofNCompleteColumn(), TimeElapsedColumn())
    return Progress(*columns, console=Console(stderr=True), disable=not show, refresh_per_second=2)
