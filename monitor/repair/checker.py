"""The engine's view of the log with a repair appended."""

from collections.abc import Sequence

from monitor.engine.check import Findings, check
from monitor.engine.engine import Engine
from monitor.engine.violation import Violation
from monitor.expressions.values import Element, Functions
from monitor.language.model import EdgePattern, Rule
from monitor.reasoning.normal_form import every_match
from monitor.repair.draft import Draft
from monitor.repair.graph_copy import plain_copy
from monitor.repair.model import Fix
from snapshots.errors import GraphwardenError
from snapshots.events.batch import EventBatch
from snapshots.events.event import TIME_LIMIT


class Checker:
    def __init__(self, batches: Sequence[EventBatch], functions: Functions) -> None:
        self._batches, self.functions = [batch for batch in batches if len(batch)], functions

    def new_draft(self) -> Draft:
        with Engine([]) as engine:
            for batch in self._batches:
                engine.feed(batch)
            return Draft(*plain_copy(engine.graph), min(int(self._batches[-1].ts[-1]) + 1, TIME_LIMIT))

    def findings(self, rules: Sequence[Rule], fixes: Sequence[Fix]) -> Findings:
        appended = EventBatch.of(fix.event for fix in fixes)
        found = check(rules, [*self._batches, appended], functions=self.functions)
        for name, suspension in found.suspensions.items():
            raise GraphwardenError(
                f"rule {name} cannot be checked, so it cannot be mended: {suspension.reason}"
            )
        return found

    def matches(self, rule: Rule, fixes: Sequence[Fix]) -> list[dict[str, Element]]:
        """All those of a rule, the sound ones too."""
        every = self.findings([every_match(rule)], fixes)
        return [binding_of(rule, violation) for violation in every.violations]


def binding_of(rule: Rule, violation: Violation) -> dict[str, Element]:
    edges = {element.name for element in rule.pattern.elements if isinstance(element, EdgePattern)}
    return {name: Element(name in edges, id_) for name, id_ in violation.match.items()}
