"""The order in which events are applied, and what becomes of those that come too late."""

import random

import pytest

from tests.stream.rig import WALL_MS, delete, edge, put


def test_equal_times_go_by_seq_then_topic_partition_and_offset(new_rig):
    rig = new_rig(2)
    rig.send(put(5, "g", seq=2), put(5, "d"), to=1)
    rig.step()
    rig.send(put(5, "e"), put(5, "f", seq=1), to=1)
    rig.send(put(5, "b"), put(5, "c"))
    rig.send(put(5, "a"), topic="s", to=9)
    rig.settle()
    assert "".join(id for _, id in rig.applied()) == "abcdefg"


@pytest.mark.parametrize("seed", range(25))
def test_within_lateness_any_arrival_with_any_kills_gives_the_sorted_log(new_rig, seed):
    rng = random.Random(seed)
    rig = new_rig(3, batch_events=rng.choice([1, 7, 1000]), buffer_events=rng.choice([3, 1000]))
    times = sorted(rng.randrange(0, 2000, 10) for _ in range(120))
    log = [put(ts, str(seq), seq=seq) for seq, ts in enumerate(times)]
    delay = {event["id"]: rng.randint(0, 100) for event in log}
    for event in sorted(log, key=lambda event: event["ts"] + delay[event["id"]]):
        rig.send(event, to=rng.randrange(3))
        if rng.random() < 0.5:
            continue
        unread = {each.number for each in rig.stream.paused()} | {rng.randrange(6)}
        is_stored = rng.random() < 0.9
        # Real time passes too slowly for silence, or the newest time would be sealed early.
        rig.step(after_ms=rng.randint(0, 5), most=rng.randint(1, 4), unread=unread, is_stored=is_stored)
        if not is_stored or rng.random() < 0.05:
            rig.restart()
    rig.wait(150 * 50)
    assert rig.applied() == [(event["ts"], event["id"]) for event in log]
    assert (rig.store.state.late, rig.store.waiting(), rig.letters()) == (0, {}, [])


def test_a_restart_neither_loses_nor_repeats_what_was_waiting(new_rig):
    rig = new_rig()
    rig.send(put(1, "applied"), put(1000, "waiting"))
    rig.step()
    rig.restart()
    assert rig.stream.waiting_events == 1
    rig.settle()
    assert rig.applied() == [(1, "applied"), (1000, "waiting")]


def test_late_events_are_applied_at_the_next_open_times_oldest_first(new_rig):
    rig = new_rig()
    rig.settle(put(1000, "a"))
    rig.settle(put(1001, "punctual"), put(1000, "a"), put(7, "b"))
    assert rig.applied()[1:] == [(1001, "b"), (1002, "a"), (1003, "punctual")]
    assert (rig.store.state.late, rig.letters()) == (2, [])


@pytest.mark.parametrize("restarts", [False, True])
def test_an_unbroken_run_of_late_events_is_still_applied(new_rig, restarts):
    rig = new_rig()
    rig.settle(put(10**6, "ahead"))
    for ts in range(10):
        rig.send(put(ts, "a"))
        rig.step(after_ms=50)
        if restarts and ts == 0:
            rig.restart()
    assert rig.stream.waiting_events <= 3


def test_a_backlog_of_late_events_does_not_outgrow_the_buffer(new_rig):
    rig = new_rig(buffer_events=10)
    rig.settle(put(10**6, "ahead"))
    rig.send(*(put(ts, "a") for ts in range(100)))
    for _ in range(20):
        rig.step(most=4)
        assert rig.stream.waiting_events <= 10


@pytest.mark.parametrize("between", ["", "restart", "checkpoint", "checkpoint restart"])
@pytest.mark.parametrize(
    ("history", "latecomer", "is_stale"),
    [
        ([put(50, "a")], put(49, "a"), True),
        ([put(50, "a")], put(50, "a"), False),
        ([put(50, "a")], edge(49, "a", "a", "a"), False),
        ([delete(50, "a")], put(49, "a"), True),
        ([edge(50, "e", "a", "b")], put(49, "a"), False),
        ([edge(50, "e", "a", "b")], delete(49, "e", "edge"), True),
        ([edge(10, "e", "a", "b"), delete(50, "b", detach=True)], edge(49, "e", "a", "b"), True),
        ([edge(10, "e", "a", "b"), delete(50, "b")], edge(49, "e", "a", "b"), False),
        (
            [edge(10, "e", "a", "b"), edge(20, "e", "a", "c"), delete(50, "b", detach=True)],
            edge(49, "e", "a", "b"),
            False,
        ),
        ([put(50, "a")], {"ts": 49, "op": "tick"}, False),
    ],
)
def test_a_late_event_is_stale_if_a_newer_one_changed_its_element(
    new_rig, history, latecomer, is_stale, between
):
    rig = new_rig()
    rig.settle(*history, put(1000, "clock"))
    for action in between.split():
        getattr(rig, action)()
    rig.settle(latecomer)
    state = rig.store.state
    assert (state.stale, state.late, state.events) == (is_stale, not is_stale, len(history) + 2 - is_stale)


def test_a_detach_after_a_checkpoint_still_counts_for_the_edges_before_it(new_rig):
    rig = new_rig()
    rig.settle(edge(10, "e", "a", "b"))
    rig.checkpoint()
    rig.settle(delete(50, "b", detach=True))
    rig.settle(edge(49, "e", "a", "b"))
    assert rig.store.state.stale == 1


def test_a_deleted_id_is_remembered_until_retention_passes_it(new_rig):
    rig = new_rig()
    for ts, node in ((50, "a"), (60, "b")):
        rig.settle(delete(ts, node))
        rig.checkpoint()
    rig.store.forget_before(rig.store.checkpoints.all[0])
    rig.settle(put(1, "a"), put(1, "b"))
    assert (rig.applied(), rig.store.state.stale) == ([(60, "b"), (61, "a")], 1)


def test_staleness_goes_by_an_event_s_own_time_and_not_by_when_it_was_applied(new_rig):
    rig = new_rig()
    for event in (put(1000, "clock"), put(10, "a"), put(20, "a"), put(15, "a")):
        rig.settle(event)
    (letter,) = rig.letters()
    assert (letter.kind, letter.offset, rig.store.state.late) == ("stale", 3, 2)
    assert "an event of 1970-01-01T00:00:00.020Z has changed its element" in letter.reason


def test_an_event_from_the_future_is_kept_aside_and_does_not_move_the_clock(new_rig):
    rig = new_rig()
    rig.settle(put(WALL_MS, "a"), put(WALL_MS + 3_600_001, "typo"))
    (letter,) = rig.letters()
    assert (letter.kind, letter.offset, rig.sealed) == ("future", 1, WALL_MS)
    assert b"typo" in letter.raw
