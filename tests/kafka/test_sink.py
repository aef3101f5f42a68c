import random
from contextlib import closing

import pytest

from benchmarks.kills import read_committed
from ingest.kafka.names import KafkaProblem
from ingest.kafka.sink import KafkaSink
from tests.kafka.broker import wait_until


@pytest.mark.kafka
@pytest.mark.slow
def test_a_new_session_learns_what_was_committed_and_bars_the_old_one(broker, monkeypatch):
    monkeypatch.setattr("ingest.kafka.sink.TIMEOUT_MS", 120_000)  # The broker first makes its own topics.
    topic = broker.new_topic(configs={"max.message.bytes": "10000"})
    sink = KafkaSink(broker.address, topic)
    with (
        closing(sink.session("a")) as old,
        closing(sink.session("a")) as new,
        closing(sink.session("a")) as last,
    ):
        assert old.open() == 0
        old.send([(b"k", b"1"), (b"k", b"2")], 2)
        assert new.open() == 2
        with pytest.raises(KafkaProblem, match="a copy of this store"):
            old.send([(b"k", b"from the barred one")], 3)
        with pytest.raises(KafkaProblem, match=r"raise its max\.message\.bytes"):
            new.send([(b"k", b"aborted"), (b"k", random.Random(0).randbytes(300_000))], 4)
        assert last.open() == 2
        last.send([(b"k", b"3")], 3)
        assert not last.has_rival
        wait_until(lambda: [*last.records()] == [(b"k", b"1"), (b"k", b"2"), (b"k", b"3")])
    assert read_committed(broker.address, topic) == [("k", "1"), ("k", "2"), ("k", "3")]


@pytest.mark.kafka
def test_a_second_writer_is_noticed_at_the_first_change(broker, monkeypatch):
    monkeypatch.setattr("ingest.kafka.sink.TIMEOUT_MS", 120_000)
    sink = KafkaSink(broker.address, broker.new_topic())
    with closing(sink.session("a")) as one, closing(sink.session("b")) as other:
        assert one.open() == other.open() == 0
        rivals = []
        for total, session in enumerate([one, one, other, one]):
            session.send([(b"k", b"v")], total)
            rivals.append(session.has_rival)
    assert rivals == [False, False, True, True]
