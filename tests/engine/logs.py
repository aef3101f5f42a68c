"""Short ways to write events, and to run an engine over them."""

from monitor.engine.engine import Engine
from monitor.rules import parse_rules
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op


def node(ts, name, /, *labels, **props):
    return Event(ts, Op.PUT_NODE, str(name), labels, props=props)


def edge(ts, source, label, target, **props):
    name = f"{source}-{label}-{target}"
    return Event(ts, Op.PUT_EDGE, name, label=label, source=str(source), target=str(target), props=props)


def detach(ts, name):
    return Event(ts, Op.DETACH_NODE, str(name))


def engine_for(text, functions=None, **options):
    functions = functions or {}
    arities = {name: function.__code__.co_argcount for name, function in functions.items()}
    return Engine(parse_rules(text, functions=arities), functions=functions, **options)


def replay(engine, events, batch_size=10**9):
    log, changes = EventBatch.of(events), []
    for start in range(0, len(log), batch_size):
        changes += engine.feed(log.slice(start, start + batch_size))
    return changes + engine.seal(events[-1].ts)


def brief(changes):
    return [(change.ts, change.change, change.rule, *change.match.values()) for change in changes]
