import shutil
from concurrent.futures import Future
from contextlib import closing

import pytest

from graphwarden.daemon import outbox as outbox_module
from graphwarden.daemon.outbox import Outbox
from snapshots.errors import GraphwardenError
from snapshots.store.records import Commit, Results
from snapshots.store.store import Store
from tests.daemon.topic import Topic, at_once
from tests.kafka.broker import wait_until
from tests.stream.rig import put

LINES = [{"id": str(number)} for number in range(5)]


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(outbox_module, "_RETRY_S", 0)


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setattr(outbox_module, "_TRANSACTION_CHANGES", 2)
    with Store.open(tmp_path) as store:
        store.commit(Commit(results=Results(b"".join(b'{"id":"%d"}\n' % number for number in range(5)), 5)))
        yield store


def empty(outbox):
    """Returns the problems that it had."""
    problems = set()
    with closing(outbox):
        for _ in range(20):
            outbox.pump()
            problems.add(outbox.problem)
    assert (outbox.lag, outbox.problem) == (0, None)
    return problems - {None}


@pytest.mark.parametrize("failing", range(7))
def test_a_lost_request_or_answer_is_named_and_neither_drops_nor_repeats(store, failing):
    steps = iter(range(100))

    def step():
        if next(steps) == failing:
            raise GraphwardenError("connection dropped")

    topic = Topic(step)
    assert empty(Outbox(store, topic, at_once)) == {"output topic out: connection dropped"}
    assert topic.changes() == LINES


def test_a_send_that_hangs_is_given_up_and_cannot_land_later(store, monkeypatch):
    monkeypatch.setattr(outbox_module, "_PATIENCE_S", 0)
    topic, started = Topic(), []

    def start(work):
        started.append(work)
        return Future() if len(started) == 2 else at_once(work)

    assert empty(Outbox(store, topic, start)) == {"output topic out: no answer in 0 s"}
    assert (str(at_once(started[1]).exception()), topic.changes()) == ("fenced", LINES)


def test_nothing_is_sent_again_when_the_broker_s_count_has_expired(store):
    topic = Topic()
    empty(Outbox(store, topic, at_once))
    topic.total = 0
    empty(Outbox(store, topic, at_once))
    assert topic.changes() == LINES


def test_an_outage_holds_retention_back_and_not_the_judging(running, source, tmp_path):
    def step():
        if is_down:
            raise GraphwardenError("connection refused")

    is_down, topic = False, Topic(step)
    with running(
        "RULE r MATCH (p) REQUIRE false;", sink=topic, retention_ms=1, checkpoint_events=1
    ) as client:
        is_down = True
        for ts in range(5):
            source.send(put(10 * ts, str(ts)))
            wait_until(lambda ts=ts: client.by_rule("violations_open") == {"r": ts + 1})
        wait_until(lambda: client.get("/readyz") == (503, "output topic out: connection refused\n"))
        assert client.metric("output_lag") == 5
        is_down = False
        wait_until(client.is_ready)
    assert [change["match"]["p"] for change in topic.changes()] == list("01234")


def test_after_a_restore_a_reader_ends_with_the_true_open_set(running, source, tmp_path):
    def open_in(topic):
        last = {change["id"]: change for change in topic.changes()}
        return sorted(
            (each["rule"], each["match"]["p"]) for each in last.values() if each["change"] == "opened"
        )

    rule, trial, topic = "RULE r MATCH (p) REQUIRE p.n > 0;", "RULE trial MATCH (p) REQUIRE false;", Topic()
    source.send(*(put(1, str(n), props={"n": n}) for n in range(20)))
    with running(rule, events=20, sink=topic):
        wait_until(lambda: topic.records)
    shutil.copytree(tmp_path / "store", tmp_path / "backup")
    with running(rule + trial, sink=topic):
        wait_until(lambda: len(topic.records) == 21)
    shutil.rmtree(tmp_path / "store")
    shutil.move(tmp_path / "backup", tmp_path / "store")

    source.send(put(2, "0", props={"n": 1}), put(2, "1", props={"n": 0}))
    with running(rule, events=22, sink=topic):
        wait_until(lambda: open_in(topic) == [("r", "1")])
        source.send(put(3, "2", props={"n": 0}))
        wait_until(lambda: open_in(topic) == [("r", "1"), ("r", "2")])
    sent = len(topic.records)
    with running(rule, sink=topic):
        pass
    assert len(topic.records) == sent == 21 + 20 + 2 + 1
