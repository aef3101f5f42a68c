"""What a test file says."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from monitor.language.model import Rule
from snapshots.events.event import Event


@dataclass(frozen=True, kw_only=True)
class Expected:
    """One violation. Of its values and its witness, only what is given is compared."""

    rule: str
    match: Mapping[str, str]
    values: Mapping[str, Any]
    witness: Mapping[str, str] | None
    change: str | None = None
    ts: int | None = None  # Of a change.


@dataclass(frozen=True)
class Expectation:
    """All that is open at one time, or all changes up to it."""

    ts: int
    violations: Sequence[Expected]
    where: str
    failing: frozenset[str] | None = None  # The rules that are failing at that time, if the test says.


@dataclass(frozen=True, kw_only=True)
class RuleTest:
    name: str
    rules: Sequence[Rule]
    rules_of_file: Sequence[str]  # The names of those that `only` leaves out too.
    events: Sequence[Event]  # In order of time.
    moments: Sequence[Expectation]
    changes: Expectation | None
