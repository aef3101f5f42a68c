"""Random logs on a few elements, and rules of every kind that they often break."""

import json
import random

import msgspec

from graphwarden.persistence.logs import new_recording
from monitor.engine.engine import Engine
from monitor.rules import parse_rules
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op

ORDERED = "RULE ordered MATCH (a)-[:R]->(b) REQUIRE a.n <= b.n FOR 2;"
STEADY = "RULE steady MATCH (a) ACROSS 1 TO 4 WHERE SAME a REQUIRE SAME a.n;"
KEY = "RULE key MATCH (a) WHERE SAME a.n REQUIRE SAME a;"
LINKED = "RULE linked MATCH (a) REQUIRE EXISTS { (a)-[:R]-() } FOR 3;"
RISING = "RULE rising MATCH (a) ACROSS 3 TO FOREVER WHERE SAME a REQUIRE LATER(a.n) >= a.n;"
ALL_RULES = ORDERED + STEADY + KEY + LINKED + RISING


def random_log(seed, count=60, span=25):
    rng = random.Random(seed)

    def event(ts):
        a, b = rng.sample("abcde", 2)
        node = Event(ts, Op.PUT_NODE, a, props={"n": rng.randrange(4)})
        edge = Event(ts, Op.PUT_EDGE, a + b, None, "R", a, b)
        gone = Event(ts, rng.choice([Op.DETACH_NODE, Op.DELETE_NODE]), a)
        return rng.choice([node, node, node, edge, edge, gone])

    return EventBatch.of(map(event, sorted(rng.choices(range(span), k=count))))


def between(log, first, last):
    """The events from one time to another, both included."""
    return log.slice(int(log.ts.searchsorted(first)), int(log.ts.searchsorted(last, "right")))


def as_json(changes):
    return json.loads(msgspec.json.encode(changes))


def replayed(rules, log, end):
    with Engine(parse_rules(rules)) as engine:
        return as_json(engine.feed(between(log, -1, end)) + engine.seal(end))


def record(path, rules, log, end, size=7, **options):
    """As `replay --store` does."""
    with new_recording(path, parse_rules(rules), **options) as recording:
        batches = [log.slice(start, start + size) for start in range(0, len(log), size)]
        return as_json([each for batch in batches for each in recording.feed(batch)] + recording.seal(end))


def stored_changes(store):
    return list(map(json.loads, store.changes()))


def left_open(changes):
    last = {change["id"]: change["change"] for change in changes}
    return {id for id, change in last.items() if change == "opened"}


def open_ids(store, rule=None):
    return {json.loads(line)["id"] for _, line in store.open_violations(rule)}
