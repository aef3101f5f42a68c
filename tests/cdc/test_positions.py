"""Each database's log: what is new in it, and what is a copy."""

import pytest

from tests.cdc.envelopes import CUSTOMERS, MARKERS, change, end

FIRST, SECOND = "0a0a0a0a-1111-2222-3333-444444444444", "0b0b0b0b-1111-2222-3333-444444444444"


def update(old, new, ts, **source):
    source = {"name": "shop", "table": "customers", "ts_ms": ts, **source}
    return {"op": "u", "before": {"id": 1, "n": old}, "after": {"id": 1, "n": new}, "source": source}


def binlog(number, pos, gtid=None, row=0):
    return {"server_id": 1, "file": f"binlog.{number:06}", "pos": pos, "row": row, "gtid": gtid}


def sql_server(commit, own):
    return {"commit_lsn": f"00000031:{commit:08x}:0004", "change_lsn": f"00000031:{own:08x}:0002"}


# The positions of three changes in a row.
LOGS = {
    "failover": [
        binlog(412, 900, f"{FIRST}:9"),
        binlog(7, 500, f"{FIRST}:10"),
        binlog(7, 200, f"{FIRST}:11"),
    ],
    "mariadb": [binlog(412, 900, "0-1-9"), binlog(7, 500, "0-2-10"), binlog(3, 200, "0-1-11")],
    "sql server": [sql_server(9, 9), sql_server(10, 1), sql_server(16, 2)],
    "oracle": [{"commit_scn": "99", "scn": "98"}, {"commit_scn": "100", "scn": "5"}, {"commit_scn": "101"}],
    "compressed": [binlog(3, 500, f"{FIRST}:9", row) for row in (5, 0, 0)],
    "compressed without gtids": [binlog(3, 500, None, row) for row in (5, 0, 0)],
}
REWOUND = {
    "reset": [binlog(412, 900), binlog(1, 200), binlog(1, 300)],
    "reset with gtids": [
        binlog(412, 900, f"{FIRST}:70"),
        binlog(1, 200, f"{FIRST}:1"),
        binlog(1, 300, f"{FIRST}:2"),
    ],
    "restore": [{"lsn": 9000}, {"lsn": 100}, {"lsn": 200}],
}


def send(rig, changes, is_apart):
    for each in changes:
        rig.settled("all", each) if is_apart else rig.send("all", each)
    return rig.settled()["Customer:1"][1]["n"]


@pytest.mark.parametrize("is_apart", [False, True])
@pytest.mark.parametrize("log", LOGS)
def test_changes_keep_their_order_and_copies_are_dropped(rig, notes, log, is_apart):
    changes = [update(n, n + 1, 5, **source) for n, source in enumerate(LOGS[log])]
    assert send(rig, changes, is_apart) == 3
    rig.restart()
    assert send(rig, changes[:2], is_apart) == 3
    assert (rig.store.state.duplicates, rig.letters(), notes) == (2, [], [])


@pytest.mark.parametrize("is_apart", [False, True])
@pytest.mark.parametrize("log", REWOUND)
def test_a_log_that_goes_back_is_followed_and_named(rig, notes, log, is_apart):
    changes = [update(n, n + 1, 1000 * n, **source) for n, source in enumerate(REWOUND[log])]
    assert send(rig, changes, is_apart) == 3
    assert ["have gone back" in each for each in notes] == [True]
    assert send(rig, changes[:2], is_apart) == 3
    assert rig.store.state.duplicates == 2


@pytest.mark.parametrize(
    ("old", "read", "new"),
    [
        (binlog(9, 4, f"{FIRST}:70"), binlog(1, 158) | {"server_id": 0}, binlog(1, 200, f"{FIRST}:1")),
        ({"lsn": 9000}, {"lsn": 100}, {"lsn": 200}),
    ],
)
def test_a_change_during_the_snapshot_after_a_rewind_is_kept(rig, old, read, new):
    row = update(None, 2, 5000, snapshot="last", **read) | {"op": "r", "before": None}
    assert send(rig, [update(0, 1, 1000, **old), row], True) == 2
    assert send(rig, [update(2, 3, 4000, **new)], True) == 3


def test_a_new_primary_counts_from_one_within_one_millisecond(rig):
    gtids = f"{FIRST}:70", f"{SECOND}:1", f"{SECOND}:2"
    assert send(rig, [update(n, n + 1, 5, **binlog(1, 4, gtid)) for n, gtid in enumerate(gtids)], False) == 3


def test_a_compressed_transaction_may_make_one_change_twice(rig):
    source = binlog(3, 500, f"{FIRST}:9")
    assert send(rig, [update(old, 1 - old, 5, **source) for old in (0, 1, 0)], False) == 1


def test_a_truncate_from_before_a_restore_hides_nothing(rig):
    rig.settled(CUSTOMERS, change("t", 9000, ts=1000))
    assert list(rig.settled(CUSTOMERS, change("c", 100, {"id": 1}, ts=2000))) == ["Customer:1"]
    rig.settled(CUSTOMERS, change("c", 9500, {"id": 2}, ts=3000))
    assert rig.settled(CUSTOMERS, change("t", 50, ts=4000)) == {}


def test_a_copy_without_the_time_of_its_commit_is_still_a_copy(rig):
    for ts, lsn in enumerate((1, 2, 1)):
        graph = rig.settled(CUSTOMERS, {"id": 1, "n": lsn, "__op": "u", "__lsn": lsn}, ts=1000 * ts)
    assert graph["Customer:1"][1]["n"] == 2


def test_flattened_records_of_mysql_are_ordered_by_gtid(rig):
    rows = [{"id": 1, "n": n, "__op": "u", "__source_gtid": f"{FIRST}:{n}"} for n in (9, 10, 9)]
    assert [rig.settled(CUSTOMERS, row)["Customer:1"][1]["n"] for row in rows] == [9, 10, 10]


def test_transactions_of_sql_server_stay_apart(new_rig):
    rig = new_rig("RULE small MATCH (c:Customer) REQUIRE c.n < 5;")
    for ts, n in ((10, 9), (20, 1)):
        source = sql_server(ts, ts)
        rig.send(
            "all",
            update(0, n, ts, **source) | {"transaction": {"id": source["commit_lsn"], "total_order": 1}},
        )
    rig.wait()
    assert rig.changes() == [("opened", "Customer:1"), ("closed", "Customer:1")]


def test_the_first_transaction_may_come_before_the_topic_of_its_marks_exists(rig):
    rig.read_options["topics"] = (CUSTOMERS, MARKERS)
    rig.restart()
    assert rig.settled(CUSTOMERS, change("c", 1, {"id": 1}, tx=7, nth=1)) == {}
    assert list(rig.settled(MARKERS, end(7, 1, customers=1))) == ["Customer:1"]
