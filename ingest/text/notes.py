"""What readers have to say of an input that they could read: what they dropped, guessed or missed.

A command collects the notes and prints them at its end. Elsewhere, as in the daemon, they are logged at once.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import NamedTuple

log = logging.getLogger(__name__)


class Note(NamedTuple):
    text: str
    is_warning: bool  # Whether results may be wrong because of it, so that it fails `--strict`.

    def __str__(self) -> str:
        return f"{'warning' if self.is_warning else 'note'}: {self.text}"


def _log(note: Note) -> None:
    log.warning("%s", note.text)


_listener: ContextVar[Callable[[Note], None]] = ContextVar("listener", default=_log)


def warn(text: str) -> None:
    """For data that was dropped or is missing, and for a guess that may be wrong."""
    _listener.get()(Note(text, is_warning=True))


def inform(text: str) -> None:
    """For a choice that the input leaves no doubt about, but that its user may not expect."""
    _listener.get()(Note(text, is_warning=False))


@contextmanager
def listening(listener: Callable[[Note], None]) -> Iterator[None]:
    """Within it, this thread's notes go to `listener`, and not to the log."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def muted() -> AbstractContextManager[None]:
    """For one of two passes over a file."""
    return listening(lambda _note: None)
