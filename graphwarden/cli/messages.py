"""All that goes to standard error: notes, warnings and log records."""

import io
import logging
import sys
import time
from contextlib import AbstractContextManager, redirect_stdout

from graphwarden.reports.text import printable

_OUR_PACKAGES = ("graphwarden", "ingest", "monitor", "snapshots")


def say(message: str) -> None:
    print(printable(message, keep="\n\t"), file=sys.stderr, flush=True)


def prints_to_stderr() -> AbstractContextManager[object]:
    """For where users' functions run: what they print must not land among the results."""
    return redirect_stdout(sys.stderr)


class _Handler(logging.Handler):
    """It looks up `sys.stderr` for each record, since a progress bar stands in for it."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            say(self.format(record))
        except Exception:
            self.handleError(record)


_handler = _Handler()


def log_to_stderr() -> None:
    logging.basicConfig(level=logging.WARNING, format="%(message)s", handlers=[_handler])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # For a terminal that is not UTF-8.


def log_as_a_service() -> None:
    """Say more, and say when."""
    formatter = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    _handler.setFormatter(formatter)
    for package in _OUR_PACKAGES:
        logging.getLogger(package).setLevel(logging.INFO)
