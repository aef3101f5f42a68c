"""Wrong clocks, stalled producers, heartbeats and limits on silence. Lateness is 100 ms."""

import json
from random import Random

import pytest

from ingest.stream.source import Partition
from tests.stream.rig import WALL_MS, put

MINUTE, HEARTBEATS = 60_000, "__debezium-heartbeat.db"


@pytest.mark.parametrize("count", [1, 10])
def test_events_ahead_of_the_wall_clock_wait_and_move_nothing(new_rig, count):
    rig, now = new_rig(runs_when_idle=True), WALL_MS - 10_000
    rig.settle(put(now, "a"), *(put(WALL_MS + 50 * MINUTE + n, "early") for n in range(count)))
    rig.restart()
    rig.settle(put(now + 5_000, "b"))
    assert (rig.applied(), rig.store.state.late) == ([(now, "a"), (now + 5_000, "b")], 0)
    rig.wait(10_000)
    assert rig.sealed == WALL_MS
    rig.wall_ms += 51 * MINUTE
    rig.wait(100)
    assert len(rig.applied()) == 2 + count


@pytest.mark.parametrize("most", [1, 2, 100])
@pytest.mark.parametrize("leap", [5_000, 10**11])
def test_an_outlier_in_an_old_log_makes_nothing_late(new_rig, most, leap):
    rig, times = new_rig(2), [*range(0, 400, 10)]
    rig.send(*(put(ts, "a") for ts in [*times[:20], leap, *times[20:]]))
    rig.send(*(put(ts, "b") for ts in times), to=1)
    rig.wait(2_500, most=most)
    rig.wait(31_000 if leap > MINUTE else 0)
    assert (rig.store.state.late, len(rig.applied()), rig.sealed) == (0, 81, leap)


def test_nor_does_it_when_the_sending_pauses(new_rig):
    rig = new_rig()
    rig.settle(*(put(ts, "a") for ts in (1, 10**11, 2, 3, 4)))
    rig.wait(5_000)
    rig.settle(put(5, "a"))
    assert (rig.sealed, rig.store.state.late) == (5, 0)


def test_a_log_with_long_gaps_is_sealed_while_it_flows(new_rig):
    rig = new_rig()
    for hour in range(20):
        rig.send(put(hour * 60 * MINUTE, "a"))
        rig.step(after_ms=10)
    assert len(rig.applied()) >= 10


def test_late_transactions_stay_apart_and_before_the_punctual_ones(new_rig):
    rig = new_rig(2, runs_when_idle=True)
    rig.settle(put(1000, "a"))
    rig.wait(12_000)
    first = rig.sealed + 1
    rig.send(put(2000, "a"), put(3000, "a"), put(first + 1, "a"))
    rig.send(put(2000, "b"), to=1)
    step = rig.step()
    rig.wait(150)
    assert rig.applied()[1:] == [(first, "a"), (first, "b"), (first + 1, "a"), (first + 2, "a")]
    assert step.needed_lateness_ms == 100 + first - 2000


@pytest.mark.parametrize("seed", range(5))
def test_more_late_transactions_than_there_is_room_for_keep_their_order(new_rig, seed):
    rig, rng = new_rig(batch_events=700, buffer_events=10_000), Random(seed)
    rig.settle(put(10_000, "first"))
    times = sorted(rng.sample(range(7_000, 12_000), 3_000))
    rig.settle(*(put(ts, str(ts)) for ts in times))
    rig.wait(500)
    applied = rig.applied()[1:]
    assert [int(id) for _, id in applied] == times
    assert all(ts >= int(id) for ts, id in applied)
    assert len({ts for ts, _ in applied}) > 1_000


def silent(rig):
    return [each.topic for each in rig.stream.health().faults.silences]


def test_beyond_the_longest_silence_the_clock_stands_also_after_a_restart(new_rig):
    rig = new_rig(runs_when_idle=True, max_silence_ms=2_000)
    rig.settle(put(1000, "a"))
    rig.wait(1_500)
    assert silent(rig) == []
    rig.wait(10_000)
    rig.restart()
    rig.wait(1_000)
    assert (silent(rig), rig.sealed) == ([""], 2750)
    rig.settle(b"not an event")
    assert (silent(rig), rig.sealed) == ([], 2750)


def test_a_silent_topic_holds_the_others_so_that_its_events_are_not_late(new_rig):
    rig = new_rig(topic_silences_ms={"u": 500})
    rig.send(put(0, "b"), topic="u")
    for ts in range(0, 5000, 50):
        rig.send(put(ts, "a"))
        rig.step(after_ms=50)
    assert (silent(rig), rig.sealed) == (["u"], 550)
    rig.send(put(600, "b"), topic="u")
    rig.wait(300)
    assert (silent(rig), rig.sealed, rig.store.state.late) == ([], 4950, 0)


def beat(rig, seconds):
    for _ in range(seconds):
        rig.send(json.dumps({"ts_ms": rig.now_ms}).encode(), topic=HEARTBEATS)
        rig.wait(1000)


def test_heartbeats_alone_move_the_idle_clock(new_rig):
    rig = new_rig(runs_when_idle=True)
    rig.logs[Partition(HEARTBEATS, 0)] = []
    rig.send(put(0, "a"))
    beat(rig, 30)
    assert (silent(rig), rig.sealed) == ([], 29_000)
    rig.wait(11 * MINUTE // 10)
    assert (silent(rig), rig.sealed) == ([HEARTBEATS], 29_000)

    beat(rig, 3)  # The connector is back, and finds the changes that it has missed.
    assert (silent(rig), rig.sealed) == ([], 29_000)
    rig.send(put(40_000, "a"))
    beat(rig, 12)
    assert (rig.sealed, rig.store.state.late) == (rig.now_ms - 1000, 0)
