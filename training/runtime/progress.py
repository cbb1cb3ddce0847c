"""The progress bar of every long command."""

import datetime
import threading

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

_SECONDS_BETWEEN_LINES = 15.0


def progress_bar(show: bool = True) -> Progress:
    """A bar on standard error, so that standard output holds only results. In a pipe or a log it is lines of text."""
    console = Console(stderr=True)
    if show and not (console.is_interactive or console.is_jupyter):
        return _Lines(console=console, disable=True, auto_refresh=False)
    name = TextColumn("{task.description}", markup=False)
    columns = (name, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TimeRemainingColumn())
    return Progress(*columns, console=console, disable=not show, refresh_per_second=2, transient=True)


class _Lines(Progress):
    def start(self) -> None:
        self._has_ended = threading.Event()
        threading.Thread(target=self._report, daemon=True).start()

    def stop(self) -> None:
        self._has_ended.set()

    def _report(self) -> None:
        while not self._has_ended.wait(_SECONDS_BETWEEN_LINES):
            for task in self.tasks:
                if not task.finished:
                    elapsed = datetime.timedelta(seconds=round(task.elapsed or 0))
                    line = f"{task.description}: {task.completed:,.0f} of {task.total or 0:,.0f} after {elapsed}"
                    print(line, file=self.console.file, flush=True)
