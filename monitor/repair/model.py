"""What a repair consists of."""

from dataclasses import dataclass
from typing import NamedTuple

from monitor.engine.violation import Violation
from monitor.expressions.values import Element
from monitor.language.model import Property
from monitor.reasoning.concrete.evaluation import Match
from snapshots.events.event import Event


class Cell(NamedTuple):
    """One property of one element."""

    element: Element
    key: str

    @classmethod
    def of(cls, read: Property, match: Match) -> "Cell":
        return cls(match.binding[read.variable], read.key)


class CannotFixError(Exception):
    """The message says why not."""


@dataclass(frozen=True)
class Fix:
    event: Event
    rule: str
    reason: str
    placeholders: tuple[str, ...] = ()  # What is invented: `id`, `label`, `labels`, or `props.KEY`.


@dataclass(frozen=True)
class Unfixed:
    violation: Violation
    reason: str


@dataclass(frozen=True)
class Repair:
    """The events share one time, just after the log's last, so they are one transaction."""

    fixes: list[Fix]
    found: int  # Violations before the repair.
    remaining: list[Unfixed]  # As the engine finds them in the log with the repair appended.
    pending: int  # Those that are then still within their `FOR`.
