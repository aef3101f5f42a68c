"""The job's order and time, without Flink."""

import base64
import json
import random
from collections import Counter, defaultdict
from contextlib import closing
from itertools import chain
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from graphwarden.flink.intake import state
from graphwarden.flink.intake.driver import IntakeDriver
from graphwarden.flink.intake.formats import require_events
from graphwarden.flink.intake.late_edges import StaleEdgeCounter
from graphwarden.flink.intake.offset_monitor import OffsetMonitor
from graphwarden.flink.intake.record_batches import TICK, RecordBatch, pack, unpack
from graphwarden.flink.stream.checkpoints import claimed, newest
from graphwarden.flink.target import FlinkError
from ingest.decoding.lines import decode_lines
from ingest.kafka.names import KafkaProblem
from ingest.sequencer import OrderedBatch
from ingest.stream.settings import Ordering
from ingest.stream.source import Partition, Poll, Records
from monitor.engine.engine import Engine
from monitor.rules import parse_rules
from monitor.sharding.local import LocalCluster, MemoryListState
from snapshots.events.batch import EventBatch
from snapshots.store.records import Intake
from tests.flink.logs import text_of
from tests.kafka.broker import wait_until
from tests.stream.rig import RECORD_TS, WALL_MS, Rig, as_value, delete, edge, put

ORDERING = {"lateness_ms": 100, "runs_when_idle": False, "max_ahead_ms": 3_600_000, "batch_events": 1000}
RULES = parse_rules("RULE edges MATCH (a)-[e]->(b) REQUIRE false; RULE nodes MATCH (a) REQUIRE a.n < 0;")
SAVED = Path(__file__).with_name("intake-1.json")


def stragglers(chance, now):
    for _ in range(chance.randrange(6)):
        ts, one, other = now - chance.choice([0, 0, 50, 400, 3000]), *chance.choices("abcde", k=2)
        yield chance.choice(
            [
                put(ts, one, props={"n": ts}),
                edge(ts, f"e{chance.randrange(8)}", one, other),
                edge(ts, f"e{chance.randrange(30)}", one, other, chance.choice(["put", "patch"])),
                delete(ts, one, detach=chance.random() < 0.5),
                delete(ts, f"e{chance.randrange(8)}", "edge"),
                put(2 * WALL_MS, one),
                b"{",
            ]
        )


class Job:
    """All tasks of a job, with lists for Flink's state."""

    def __init__(self, states, workers, save_every=None):
        ordering = Ordering(buffer_events=1000, **ORDERING)
        self._driver = IntakeDriver(states["ledger", 0], ordering, ["t"])
        self._stale_edges = StaleEdgeCounter(states["stale", 0])
        self._cluster = LocalCluster(RULES, workers, states=states, save_every=save_every)
        self.states = self._cluster.states

    def read(self, logs, now_ms):
        """Returns the changes and the dead letters."""
        ends, records, changes, letters = {each: len(log) for each, log in logs.items()}, [], [], []
        for each, log in logs.items():
            if offsets := range(self._driver.positions.get(each, 0), len(log)):
                records.append(Records(each, offsets, [RECORD_TS] * len(offsets), log[offsets.start :]))
        for due, seal, note in self._driver.steps(Poll(records, ends, ends, confirmed_ms=now_ms), WALL_MS):
            changes += self._cluster.feed(due or EventBatch.of([]), seal)
            self.state, stale = self._stale_edges.correct(
                note.state, note.late_edges, self._cluster.last_report.stale
            )
            letters += [*note.letters, *stale]
        return changes, letters


def in_place(letters):
    return sorted(letters, key=lambda letter: (letter.partition, letter.offset))


def stale_edges(letters):
    return sum(each.kind == "stale" and json.loads(each.raw)["type"] == "edge" for each in letters)


@pytest.mark.parametrize(("least_rewritten", "save_every"), [(0, 1), (0, 150), (1 << 20, None)])
@pytest.mark.parametrize("seed", range(3))
def test_it_decides_as_the_daemon_does_across_restarts(
    seed, least_rewritten, save_every, tmp_path, monkeypatch
):
    """Ticks set the clock, which a stale event on an edge could otherwise move in the job alone.

    Each such event may also delay the changes of its step by a millisecond. All other times are exact.
    """
    monkeypatch.setattr(state, "_LEAST_REWRITTEN_BYTES", least_rewritten)
    chance, changes, letters, counts, slack = random.Random(seed), [], [], [], []
    rig, job = Rig(tmp_path, partitions=2, **ORDERING), Job(defaultdict(MemoryListState), 2, save_every)
    with closing(rig.store), Engine(RULES) as engine:
        for turn in range(200):
            now = 10_000 + 50 * (turn - turn % 2)
            if chance.random() < 0.05:
                rig.restart()
                job = Job(job.states, chance.choice([1, 2, 5]), save_every)
            rig.send(*stragglers(chance, now), to=turn % 2)
            for partition in (0, 1):
                rig.send({"ts": now, "op": "tick"}, to=partition)
            rig.step(after_ms=50)
            found, refused = job.read(rig.logs, rig.now_ms)
            changes, letters = changes + found, letters + refused
            slack += [stale_edges(refused)] * len(found)
            counts.append((job.state.events, job.state.late, job.state.stale))
        rig.send(put(now - 1, "last"), {"ts": now + 100, "op": "tick"})  # No stale event is right before it.
        rig.send({"ts": now + 100, "op": "tick"}, to=1)
        rig.step(after_ms=50)
        found, refused = job.read(rig.logs, rig.now_ms)
        wanted = [each for batch in rig.store.batches() for each in engine.feed(batch)] + engine.seal(
            rig.sealed
        )
        slack += [stale_edges(refused)] * len(found)
        for change, expected, most in zip(changes + found, wanted, slack, strict=True):
            assert replace(change, ts=expected.ts) == expected
            assert 0 <= change.ts - expected.ts <= most
        assert (in_place(letters + refused), job.state) == (in_place(rig.letters()), rig.store.state)
    assert min(job.state.late, job.state.bad, job.state.future, len(wanted)) > 10
    assert (
        min(Counter(json.loads(each.raw)["type"] for each in letters if each.kind == "stale").values()) > 10
    )
    assert all(list(column) == sorted(column) for column in zip(*counts, strict=True))
    assert (len(job.states["ledger", 0]) < 100) == (least_rewritten == 0)


