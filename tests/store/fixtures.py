"""Writes the stores that `test_format.py` reads: `python -m tests.store.fixtures FOLDER`.

Run it once for each new format. The files of a released format never change.
"""

import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np

from graphwarden.persistence.checkpoint_policy import StorageSettings
from graphwarden.persistence.recorder import Recorder
from ingest.stream.reorder_buffer import ReorderBuffer
from ingest.stream.source import Partition
from monitor.rules import parse_rules
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op
from snapshots.store.folder import FORMAT_VERSION
from snapshots.store.records import Commit, DeadLetter, Intake
from snapshots.store.store import Store
from tests.store.samples import FULL_COMMIT, nodes

RULES = """
RULE ordered MATCH (a)-[:R]->(b) REQUIRE a.n <= b.n FOR 26;
RULE steady MATCH (a) ACROSS 1 TO 40 WHERE SAME a REQUIRE SAME a.n;
"""
ADDED = "RULE rising MATCH (a) ACROSS 1 TO FOREVER WHERE SAME a REQUIRE LATER(a.n) >= a.n;"


def put(ts, node, n):
    return Event(ts, Op.PUT_NODE, node, props={"n": n})


def waiting(events, origin, partitions):
    room = ReorderBuffer({}, sealed=0)
    room.add(events, np.array(origin), partitions)
    return room.take_writes()


def every_kind_of_event(store):
    store.commit(FULL_COMMIT)
    partitions = [Partition("shop", 2, "id-1"), Partition("shop", 0, "id-1")]
    store.commit(Commit(intake=Intake(waiting=waiting(nodes(0, 3), [0, 1, 0], partitions))))


def every_kind_of_key(store):
    with closing(Recorder(store, storage=StorageSettings(checkpoint_events=3, retention_ms=20))) as recorder:

        def record(seal, *events, intake=None):
            recorder.record(EventBatch.of(events), seal, intake)
            recorder.maintain()

        recorder.restore(parse_rules(RULES))
        recorder.change_rules(parse_rules(RULES))
        record(
            10,
            put(0, "a", 1),
            put(0, "b", 2),
            put(0, "c", 3),
            Event(0, Op.PUT_EDGE, "e", None, "R", "a", "b"),
        )
        leaves = Event(21, Op.DELETE_NODE, "c")
        record(30, Event(15, Op.TICK), put(20, "a", 2), put(20, "d", 4), leaves, put(22, "b", 1))
        letter = DeadLetter("bad", "not valid JSON", "shop", 0, 10, 1, 0, b"oops")
        recorder.record(EventBatch.of([Event(35, Op.TICK)]), 36, Intake(dead_letters=[letter]))
        recorder.change_rules(parse_rules(RULES + ADDED))
        partition = Partition("shop", 0, "id-1")
        intake = Intake({partition: 14}, waiting(EventBatch.of([put(50, "a", 0)]), [0], [partition]))
        record(45, Event(41, Op.TICK), put(45, "d", 5), intake=intake)
    store.commit(Commit(sent={"out": 3}))


def write(file, fill):
    with tempfile.TemporaryDirectory() as folder, Store.open(Path(folder)) as store:
        fill(store)
        file.write_text("".join(f"{key.hex()} {value.hex()}\n" for key, value in store.entries()))


if __name__ == "__main__":
    write(Path(sys.argv[1], f"format-{FORMAT_VERSION}.txt"), every_kind_of_event)
    write(Path(sys.argv[1], f"format-{FORMAT_VERSION}-daemon.txt"), every_kind_of_key)
