"""Each format-1 file has every key and value of a store, in hexadecimal. Neither may ever change.

One has every kind of event and value. The other is what a daemon left, with every kind of key.
`fixtures.py` writes those of a new format.
"""

from contextlib import closing
from pathlib import Path

import pytest
from rocksdict import Options, Rdict

from graphwarden.history.verification import verify
from graphwarden.persistence.recorder import Recorder
from ingest.stream.reorder_buffer import ReorderBuffer
from monitor.rules import parse_rules
from snapshots.events.batch import EventBatch
from snapshots.events.event import TIME_LIMIT, Event, Op
from snapshots.store.records import State, Suspended, Tally
from snapshots.store.store import Store, StoreError
from tests.store.fixtures import ADDED, RULES
from tests.store.samples import EVERY_KIND, LETTER, events_in, nodes


def lay_out(folder, name="format-1.txt", *, without=None):
    (folder / "GRAPHWARDEN").write_text("format 1\n")
    rocks = Rdict(str(folder), Options(raw_mode=True))
    for line in Path(__file__).with_name(name).read_text().splitlines():
        key, value = map(bytes.fromhex, line.split())
        if key[:1] != without:
            rocks[key] = value
    rocks.close()
    return folder


def test_a_store_of_format_1_opens_whole(tmp_path):
    with Store.open(lay_out(tmp_path)) as store:
        assert store.state == State(
            sealed=TIME_LIMIT,
            newest=TIME_LIMIT,
            events=8,
            late=4,
            bad=1,
            tombstones=5,
            losses=6,
            changes=2,
            tallies={"adult": Tally(1, 1, 0, 3), "key": Tally(1, 1)},
            suspended={"key": Suspended(6, "it raised")},
        )
        assert events_in(store) == EVERY_KIND
        assert store.rules() == {"adult": "RULE adult", "key": "RULE key"}
        assert list(store.changes()) == [b'{"n":1}', b'{"n":2}']
        assert [line for _, line in store.open_violations("key")] == [b'{"n":2}']
        assert (list(store.dead_letters()), store.offsets()) == ([LETTER], {("shop", 2, "id-1"): 42})
        assert list(ReorderBuffer(store.waiting(), sealed=0).release(9, 100)[0]) == list(nodes(1, 3))


def test_a_daemon_goes_on_from_a_store_of_format_1(tmp_path):
    rules, path = parse_rules(RULES + ADDED), lay_out(tmp_path, "format-1-daemon.txt")
    with Store.open(path) as store, closing(Recorder(store)) as recorder:
        assert (store.id, store.sent()) == ("36b5493a5f1d4f3a84d1eafde85e3b47", {"out": 3})
        assert ([each.sealed for each in store.checkpoints.all], store.base.sealed) == ([10, 30, 45], 10)
        assert (store.state.partial, [each.raw for each in store.dead_letters()]) == (
            {"rising": None},
            [b"oops"],
        )
        assert (verify(store).replayed_changes, store.state.changes) == (3, 4)
        recorder.restore(rules)
        assert recorder.change_rules(rules) == []
        latecomers = EventBatch.of(Event(0, Op.PUT_NODE, node) for node in "bc")
        assert recorder.last_changes.of(latecomers, store.checkpoints).tolist() == [22, 21]
        changes = recorder.record(*ReorderBuffer(store.waiting(), store.state.sealed).release(100, 100))
    assert [(each.ts, each.change, each.rule, each.match["a"]) for each in changes] == [
        (48, "opened", "ordered", "a"),
        (50, "closed", "ordered", "a"),
        (50, "opened", "rising", "a"),
        (62, "closed", "steady", "b"),
        (85, "closed", "steady", "d"),
        (90, "closed", "steady", "a"),
    ]


def test_missing_events_are_noticed(tmp_path):
    with Store.open(lay_out(tmp_path, without=b"e")) as store, pytest.raises(StoreError, match="are missing"):
        events_in(store)
