"""All that goes to standard error: notes, warnings and log records."""

import io
import logging
import sys
from contextlib import AbstractContextManager, redirect_stdout

from graphwarden.reports.text import printable
from ingest.text.notes import Note

_OUR_PACKAGES = ("graphwarden", "ingest", "mining", "monitor", "snapshots")


def say(message: str, level: int = logging.WARNING) -> None:
    """In a service it is a log record, so that a reader of JSON logs gets nothing else."""
    if _handler.is_for_a_service:
        logging.getLogger("graphwarden").log(level, "%s", message)
    else:
        _print(message)


_held_notes: dict[Note, None] = {}


def hold_note(note: Note) -> None:
    """It waits for the command's end, where no results push it off the screen."""
    _held_notes[note] = None


def say_notes() -> bool:
    """Print the notes that are held. Returns whether one of them is a warning, which fails `--strict`."""
    notes = list(_held_notes)
    _held_notes.clear()
    for note in notes:
        say(str(note))
    return any(note.is_warning for note in notes)


def _print(message: str) -> None:
    print(printable(message, keep="\n\t"), file=sys.stderr, flush=True)


def prints_to_stderr() -> AbstractContextManager[object]:
    """For where users' functions run: what they print must not land among the results."""
    return redirect_stdout(sys.stderr)


class _Handler(logging.Handler):
    """It looks up `sys.stderr` for each record, since a progress bar stands in for it."""

    is_for_a_service = False

    def emit(self, record: logging.LogRecord) -> None:
        try:
            _print(self.format(record))
        except Exception:
            self.handleError(record)


_handler = _Handler()


def log_to_stderr() -> None:
    logging.basicConfig(level=logging.WARNING, format="%(message)s", handlers=[_handler])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # For a terminal that is not UTF-8.


def log_as_a_service(formatter: logging.Formatter | None = None, level: str = "info") -> None:
    """Say more, and say when. Libraries stay at warnings: their debug records hold what they send."""
    from graphwarden.config.logs import TextFormatter

    number, root = logging.getLevelNamesMapping()[level.upper()], logging.getLogger()
    _handler.setFormatter(formatter or TextFormatter(()))
    _handler.is_for_a_service = _handler in root.handlers
    logging.captureWarnings(_handler.is_for_a_service)
    root.setLevel(max(number, logging.WARNING))
    for package in _OUR_PACKAGES:
        logging.getLogger(package).setLevel(number)
