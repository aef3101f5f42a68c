"""Questions as text. Each model and counterexample is put to the reference checker as well."""

from ingest.decoding.objects import object_of
from monitor.reasoning import Verdict, implies, satisfiable
from monitor.rules import parse_rules
from tests.reference import grammar
from tests.reference.checker import Reference
from tests.reference.values import USER_ARITIES, USER_FUNCTIONS

FAR_FUTURE = 2**61


def text_of(bodies):
    return "\n".join(f"RULE r{number} {body};" for number, body in enumerate(bodies))


def rules_of(*bodies):
    return parse_rules(text_of(bodies), functions=USER_ARITIES)


def reference_on(bodies, events):
    return Reference(grammar.parse_rules(text_of(bodies)), [object_of(event) for event in events])


def all_changes(reference):
    """The reference visits each millisecond of a rule that reads the time, so then it cannot go far."""
    is_timed = any(history.rule.is_timed for history in reference.histories.values())
    return reference.changes(reference.end + 50 if is_timed else FAR_FUTURE)


def ask_implies(premises, goal, seconds=30):
    *rules, target = rules_of(*premises, goal)
    answer = implies(rules, target, functions=USER_FUNCTIONS, seconds=seconds)
    if answer.verdict is Verdict.NO:
        changes = all_changes(reference_on([*premises, goal], answer.events))
        assert {change.rule for change in changes} == {target.name}
    return answer


def ask_satisfiable(bodies, seconds=30):
    answer = satisfiable(rules_of(*bodies), functions=USER_FUNCTIONS, seconds=seconds)
    if answer.verdict is Verdict.YES:
        reference = reference_on(bodies, answer.events)
        assert not all_changes(reference)
        assert all(history._matches(0) for history in reference.histories.values())
    return answer