def test_the_first_task_holds_no_edge():
    kept = state.IntakeState(MemoryListState())
    events = decode_lines(text_of([put(1, "a"), edge(1, "e", "a", "b")])).batch
    kept.record(OrderedBatch(events, 1, Intake()), ())
    assert (kept.graph.data.node_count, kept.graph.data.edge_count) == (1, 0)


def stragglers_around_a_restart():
    before = [put(1000, "a"), put(1000, "b"), put(1000, "c"), delete(1100, "c", detach=True)]
    before += [edge(1000, "live", "a", "b"), edge(1000, "detached", "a", "c"), delete(1000, "gone", "edge")]
    waiting = [edge(900, "live", "b", "a"), edge(900, "new", "b", "a")]
    after = [edge(1050, "detached", "a", "b"), edge(900, "gone", "a", "b"), put(900, "a"), put(1050, "c")]
    return [*before, {"ts": 2000, "op": "tick"}], waiting, [*after, {"ts": 2500, "op": "tick"}]


def test_dates_and_suspects_of_the_first_release_are_restored():
    """The file is what a job left of the first two parts. It is never to be written again."""
    states = {
        (stage, bucket): MemoryListState(map(base64.b64decode, items))
        for stage, bucket, items in json.loads(SAVED.read_text())
    }
    job = Job(defaultdict(MemoryListState, states), 3)
    log = [*map(as_value, chain(*stragglers_around_a_restart()))]
    changes, letters = job.read({Partition("t", 0): log}, 0)
    assert sorted(json.loads(each.raw)["id"] for each in letters) == ["a", "c", "detached", "gone", "live"]
    assert [(each.change, each.match["e"]) for each in changes if each.rule == "edges"] == [("opened", "new")]
    assert (job.state.stale, job.state.late) == (5, 1)


def test_state_of_a_later_format_is_refused():
    with pytest.raises(FlinkError, match="later version"):
        IntakeDriver(MemoryListState([b"\x01\x00\x02"]), Ordering(buffer_events=1, **ORDERING), ["t"])


def test_records_are_packed_by_partition_in_their_order():
    topics, values = np.array(["a", "a", "b", "a"], object), np.array([b"1", None, b"3", b""], object)
    times = np.array([-1, 0, 2**50, 3], "datetime64[ms]")
    assert unpack(pack(topics, np.zeros(4, np.int32), np.array([5, 6, 0, 9]), times, values)) == [
        RecordBatch("a", 0, [5, 6, 9], [-1, 0, 3], [b"1", None, b""]),
        RecordBatch("b", 0, [0], [2**50], [b"3"]),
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


def confirmed(monitor):
    return wait_until(lambda: (poll := monitor.poll(())).ends and poll)


@pytest.mark.kafka
def test_a_backlog_ends_with_the_last_record_and_not_with_its_marker(broker):
    topic = broker.new_topic()
    with broker.producer(transactional_id=topic) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        producer.send(topic, b"one").get(60)
        producer.commit_transaction()
    with closing(OffsetMonitor(broker.address, [topic], {}, ())) as monitor:
        wait_until(lambda: [*confirmed(monitor).ends.values()] == [2])
        assert [*confirmed(monitor).positions.values()] == [0]
        record = RecordBatch(topic, 0, [0], [0], [b"one"])
        assert [each.values for each in monitor.poll([record]).records] == [[b"one"]]
        wait_until(lambda: [*confirmed(monitor).positions.values()] == [2])
        with pytest.raises(KafkaProblem, match="offset 0 came when 2 was next"):
            monitor.poll([record])


@pytest.mark.kafka
def test_lost_records_stop_the_job_unless_the_loss_is_accepted(broker):
    topic = broker.new_topic()
    gone = {Partition(topic, 0, "an earlier topic"): 7}
    refused = pytest.raises(KafkaProblem, match=f"made again.*--accept-loss {topic}.*new --checkpoints")
    with closing(OffsetMonitor(broker.address, [topic], gone, ())) as monitor, refused:
        confirmed(monitor)
    with closing(OffsetMonitor(broker.address, [topic], gone, [topic])) as monitor:
        assert (confirmed(monitor).losses, confirmed(monitor).losses) == (1, 0)


def test_an_outage_is_a_problem_and_confirms_nothing(dead_address):
    with closing(OffsetMonitor(dead_address, ["t"], {}, ())) as monitor:
        poll = monitor.poll(())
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
