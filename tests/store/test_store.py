import os

import numpy as np
import pytest

from snapshots.store.records import Commit, Intake, Results, State
from snapshots.store.segments import decode_columns, decode_segment, encode_columns, encode_segment
from snapshots.store.store import Store
from tests.store.samples import EVERY_KIND, FULL_COMMIT, LETTER, events_in, nodes


@pytest.fixture
def store(tmp_path):
    with Store.open(tmp_path / "store") as store:
        yield store


def test_a_new_store_is_empty(store):
    assert (store.state, store.rules(), store.offsets(), events_in(store)) == (State(), {}, {}, [])


@pytest.mark.parametrize("reopen", [Store.open, Store.open_read_only])
def test_a_commit_comes_back_whole(store, reopen):
    store.commit(FULL_COMMIT)
    store.close()
    with reopen(store.path) as again:
        assert again.state == store.state
        assert events_in(again) == EVERY_KIND
        assert list(again.changes()) == [b'{"n":1}', b'{"n":2}']
        assert list(again.dead_letters()) == [LETTER]
        assert again.offsets() == {("shop", 2, "id-1"): 42}


def test_a_late_event_keeps_its_own_time():
    batch = decode_segment(encode_segment(nodes(0, 3).not_before(2)))
    assert (batch.ts.tolist(), batch.own_ts.tolist()) == ([2, 2, 2], [0, 1, 2])


@pytest.mark.parametrize("bits", [7, 15, 31, 63])
def test_columns_keep_the_numbers_at_each_width_s_edge(bits):
    edges = [2**bits - 1, -(2**bits), *([2**bits, -(2**bits) - 1] if bits < 63 else [])]
    columns = decode_columns(encode_columns([np.array([edge]) for edge in edges]))
    assert [column.item() for column in columns] == edges


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_history_is_read_in_any_size_and_up_to_any_time(store, size):
    for start in range(0, 50, 10):
        store.commit(Commit(nodes(start, start + 10)))
    assert max(map(len, store.batches(size))) <= size
    for until in (-1, 0, 9, 10, 33, 49, 99):
        assert events_in(store, size=size, until=until) == list(nodes(0, min(until + 1, 50)))


def test_single_events_are_merged_without_loss_across_restarts(tmp_path):
    for start in (0, 150):
        with Store.open(tmp_path) as store:
            for ts in range(start, start + 150):
                store.commit(Commit(nodes(ts, ts + 1)))
            assert events_in(store) == list(nodes(0, start + 150))


def test_rules_with_like_names_keep_their_violations_apart(store):
    names = ["a", "a\0", "a\0b", "ab", "é"]
    store.commit(
        Commit(results=Results(open={(name, id): (name + id).encode() for name in names for id in "12"}))
    )
    store.commit(Commit(results=Results(open={("ab", "1"): None})))
    for name in names:
        expected = [(name + id).encode() for id in "12" if (name, id) != ("ab", "1")]
        assert [line for _, line in store.open_violations(name)] == expected
    everything = list(store.open_violations())
    assert list(store.open_violations(start=everything[4][0])) == everything[4:]


def test_dead_letters_of_all_kinds_stay_in_order(store):
    letters = [
        type(LETTER)(kind, "why", "t", 0, n, 1, 0, b"") for n, kind in enumerate(["stale", "bad", "future"])
    ]
    for letter in letters:
        store.commit(Commit(intake=Intake(dead_letters=[letter])))
    assert list(store.dead_letters()) == letters
    assert (store.state.bad, store.state.stale, store.state.future) == (1, 1, 1)


@pytest.mark.parametrize("start", [0, 1, 9, 10, 11, 29, 30])
def test_events_and_changes_are_read_from_any_number(store, start):
    for first in range(0, 30, 10):
        lines = b"".join(b"%d\n" % number for number in range(first, first + 10))
        store.commit(Commit(nodes(first, first + 10), results=Results(lines, 10)))
    assert events_in(store, start=start) == list(nodes(start, 30))
    assert list(map(int, store.changes(start))) == list(range(start, 30))


def test_retention_cuts_at_a_checkpoint_although_small_segments_are_merged(store):
    for ts in range(200):
        intake = Intake(dead_letters=[LETTER])
        store.commit(Commit(nodes(ts, ts + 1), ts, Results(b"%d\n" % ts, 1), intake))
        if ts in (20, 100):
            store.end_segment()
            store.checkpoints.add_deletions([nodes(ts, ts + 1)])
            store.checkpoints.add(store.state, [nodes(0, ts)], {"rule": b"state"})
    store.forget_before(store.checkpoints.latest)
    assert events_in(store) == list(nodes(101, 200))
    assert (list(map(int, store.changes())), len(list(store.dead_letters()))) == (list(range(101, 200)), 99)
    assert (store.checkpoints.all, store.checkpoints.rule_states(store.base)) == (
        [store.base],
        {"rule": b"state"},
    )
    assert list(store.checkpoints.deletions(after=-1)) == []
    assert sum(key.startswith(b"l") for key, _ in store.entries()) == 2


def test_the_parts_of_a_checkpoint_that_was_cut_short_are_never_read(store):
    def cut_short():
        yield from (nodes(0, 1, ballast=os.urandom(3 << 20).hex()) for _ in range(3))
        raise ZeroDivisionError

    store.commit(Commit(nodes(0, 1), 0))
    with pytest.raises(ZeroDivisionError):
        store.checkpoints.add(store.state, cut_short(), {})
    store.checkpoints.reload()
    assert store.checkpoints.latest is None
    assert any(key.startswith(b"l") for key, _ in store.entries())
    store.checkpoints.add(store.state, [], {})
    assert not any(key.startswith(b"l") for key, _ in store.entries())


def test_a_reader_keeps_its_view_while_the_writer_goes_on(store):
    store.commit(Commit(nodes(0, 5), sealed=4))
    with Store.open_read_only(store.path) as reader:
        store.commit(Commit(nodes(5, 9), sealed=8))
        store.close()
        Store.open(store.path).close()  # Opening replaces the write-ahead log with a table.
        assert (reader.state.sealed, events_in(reader)) == (4, list(nodes(0, 5)))
