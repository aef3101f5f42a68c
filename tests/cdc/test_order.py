"""Positions, transactions and snapshots."""

import random

import pytest

from ingest.cdc import retention
from tests.cdc.envelopes import CUSTOMERS, MARKERS, ORDERS, PARTS, PLACED, change, end
from tests.stream.rig import put

ORDER = {"id": 7, "customer": 1}


def test_a_stretch_that_is_sent_again_changes_nothing(rig):
    stretch = [
        change("c", 10, {"id": 1, "n": 1}),
        change("d", 20, before={"id": 1}),
        None,
        change("c", 30, {"id": 1, "n": 2}),
    ]
    graph = rig.settled(CUSTOMERS, *stretch, key={"id": 1})
    assert graph == {"Customer:1": ("Customer", {"id": 1, "n": 2})}
    rig.send(CUSTOMERS, *stretch[:2], key={"id": 1})
    rig.wait()
    rig.restart()
    assert rig.settled(CUSTOMERS, *stretch[2:], key={"id": 1}) == graph
    assert (rig.store.state.events, rig.store.state.duplicates, rig.letters()) == (3, 3, [])


def test_retention_takes_old_positions_with_it(new_rig, monkeypatch):
    monkeypatch.setattr(retention, "_NOTES_IN_A_STEP", 2)
    rig, day = new_rig(retention_ms=1000), 86_400_000
    old = [change("c", n, {"id": n}) for n in range(1, 6)] + [change("d", 6, before={"id": 1})]
    quiet = change("c", 7, {"sku": "a"})
    rig.send(PARTS, quiet)
    rig.settled(CUSTOMERS, *old)
    for n in range(3):
        graph = rig.settled(CUSTOMERS, change("u", 10 + n, {"id": 2, "n": n}, ts=2 * day + 5000 * n))
    assert [key for key, _ in rig.store.notes(b"m")] == [b"mCustomer:2", b"mPart:a"]
    rig.restart()
    rig.send(PARTS, quiet)
    assert rig.settled(CUSTOMERS, *old[:2]) == graph
    assert rig.letters() == [("stale", "it is older than the retention, so it cannot be told from a copy")]
    assert rig.store.state.duplicates == 2


def test_only_the_changes_that_still_wait_are_restored(new_rig):
    rig = new_rig(topics=[MARKERS])
    rig.send(CUSTOMERS, *(change("c", n, {"id": n}, ts=1000 * n, tx=n, nth=1) for n in (1, 2, 3)))
    for n in (1, 2, 3):
        assert len(rig.settled(MARKERS, end(n, 1000 * n, customers=1))) == n
        rig.restart()
        assert rig.worker.status.waiting == 3 - n
    assert (rig.store.state.events, [*rig.store.notes(b"w"), *rig.store.notes(b"l")]) == (3, [])


def test_position_orders_a_row_whose_clock_runs_backwards(rig):
    first, second = change("c", 1, {"id": 1, "n": 1}, ts=50), change("u", 2, {"id": 1, "n": 2}, ts=40)
    assert rig.settled(CUSTOMERS, first, second)["Customer:1"][1]["n"] == 2
    assert [event.ts for batch in rig.store.batches() for event in batch] == [50, 50]


def test_a_change_that_another_partition_has_overtaken_is_stale(rig):
    rig.settled(CUSTOMERS, change("u", 20, {"id": 1, "n": 2}))
    assert rig.settled(CUSTOMERS, change("u", 10, {"id": 1, "n": 1}), to=1)["Customer:1"][1]["n"] == 2
    assert [kind for kind, _ in rig.letters()] == ["stale"]


def test_mysql_is_ordered_by_its_binlog_until_the_server_changes(rig):
    def update(n, file, pos, server=1):
        source = {"name": "shop", "db": "erp", "table": "customers", "ts_ms": 5, "server_id": server}
        return {
            "op": "u",
            "after": {"id": 1, "n": n},
            "source": source | {"file": file, "pos": pos, "row": 0},
        }

    graph = rig.settled("all", update(2, "bin.1000000", 4), update(1, "bin.999999", 900))
    assert graph["Customer:1"][1]["n"] == 2
    assert rig.settled("all", update(3, "bin.000001", 4, server=2))["Customer:1"][1]["n"] == 3


@pytest.mark.parametrize("is_late", [False, True])
def test_a_marked_transaction_is_waited_for_beyond_lateness(new_rig, is_late):
    rig = new_rig(PLACED, topics=[MARKERS])
    rig.settled(CUSTOMERS, change("c", 1, {"id": 9}, ts=5000 if is_late else 1))
    rig.send(ORDERS, change("c", 11, ORDER, ts=100, tx=5, nth=2))
    assert "Order:7" not in rig.settled(MARKERS, end(5, 100, customers=1, orders=1, unmapped=4))
    assert rig.worker.status.unfinished == 1
    rig.restart()
    assert "Order:7" not in rig.settled()
    assert "Order:7" in rig.settled(CUSTOMERS, change("c", 10, {"id": 1}, ts=100, tx=5, nth=1))
    assert (rig.changes(), rig.store.state.timeouts, list(rig.store.notes(b"w"))) == ([], 0, [])


