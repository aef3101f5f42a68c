"""Change records that were saved to files."""

import gzip
import json
import random

import pytest

from ingest.files.changes import replay
from ingest.text.errors import InputError
from tests.cdc.conftest import MAPPING
from tests.cdc.envelopes import CUSTOMERS, ORDERS, PARTS, PLACED, TOAST, change, end
from tests.cdc.test_graph_streams import cdc, commit, state
from tests.cli.conftest import cli
from tests.formats.conftest import write
from tests.formats.reading import ENCODINGS, events, flaws, graph
from tests.stream.rig import put

__all__ = ["cli", "write"]


def lines(*records):
    return "".join(f"{json.dumps(record, ensure_ascii=False)}\n" for record in records)


def timeline(*paths, **options):
    return [(event.ts, event.op.name, event.id, event.props) for event in events(*paths, **options)]


@pytest.fixture
def tables(write):
    return write("mapping.yaml", MAPPING)


def test_a_replay_judges_whole_transactions_and_the_whole_snapshot(cli, write, tables):
    orders = lines(
        change("r", 5, {"id": 7, "customer": 1}, ts=100, snapshot="first"),
        change("u", 11, {"id": 7, "customer": 2}, ts=300, tx=1),
        change("u", 20, {"id": 7, "customer": 3}, ts=400, tx=2),
    )
    customers = lines(
        change("r", 5, {"id": 1}, ts=200, snapshot="last"), change("c", 10, {"id": 2}, ts=301, tx=1)
    )
    write(f"topics/{ORDERS}.jsonl", orders)
    write(f"topics/{CUSTOMERS}.json.gz", gzip.compress(customers.encode()))
    folder = write("topics/shop.transaction.jsonl", lines(end(1, 301, orders=1, customers=1))).parent
    done = cli("replay", write("r.rules", PLACED), folder, "--mapping", tables)
    assert [(each["ts"], each["change"]) for each in done.lines] == [(400, "opened")]
    assert "unused" not in done.err


@pytest.mark.parametrize("seed", range(3))
def test_a_file_gives_what_the_daemon_stores(rig, write, tables, seed, monkeypatch):
    monkeypatch.setattr(replay, "_CHANGES_AT_ONCE", 7)
    rng, records = random.Random(seed), []
    for lsn in range(1, 80):
        row = {"id": rng.randrange(5), "customer": rng.choice([None, 1, 2]), "text": rng.choice([TOAST, lsn])}
        records += rng.choice(
            [
                *[[change("u", lsn, row)]] * 6,
                [change("d", lsn, before=row), None],
                [change("t", lsn)],
                records[-3:],
            ]
        )
    rig.settled(ORDERS, *records)
    stored = [event for batch in rig.store.batches() for event in batch]
    assert len(stored) > 80
    assert events(write("orders.jsonl", lines(*records)), mapping=tables) == stored


@pytest.mark.parametrize(
    "save",
    [
        *ENCODINGS.values(),
        lambda text: json.dumps([json.loads(line) for line in text.splitlines()], indent=2),
        lambda text: lines(
            None, *({"schema": None, "payload": json.loads(line)} for line in text.splitlines())
        ),
    ],
    ids=[*ENCODINGS, "array", "wrapped"],
)
def test_as_people_save_it(write, tables, save):
    text = lines(
        change("c", 1, {"sku": "é"}), change("c", 2, {"sku": "b"}), change("d", 3, before={"sku": "b"})
    )
    assert graph(write("parts.json", save(text)), mapping=tables) == (
        {"Part:é": (["Part"], {"sku": "é"})},
        {},
    )


def test_flattened_records_are_not_taken_for_a_table(write, tables):
    rows = lines({"sku": "a", "__deleted": "false"}, {"sku": "a", "__deleted": "true"}, None)
    assert graph(write("parts.jsonl", rows), mapping=tables) == ({}, {})


