"""What the miner keeps in the store: its candidates, and how its runs went."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import msgspec

from mining.model import Kind
from mining.tolerance import fitting_tolerance
from monitor.language.errors import RuleError
from monitor.language.model import Rule
from monitor.language.printer import rule_text
from monitor.rules import parse_rules
from snapshots.store.records import Commit, Intake
from snapshots.store.store import Store

log = logging.getLogger(__name__)

_NOTE = b"M"
_MARKS = (("origin", "mined"), ("severity", "info"))


class Candidate(msgspec.Struct, frozen=True):
    """A mined rule that the daemon watches, with the figures of the last run."""

    name: str
    text: str  # As a user would write it.
    kind: Kind
    support: int
    confidence: float
    step: int | None = None  # Of a TGFD, whose figures compare only at one step.
    cases: int = 0  # At the last run, if they are those of one time.
    first_confidence: float = 1.0  # When it was admitted.

    def fitted_text(self, violations: int) -> str:
        """With a `TOLERATE` for so many open ones. Its own text has none, so that it never changes."""
        if not violations:
            return self.text
        return rule_text(replace(self.rule(), tolerance=fitting_tolerance(violations, self.cases)))

    def rule(self) -> Rule:
        return parse_rules(self.text)[0]

    def watched(self) -> Rule:
        return replace(self.rule(), annotations=_MARKS)


class MiningState(msgspec.Struct, frozen=True):
    candidates: tuple[Candidate, ...] = ()  # Best first.
    refused: tuple[str, ...] = ()  # Names of those that were suspended, and must not come back.
    succeeded: int = 0
    failed: int = 0
    found: int = 0
    retired: int = 0
    last_failed: bool = False
    last_active_ms: int | None = None  # When a run last began or ended.
    last_success_ms: int = 0
    last_duration_ms: int = 0
    last_error: str = ""
    every_ms: int | None = None  # None if mining is off.
    is_running: bool = False


def is_marked(rule: Rule) -> bool:
    """Whether it has the text of a candidate. A user who has copied that text has made the rule their own."""
    return _MARKS[0] in rule.annotations


def read_mining_state(store: Store) -> MiningState:
    """A damaged state is no reason to stop monitoring, so mining then starts afresh."""
    try:
        state = msgspec.json.decode(store.note(_NOTE) or b"{}", type=MiningState)
        for candidate in state.candidates:
            candidate.rule()
    except (msgspec.DecodeError, RuleError) as error:
        log.error("%s: the mined candidates cannot be read, and are dropped: %s", store.path, error)
        return MiningState()
    return state


def write_mining_state(store: Store, state: MiningState) -> None:
    store.commit(Commit(intake=Intake(notes={_NOTE: msgspec.json.encode(state)})))


def candidates(store: Store) -> Sequence[Candidate]:
    """Those that are being watched, best first."""
    texts = store.rules()
    return tuple(
        each
        for each in read_mining_state(store).candidates
        if texts.get(each.name) == rule_text(each.watched())
    )
