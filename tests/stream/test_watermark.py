"""When time is sealed. Lateness is 100 ms unless a test says otherwise."""

import pytest

from ingest.stream.source import Partition
from tests.stream.rig import put


def test_time_is_sealed_a_lateness_behind_the_newest_event(new_rig):
    rig = new_rig()
    rig.send(put(899, "a"), put(900, "b"), put(1000, "c"))
    rig.step()
    assert (rig.sealed, rig.applied(), rig.stream.waiting_events) == (899, [(899, "a")], 2)


def test_silence_seals_the_newest_time_after_a_lateness_and_not_before(new_rig):
    rig = new_rig()
    rig.send(put(1000, "a"))
    rig.step()
    rig.step(after_ms=99)
    assert rig.applied() == []
    rig.step(after_ms=1)
    assert (rig.sealed, rig.applied()) == (1000, [(1000, "a")])


def test_an_empty_stream_has_no_time(new_rig):
    rig = new_rig(runs_when_idle=True)
    rig.wait(1000)
    assert rig.sealed is None


def test_a_silent_partition_does_not_freeze_time(new_rig):
    rig = new_rig(2)
    for ts in range(0, 2000, 50):
        rig.send(put(ts, "a"))
        rig.step(after_ms=50)
    assert rig.sealed == 1950 - 101


def test_a_partition_with_a_backlog_is_never_taken_for_silent(new_rig):
    rig = new_rig(2, runs_when_idle=True)
    rig.send(put(5000, "new"))
    rig.send(put(10, "old"), to=1)
    rig.wait(10_000, unread=[1])
    assert rig.sealed is None
    assert rig.stream.lag() == {Partition("t", 0): 0, Partition("t", 1): 1}
    rig.wait(200)
    assert (rig.applied(), rig.store.state.late) == ([(10, "old"), (5000, "new")], 0)


def test_a_caught_up_partition_gets_real_time_while_an_old_log_is_sent(new_rig):
    rig = new_rig(2)
    rig.send(put(0, "a"), put(10**9, "c"))
    rig.step()
    rig.send(put(1, "b"), to=1)
    rig.wait(300)
    assert (rig.applied(), rig.store.state.late) == ([(0, "a"), (1, "b"), (10**9, "c")], 0)


@pytest.mark.parametrize(("runs_when_idle", "sealed"), [(True, 6000), (False, 1000)])
def test_the_idle_clock_runs_at_the_wall_clock_s_speed_or_not_at_all(new_rig, runs_when_idle, sealed):
    rig = new_rig(runs_when_idle=runs_when_idle)
    rig.send(put(1000, "a"))
    rig.step()
    rig.wait(100 + 5000)
    assert rig.sealed == sealed


def test_the_clock_stands_during_an_outage_and_makes_none_of_it_up(new_rig):
    rig = new_rig(runs_when_idle=True)
    rig.settle(put(1000, "a"))
    rig.wait(60_000, problem="down")
    rig.wait(100)
    assert rig.sealed == 1000
    rig.wait(1050)
    assert rig.sealed == 2000


def test_a_stalled_process_does_not_pass_for_silence(new_rig):
    rig = new_rig(lateness_ms=5000)
    rig.send(put(1000, "a"))
    rig.step()
    rig.step(after_ms=3_600_000)
    assert rig.applied() == []


def test_the_idle_clock_goes_on_from_where_it_was_after_a_restart(new_rig):
    rig = new_rig(runs_when_idle=True)
    rig.settle(put(1000, "a"))
    rig.wait(1000)
    rig.restart()
    rig.wait(150 + 500)
    assert rig.sealed == 2500


def test_an_idle_stream_writes_nothing_unless_its_clock_runs(new_rig):
    rig = new_rig()
    rig.settle(put(1000, "a"))
    assert not rig.step(after_ms=500)


def test_partitions_that_are_ahead_pause_when_the_buffer_is_full(new_rig):
    rig = new_rig(2, buffer_events=5)
    rig.send(*(put(ts, "slow") for ts in range(20)))
    rig.send(*(put(ts, "fast") for ts in range(5000, 5020)), to=1)
    rig.step(most=2)
    assert rig.stream.paused() == set()
    rig.step(most=2)
    assert rig.stream.paused() == {Partition("t", 1)}


def test_a_step_is_bounded_but_never_splits_a_time(new_rig):
    rig = new_rig(batch_events=3)
    rig.send(*(put(ts, "a") for ts in [1, 2, 3, 4, 4, 4, 4, 4, 5, 1000]))
    steps = [rig.step() for _ in range(3)]
    assert [(len(step.events), step.seal) for step in steps] == [(3, 3), (5, 4), (1, 899)]
