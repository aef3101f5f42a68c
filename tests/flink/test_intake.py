"""The job's order and time, without Flink."""

import json
import random
from contextlib import closing

import numpy as np
import pytest

from graphwarden.flink.intake import ledger
from graphwarden.flink.intake.formats import require_events
from graphwarden.flink.intake.lookout import Lookout
from graphwarden.flink.intake.packing import TICK, Packed, pack, unpack
from graphwarden.flink.intake.sequencer import Sequencer
from graphwarden.flink.stream.checkpoints import claimed, newest
from graphwarden.flink.target import FlinkError
from ingest.kafka.names import KafkaProblem
from ingest.stream.source import Partition, Poll, Records
from ingest.stream.stream import Ordering
from tests.kafka.broker import wait_until
from tests.stream.rig import RECORD_TS, WALL_MS, Rig, delete, edge, put

ORDERING = {"lateness_ms": 100, "runs_when_idle": False, "max_ahead_ms": 3_600_000, "batch_events": 1000}


class Shelf(list):
    add = list.append

    def get(self):
        return list(self)


def stragglers(chance, now):
    for _ in range(chance.randrange(6)):
        ts, one, other = now - chance.choice([0, 0, 50, 400, 3000]), *chance.choices("abcde", k=2)
        yield chance.choice(
            [
                put(ts, one, props={"n": ts}),
                edge(ts, f"e{chance.randrange(8)}", one, other),
                delete(ts, one, detach=chance.random() < 0.5),
                delete(ts, f"e{chance.randrange(8)}", "edge"),
                put(2 * WALL_MS, one),
                b"{",
            ]
        )


@pytest.mark.parametrize("least_rewritten", [0, 1 << 20])
@pytest.mark.parametrize("seed", range(3))
def test_it_decides_as_the_daemon_does_across_restarts(seed, least_rewritten, tmp_path, monkeypatch):
    monkeypatch.setattr(ledger, "_LEAST_REWRITTEN_BYTES", least_rewritten)
    chance, shelf, ordering = random.Random(seed), Shelf(), Ordering(buffer_events=1000, **ORDERING)
    rig, sequencer = Rig(tmp_path, partitions=2, **ORDERING), Sequencer(shelf, ordering, ["t"])
    events, letters = [], []
    with closing(rig.store):
        for turn in range(200):
            if chance.random() < 0.05:
                rig.restart()
                sequencer = Sequencer(shelf, ordering, ["t"])
            rig.send(*stragglers(chance, 10_000 + 50 * turn), to=turn % 2)
            rig.step(after_ms=50)
            ends, records = {each: len(log) for each, log in rig.logs.items()}, []
            for each, log in rig.logs.items():
                if offsets := range(sequencer.positions.get(each, 0), len(log)):
                    records.append(Records(each, offsets, [RECORD_TS] * len(offsets), log[offsets.start :]))
            for due, _, note in sequencer.turns(Poll(records, ends, ends, confirmed_ms=rig.now_ms), WALL_MS):
                events += due or ()
                letters += note.letters
        assert (events, letters, note.state) == (rig.events(), rig.letters(), rig.store.state)
    assert min(note.state.late, note.state.stale, note.state.bad, note.state.future) > 10
    assert (len(shelf) < 100) == (least_rewritten == 0)


def test_state_of_a_later_format_is_refused():
    with pytest.raises(FlinkError, match="later version"):
        Sequencer(Shelf([b"\x01\x00\x02"]), Ordering(buffer_events=1, **ORDERING), ["t"])


def test_records_are_packed_by_partition_in_their_order():
    topics, values = np.array(["a", "a", "b", "a"], object), np.array([b"1", None, b"3", b""], object)
    times = np.array([-1, 0, 2**50, 3], "datetime64[ms]")
    assert unpack(pack(topics, np.zeros(4, np.int32), np.array([5, 6, 0, 9]), times, values)) == [
        Packed("a", 0, [5, 6, 9], [-1, 0, 3], [b"1", None, b""]),
        Packed("b", 0, [0], [2**50], [b"3"]),
    ]
    assert not unpack(TICK)


def test_a_start_goes_on_from_the_highest_number_that_is_whole(tmp_path):
    assert newest(tmp_path) is None
    for name, number in (("savepoints/savepoint-a", 300), ("job/chk-9", 9), ("other/chk-41", 41)):
        (tmp_path / name).mkdir(parents=True)
        (tmp_path / name / "_metadata").write_bytes(
            b"\x49\x60\x67\x2d\0\0\0\6" + number.to_bytes(8) + b"rest"
        )
    (tmp_path / "job/chk-301").mkdir()
    assert newest(tmp_path) == tmp_path / "savepoints/savepoint-a"
    with claimed(tmp_path), pytest.raises(FlinkError, match="in use"), claimed(tmp_path):
        pass


def confirmed(lookout):
    return wait_until(lambda: (poll := lookout.poll(())).ends and poll)


@pytest.mark.kafka
def test_a_backlog_ends_with_the_last_record_and_not_with_its_marker(broker):
    topic = broker.new_topic()
    with broker.producer(transactional_id=topic) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        producer.send(topic, b"one").get(60)
        producer.commit_transaction()
    with closing(Lookout(broker.address, [topic], {}, ())) as lookout:
        wait_until(lambda: [*confirmed(lookout).ends.values()] == [2])
        assert [*confirmed(lookout).positions.values()] == [0]
        record = Packed(topic, 0, [0], [0], [b"one"])
        assert [each.values for each in lookout.poll([record]).records] == [[b"one"]]
        wait_until(lambda: [*confirmed(lookout).positions.values()] == [2])
        with pytest.raises(KafkaProblem, match="offset 0 came when 2 was next"):
            lookout.poll([record])


@pytest.mark.kafka
def test_lost_records_stop_the_job_unless_the_loss_is_accepted(broker):
    topic = broker.new_topic()
    gone = {Partition(topic, 0, "an earlier topic"): 7}
    refused = pytest.raises(KafkaProblem, match=f"made again.*--accept-loss {topic}.*new --checkpoints")
    with closing(Lookout(broker.address, [topic], gone, ())) as lookout, refused:
        confirmed(lookout)
    with closing(Lookout(broker.address, [topic], gone, [topic])) as lookout:
        assert (confirmed(lookout).losses, confirmed(lookout).losses) == (1, 0)


def test_an_outage_is_a_problem_and_confirms_nothing(dead_address):
    with closing(Lookout(dead_address, ["t"], {}, ())) as lookout:
        poll = lookout.poll(())
    assert dead_address in poll.problem
    assert poll.ends is None


@pytest.mark.kafka
def test_a_change_stream_is_refused(broker):
    events, changes = broker.new_topic(), broker.new_topic()
    broker.send(events, [json.dumps(put(1, "a")).encode()])
    broker.send(changes, [json.dumps({"op": "c", "source": {}, "after": {}}).encode()])
    require_events(broker.address, [events])
    with pytest.raises(FlinkError, match=f"topic {changes} holds debezium records"):
        require_events(broker.address, [events, changes])
