"""A repair from text and dictionaries, held to its word by the reference checker."""

from ingest.decoding.objects import event_of, object_of
from monitor.repair import repair
from monitor.rules import parse_rules
from snapshots.events.batch import EventBatch
from tests.reference import grammar
from tests.reference.checker import Reference
from tests.reference.history import in_time_order
from tests.reference.values import USER_ARITIES, USER_FUNCTIONS


def node(id_, label, /, ts=0, **props):
    return {"ts": ts, "op": "put", "type": "node", "id": id_, "labels": [label], "props": props}


def edge(source, label, target, /, **more):
    return {"ts": 0, "op": "put", "type": "edge", "from": source, "label": label, "to": target, **more}


def proposed(text, events, may_delete=False, may_merge=False):
    batch = EventBatch.of(event_of(event, 0) for event in in_time_order(events))
    rules = parse_rules(text, functions=USER_ARITIES)
    return repair(rules, [batch], may_delete=may_delete, may_merge=may_merge, functions=USER_FUNCTIONS)


def repaired(text, events, may_delete=False, may_merge=False):
    result = proposed(text, events, may_delete, may_merge)
    appended = [object_of(fix.event) for fix in result.fixes]
    reference = Reference(grammar.parse_rules(text), events + appended)
    left = {(found.rule, str(found.match)) for found in reference.open_at(reference.end)}
    assert left == {(one.violation.rule, str(one.violation.match)) for one in result.remaining}
    assert (
        may_delete
        or may_merge
        or not any(event["op"] == "delete" or None in event.get("props", {}).values() for event in appended)
    )
    return result
