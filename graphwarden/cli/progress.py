"""A progress bar on standard error, if that is a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

OnProgress = Callable[[int, int | None], None]  # How much is done, and of how much, if that is known.


@contextmanager
def progress_bar(title: str, *, wanted: bool = True) -> Iterator[OnProgress]:
    if not (wanted and sys.stderr.isatty()):
        yield lambda done, total: None
        return

    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    from graphwarden.reports.terminal import console_on

    columns = (title, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console_on(sys.stderr), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
