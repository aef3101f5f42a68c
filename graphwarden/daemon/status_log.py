"""What the daemon logs: changes of readiness, blindness and rules, suspensions, and some dead letters."""

import logging
from collections.abc import Mapping, Sequence

from graphwarden.blindness.model import Cause, Reason
from graphwarden.daemon.status import DaemonStatus
from ingest.decoding.errors import printable
from ingest.stream.source import CONNECTING, monotonic_ms
from monitor.engine.violation import Violation
from snapshots.events.times import format_time
from snapshots.store.records import DeadLetter, Suspended

log = logging.getLogger(__name__)

_DEAD_LETTERS_PER_MINUTE = 20
_LONGEST_REASON = 1_000
_LOGGED_ELSEWHERE = ("starting", "disconnected", "suspended", "stale_rules")


class StatusLog:
    def __init__(self) -> None:
        self._unready: str | None = CONNECTING
        self._suspended: Mapping[str, Suspended] = {}
        self._minute, self._letters_logged = 0, 0
        self._blind: set[tuple[Reason, frozenset[str] | None]] = set()

    def note(self, status: DaemonStatus, letters: Sequence[DeadLetter]) -> None:
        self._note_readiness(status.unready)
        for rule, since in sorted(status.state.suspended.items()):
            if self._suspended.get(rule) != since:
                text = f"rule {rule} is suspended from {format_time(since.ts)} on: {since.reason}"
                log.error("%s", _safe(text), extra={"rule": rule})
        self._suspended = status.state.suspended
        self._note_letters(letters)

    def note_blindness(self, causes: Sequence[Cause]) -> None:
        """Of the reasons that have no line of their own."""
        new = {(each.reason, each.rules): each for each in causes if each.reason not in _LOGGED_ELSEWHERE}
        for key in new.keys() - self._blind:
            log.warning("blind (%s): %s", _subject(*key), _safe(f"{new[key].message} {new[key].advice}"))
        for key in self._blind - new.keys():
            log.info("no longer blind (%s)", _subject(*key))
        self._blind = set(new)

    def note_rules(
        self, before: Mapping[str, str], after: Mapping[str, str], changes: Sequence[Violation]
    ) -> None:
        if not before or (before == after and not changes):
            return
        kinds = {
            "added": after.keys() - before.keys(),
            "edited": {name for name in after.keys() & before.keys() if before[name] != after[name]},
            "removed": before.keys() - after.keys(),
        }
        parts = [f"{kind} {', '.join(sorted(names))}" for kind, names in kinds.items() if names]
        opened = sum(change.change == "opened" for change in changes)
        parts.append(f"{opened} violations opened and {len(changes) - opened} closed")
        log.info("rules taken up: %s", _safe("; ".join(parts)))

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


def _subject(reason: str, rules: frozenset[str] | None) -> str:
    return _safe(f"{reason}, {'all rules' if rules is None else ', '.join(sorted(rules))}")


def _safe(text: str) -> str:
    return printable(text, _LONGEST_REASON)
