"""format-1.txt has every key and value of a store of format 1, in hexadecimal. It must never change."""

from pathlib import Path

import pytest
from rocksdict import Options, Rdict

from ingest.stream.waiting import WaitingRoom
from snapshots.events.event import TIME_LIMIT
from snapshots.store.records import State, Suspended, Tally
from snapshots.store.store import Store, StoreError
from tests.store.samples import EVERY_KIND, LETTER, events_in, nodes


def lay_out(folder, *, without=None):
    (folder / "GRAPHWARDEN").write_text("format 1\n")
    rocks = Rdict(str(folder), Options(raw_mode=True))
    for line in Path(__file__).with_name("format-1.txt").read_text().splitlines():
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
        assert store.rules() == ["RULE adult", "RULE key"]
        assert list(store.changes()) == [b'{"n":1}', b'{"n":2}']
        assert [line for _, line in store.open_violations("key")] == [b'{"n":2}']
        assert (list(store.dead_letters()), store.offsets()) == ([LETTER], {("shop", 2, "id-1"): 42})
        assert list(WaitingRoom(store.waiting(), sealed=0).release(9, 100)[0]) == list(nodes(1, 3))


def test_missing_events_are_noticed(tmp_path):
    with Store.open(lay_out(tmp_path, without=b"e")) as store, pytest.raises(StoreError, match="are missing"):
        events_in(store)
