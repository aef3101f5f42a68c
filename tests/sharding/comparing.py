"""Runs the stages beside the single engine, and asserts that they say the same at every step."""

from random import Random

import msgspec

from ingest.decoding.lines import decode_lines
from monitor.engine.engine import Engine
from monitor.rules import parse_rules
from monitor.sharding.local import LocalCluster
from tests.reference.values import USER_ARITIES, USER_FUNCTIONS

OVERTIME = 4


def rules_of(text):
    return parse_rules(text, functions=USER_ARITIES)


def log_of(events):
    decoded = decode_lines(msgspec.json.Encoder().encode_lines(events))
    assert not decoded.bad, decoded.bad
    return decoded.batch


def node(ts, name, *labels, **props):
    return {"ts": ts, "op": "put", "type": "node", "id": name, "labels": labels, "props": props}


def edge(ts, name, source, label, target):
    return {"ts": ts, "op": "put", "type": "edge", "id": name, "from": source, "label": label, "to": target}


def lines(violations):
    """As bytes, in which 1, 1.0 and true differ."""
    return list(map(msgspec.json.encode, violations))


def assert_same(rules, log, workers, *, batch_size, seed=0, restarts=0.0, save_every=0, report=True):
    """`restarts` is the chance of one before each batch. Each takes the next of `workers`, in a circle."""
    rng, started = Random(seed), 0
    options = {"functions": USER_FUNCTIONS, "report": report}

    def start(states):
        count = workers[started % len(workers)]
        return LocalCluster(rules, count, states=states, save_every=save_every, shuffle=rng, **options)

    cluster = start(None)
    with Engine(rules, threads=1, **options) as engine:
        for first in range(0, len(log), batch_size):
            if first and rng.random() < restarts:
                started += 1
                cluster = start(cluster.states)
            batch, stop = log.slice(first, first + batch_size), first + batch_size
            sealed = (
                int(log.ts[-1]) + OVERTIME if stop >= len(log) else rng.choice([None, int(log.ts[stop]) - 1])
            )
            wanted = engine.feed(batch) + ([] if sealed is None else engine.seal(sealed))
            assert lines(cluster.feed(batch, sealed)) == lines(wanted)
            last = cluster.last_report
            assert (last.sealed, last.counts, last.suspensions) == (engine.sealed, engine.counts(), {})
            assert (last.events, last.nodes, last.edges) == (
                min(stop, len(log)),
                engine.node_count,
                engine.edge_count,
            )
            if seed % 2:
                for stage in cluster.elements + cluster.searches + cluster.keyed:
                    stage.reclaim()
    return cluster
