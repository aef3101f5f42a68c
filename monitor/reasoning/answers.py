"""What a question about rules gets back."""

from dataclasses import dataclass
from enum import Enum

from snapshots.events.event import Event


class Verdict(Enum):
    YES = "yes"
    NO = "no"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Answer:
    """A proof has `rules` and `steps`. A model or a counterexample has `events`."""

    verdict: Verdict
    rules: tuple[str, ...] = ()
    steps: tuple[str, ...] = ()
    events: tuple[Event, ...] = ()
    reason: str = ""  # Why it is undecided, or what else the reader must know.
