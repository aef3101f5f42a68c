"""A violation as a line of a list."""

from collections.abc import Sequence
from dataclasses import dataclass

from graphwarden.console.present.explanations import explain_stored
from graphwarden.console.views.visit import Visit
from monitor.engine.violation import Violation
from monitor.explanation.blame import RuleReader
from monitor.explanation.model import Explanation


@dataclass(frozen=True)
class Listed:
    opened: Violation  # As the store has it.
    shown: Explanation
    is_current: bool  # Otherwise it is shown as it opened.
    alike: int = 1  # How many violations it stands for.


def listed(visit: Visit, stored: Sequence[Violation]) -> list[Listed]:
    with visit.engine(is_needed=bool(stored)) as engine:
        present = explain_stored(engine, stored) if engine else {}
    return [
        Listed(each, present[each.id], True)
        if each.id in present
        else Listed(each, as_opened(visit, each), False)
        for each in stored
    ]


def as_opened(visit: Visit, violation: Violation) -> Explanation:
    """All that its own values tell."""
    return Explanation(violation, RuleReader(visit.rules[violation.rule]).blame(violation), [], [], [])


def is_sound(explanation: Explanation) -> bool:
    """Whether it is in violation only because others of its group are wrong."""
    own = explanation.violation.match.values()
    return bool(explanation.votes) and all(cell.element.id not in own for cell in explanation.cells)
