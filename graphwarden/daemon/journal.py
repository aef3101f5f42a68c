"""What the running daemon logs: each change of readiness, each suspension, and a sample of dead letters."""

import logging
from collections.abc import Sequence

from graphwarden.daemon.status import Status
from ingest.decoding.causes import printable
from ingest.stream.source import CONNECTING, monotonic_ms
from snapshots.events.times import format_time
from snapshots.store.records import DeadLetter

log = logging.getLogger(__name__)

_DEAD_LETTERS_PER_MINUTE = 20
_LONGEST_REASON = 1_000


class Journal:
    def __init__(self) -> None:
        self._unready: str | None = CONNECTING
        self._suspended: set[str] = set()
        self._minute, self._letters_logged = 0, 0

    def note(self, status: Status, letters: Sequence[DeadLetter]) -> None:
        self._note_readiness(status.unready)
        for rule in sorted(status.state.suspended.keys() - self._suspended):
            self._suspended.add(rule)
            since = status.state.suspended[rule]
            log.error(
                "%s", _safe(f"rule {rule} is suspended from {format_time(since.ts)} on: {since.reason}")
            )
        self._note_letters(letters)

    def _note_readiness(self, unready: str | None) -> None:
        if unready == self._unready:
            return
        self._unready = unready
        if unready is None:
            log.info("ready")
        else:
            log.warning("not ready: %s", printable(unready, len(unready)))

    def _note_letters(self, letters: Sequence[DeadLetter]) -> None:
        if (minute := monotonic_ms() // 60_000) != self._minute:
            self._minute, self._letters_logged = minute, 0
        for letter in letters[: _DEAD_LETTERS_PER_MINUTE - self._letters_logged]:
            self._letters_logged += 1
            place = f"{letter.topic}[{letter.partition}] offset {letter.offset} line {letter.line}"
            log.warning("%s: kept as a dead letter: %s", place, _safe(letter.reason))


def _safe(text: str) -> str:
    return printable(text, _LONGEST_REASON)
