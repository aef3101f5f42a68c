"""The engine's view of the log with a repair appended."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from monitor.engine.check import Findings, checked, findings_of
from monitor.engine.engine import Engine
from monitor.engine.violation import Violation
from monitor.explanation.explainer import Explainer
from monitor.expressions.values import Element, Functions
from monitor.language.model import EdgePattern, Rule
from monitor.reasoning.normal_form import every_match
from monitor.repair.draft import Draft
from monitor.repair.graph_copy import plain_copy
from monitor.repair.model import Cell, Fix
from monitor.repair.scales import Scales
from snapshots.errors import GraphwardenError
from snapshots.events.batch import EventBatch
from snapshots.events.event import TIME_LIMIT


@dataclass(frozen=True)
class Explained(Findings):
    misplaced: dict[Cell, str]  # Outvoted values that the explanation does not suspect, with the reason.


class Checker:
    def __init__(self, batches: Sequence[EventBatch], functions: Functions, scales: Scales) -> None:
        self._scales = scales
        self._batches, self.functions = [batch for batch in batches if len(batch)], functions

    def new_draft(self) -> Draft:
        with Engine([]) as engine:
            for batch in self._batches:
                engine.feed(batch)
            return Draft(
                *plain_copy(engine.graph), min(int(self._batches[-1].ts[-1]) + 1, TIME_LIMIT), self._scales
            )

    def findings(self, rules: Sequence[Rule], fixes: Sequence[Fix]) -> Explained:
        with self._checked(rules, fixes) as engine:
            found = findings_of(engine, rules)
            has_groups = any(violation.group is not None for violation in found.violations)
            misplaced = Explainer(engine, found.violations).misplaced() if has_groups else {}
        cells = {Cell(cell.element, cell.key): reason for cell, reason in misplaced.items() if cell.key}
        return Explained(found.violations, found.counts, found.suspensions, cells)

    def matches(self, rule: Rule, fixes: Sequence[Fix]) -> list[dict[str, Element]]:
        """All those of a rule, the sound ones too."""
        with self._checked([every_match(rule)], fixes) as engine:
            return [binding_of(rule, violation) for violation in engine.open_violations()]

    @contextmanager
    def _checked(self, rules: Sequence[Rule], fixes: Sequence[Fix]) -> Iterator[Engine]:
        appended = EventBatch.of(fix.event for fix in fixes)
        with checked(rules, [*self._batches, appended], functions=self.functions) as engine:
            yield engine
            for name, suspension in engine.suspensions().items():
                raise GraphwardenError(
                    f"rule {name} cannot be checked, so it cannot be mended: {suspension.reason}"
                )


def binding_of(rule: Rule, violation: Violation) -> dict[str, Element]:
    edges = {element.name for element in rule.pattern.elements if isinstance(element, EdgePattern)}
    return {name: Element(name in edges, id_) for name, id_ in violation.match.items()}