@pytest.mark.parametrize("headers", [["__lsn", "1", "x", None], {"__lsn": ["1"]}])
def test_kcat_gives_topics_times_keys_and_headers(write, tables, headers):
    def printed(topic, ts, payload, **more):
        about = {"topic": topic, "partition": 0, "offset": 0, "tstype": "create", "ts": ts, "broker": 1}
        return about | {"key": "a", "payload": payload and json.dumps(payload), **more}

    copied = printed(PARTS, 5, {"sku": "b"}, headers=headers)
    records = printed(PARTS, 7, {"sku": "a"}), printed(CUSTOMERS, 0, change("c", 8, {"id": 1})), copied
    path = write(
        "all.jsonl", lines(*records, copied, printed(PARTS, 9, None), printed("t", 9, put(1, "n")), {})
    )
    found = []
    assert timeline(path, mapping=tables, on_bad=found.append) == [
        (5, "PUT_NODE", "Part:b", {"sku": "b"}),
        (7, "PUT_NODE", "Part:a", {"sku": "a"}),
        (8, "PUT_NODE", "Customer:1", {"id": 1}),
        (9, "DELETE_NODE", "Part:a", {}),
    ]
    assert sorted(error.line for error in found) == [6, 7]


def test_differences_go_on_from_a_dump_and_a_log(write):
    dump = write("g.dot", "digraph { 1 [label=Part code=P7 qty=3] }")
    log = lines(put(5, "Part:P7", labels=["Part"], props={"code": "P7", "qty": 4}), put(2**41, "last"))
    record = cdc(1, "a", state(), state(bin=2), "DIFF", labels=["Part"], keys={"Part": [{"code": "P7"}]})
    found = timeline(write("cdc.jsonl", lines(record)), write("log.jsonl", log), dump, keys=["code"])
    assert [props for *_, props in found] == [
        {"code": "P7", "qty": 3},
        {"code": "P7", "qty": 4},
        {"code": "P7", "qty": 4, "bin": 2},
        {},
    ]


def test_the_formats_of_graph_databases_are_told_from_an_export(write):
    payload = {"id": "7", "type": "node", "after": state("Part")}
    legacy = {"meta": {"timestamp": 5, "operation": "created"}, "payload": payload, "schema": {}}
    command = {"type": "node", "op": "create", "labels": ["Part"], "properties": {}}
    page = {"lastEventId": {}, "records": commit(1, *[("ADD", "vl", "p", "label", "Part")] * 1000)}
    files = (
        write("legacy", lines(legacy)),
        write("cud", lines(command)),
        write("page", json.dumps(page, indent=1)),
    )
    assert sorted({event.id for event in events(*files)}) == ["7", "cud:1:1", "p"]


def test_a_bad_record_is_named_by_its_line(write, tables):
    path = write("parts.jsonl", lines(change("c", 1, {"sku": "a"})) + "\n{\n" + lines(change("c", 2, {})))
    assert [(line, cause[:14]) for line, cause in flaws(path, mapping=tables)] == [
        (3, "not valid JSON"),
        (4, 'the key "sku" '),
    ]
    with pytest.raises(InputError, match=r"parts\.jsonl holds debezium records: give --mapping"):
        events(path)


def test_a_dropped_column_that_a_rule_reads_and_a_table_without_records_are_named(cli, write, tables):
    rows = change("c", 1, {"sku": "P1", "qty": -1, "note": "x"}), change("u", 2, {"sku": "P1"})
    rules = write("a.rules", "RULE r MATCH (p:Part) WHERE p.qty < 0 REQUIRE false;")
    done = cli("check", rules, write("parts.jsonl", lines(*rows)), "--mapping", tables, "--strict")
    assert (done.status, done.err.count("warning: ")) == (2, 1)
    assert "warning: the rows of `parts` no longer have the column `qty`." in done.err
    assert ('"orders" is in none' in done.err, '"parts" is in none' in done.err) == (True, False)