def test_a_transaction_whose_end_never_comes_is_applied_and_counted(new_rig):
    rig = new_rig(topics=[MARKERS])
    assert rig.settled(ORDERS, change("c", 11, ORDER, tx=5, nth=1)) == {}
    rig.wait(62_000, 2000)
    assert ("Order:7" in rig.settled(), rig.store.state.timeouts) == (True, 1)


def test_a_lost_end_does_not_hold_a_whole_backlog(new_rig):
    rig = new_rig(topics=[MARKERS])
    rig.most = 1
    rig.send(ORDERS, change("c", 1, ORDER, tx=5, nth=1))
    rig.send(ORDERS, *(change("c", 5000 * n, {"id": n}) for n in range(10, 100)))
    rig.wait(80_000, 2000)
    assert (rig.store.state.timeouts, rig.store.state.events > 30) == (1, True)


def test_no_end_is_expected_if_its_topic_is_not_read(rig):
    assert "Order:7" in rig.settled(ORDERS, change("c", 11, ORDER, tx=5, nth=1))


def test_an_unbroken_run_of_late_transactions_is_not_starved(new_rig):
    rig = new_rig(topics=[MARKERS])
    rig.settled(CUSTOMERS, change("c", 1, {"id": 0}, ts=5000))
    for tx in range(2, 20):
        rig.send(CUSTOMERS, change("c", tx, {"id": tx}, tx=tx, nth=1))
        rig.send(MARKERS, end(tx - 1, tx - 1, customers=1))
        rig.wait(50)
    assert rig.store.state.events > 10


def test_nothing_is_judged_while_a_snapshot_loads(new_rig):
    rig = new_rig(PLACED)
    rig.send(ORDERS, change("r", 5, ORDER, ts=100, snapshot="first"))
    rig.send(ORDERS, change("r", 5, {"id": 8}, ts=900, snapshot="last_in_data_collection"))
    rig.wait(5000, 500)
    rig.rules += "RULE other MATCH (c:Customer) REQUIRE c.id > 0;"
    rig.restart()
    rig.wait()
    assert (rig.changes(), rig.worker.status.unready) == ([], "loading a database's snapshot")
    rig.settled(CUSTOMERS, change("r", 5, {"id": 1}, ts=9000, snapshot="last"))
    assert (rig.changes(), rig.worker.status.unready) == ([("opened", "Order:8")], None)
    assert rig.store.rules().keys() == {"placed", "other"}


def test_a_snapshot_is_not_over_while_a_topic_of_it_is_unread(new_rig):
    rig = new_rig(PLACED)
    rig.send(CUSTOMERS, change("r", 5, {"id": 1}, snapshot="first"))
    rig.unread = [CUSTOMERS]
    rig.settled(ORDERS, change("r", 5, ORDER, snapshot="last"))
    rig.unread = []
    rig.wait()
    assert (rig.changes(), rig.worker.status.unready) == ([], None)


def test_a_change_from_before_the_snapshots_position_follows_it(rig):
    row, update = change("r", 50, {"id": 1, "n": 1}, snapshot="last"), change("u", 40, {"id": 1, "n": 2})
    for _ in range(2):
        assert rig.settled(CUSTOMERS, row, update)["Customer:1"][1]["n"] == 2


def test_events_and_changes_share_one_clock(new_rig):
    rig = new_rig(PLACED)
    rig.send("events", put(20, "Customer:1", labels=["Customer"]))
    rig.settled(ORDERS, change("c", 10, ORDER))
    assert rig.changes() == [("opened", "Order:7"), ("closed", "Order:7")]


@pytest.mark.parametrize("seed", range(6))
def test_no_delivery_shows_half_a_transaction(new_rig, seed):
    """Topics are delayed far beyond lateness, stretches come twice, and the daemon restarts."""
    rng, rig = random.Random(seed), new_rig(PLACED, topics=[MARKERS])
    logs, owners = {CUSTOMERS: [], ORDERS: [], MARKERS: []}, {}
    for tx in range(1, 40):
        order, lsn, about = rng.randrange(4), 10 * tx, {"ts": 30 * tx + rng.randrange(50), "tx": tx}
        logs[CUSTOMERS].append(change("c", lsn, {"id": tx}, nth=1, **about))
        logs[ORDERS].append(change("u", lsn + 1, {"id": order, "customer": tx}, nth=2, **about))
        if order in owners:
            logs[CUSTOMERS].append(change("d", lsn + 2, before={"id": owners[order]}, nth=3, **about))
        logs[MARKERS].append(end(tx, about["ts"], customers=1 + (order in owners), orders=1))
        owners[order] = tx
    sent = dict.fromkeys(logs, 0)
    while topics := [topic for topic, log in logs.items() if sent[topic] < len(log)]:
        topic = rng.choice(topics)
        start, stop = max(sent[topic] - rng.choice([0, 0, 0, 4]), 0), sent[topic] + rng.randrange(1, 6)
        rig.send(topic, *logs[topic][start:stop])
        sent[topic] = stop
        rig.wait(rng.choice([50, 400]))
        if rng.random() < 0.1:
            rig.restart()
    graph = rig.settled()
    assert {key for key in graph if key.startswith("Customer")} == {f"Customer:{n}" for n in owners.values()}
    assert (rig.changes(), rig.letters(), rig.store.state.timeouts) == ([], [], 0)
