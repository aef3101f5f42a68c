"""Neo4j CDC, Neo4j Streams, CUD and Neptune Streams, as their specifications have them."""

import subprocess
import sys

import pytest

from ingest.graphs.identities import Keys
from tests.cdc.rig import Rig
from tests.stream.rig import put


def cdc(tx, id_, before, after, mode="FULL", **more):
    operation = "CREATE" if before is None else "DELETE" if after is None else "UPDATE"
    kind = "RELATIONSHIP" if "start" in more else "NODE"
    event = {"elementId": id_, "eventType": kind, "operation": operation, **more}
    metadata = {"captureMode": mode, "txCommitTime": "2025-03-04T11:00:00.123456789+01:00[Europe/Oslo]"}
    return {
        "txId": tx,
        "seq": 0,
        "metadata": metadata,
        "event": event | {"state": {"before": before, "after": after}},
    }


def state(*labels, **properties):
    return {"labels": labels, "properties": properties}


def test_cdc_in_extended_mode(rig):
    point = {"type": "SP", "S": None, "SP": {"srid": 4326, "x": 1.5, "y": 2.5, "z": None}}
    untagged = {"I64": None, "LS": ["a"], "LB": []}
    record = cdc(
        1, "n", None, state("Part", qty={"type": "I64", "I64": 3, "S": None}, at=point, tags=untagged)
    )
    record["metadata"]["txCommitTime"] = {"type": "TZDT", "TZDT": "2025-03-04T10:00:00.12Z"}
    props = {"qty": 3, "at": {"srid": 4326, "x": 1.5, "y": 2.5}, "tags": ["a"]}
    assert (rig.settled("t", record), rig.store.state.newest) == ({"n": ("Part", props)}, 1741082400120)


def test_cdc_differences_are_put_in_order_across_partitions(rig):
    rig.send("t", cdc(3, "n", state("Old", qty=4, bin=None), state(qty=None, bin="B2"), "DIFF"))
    rig.send("t", cdc(2, "n", state(qty=3), state("Sold", qty=4), "DIFF"), to=1)
    graph = rig.settled("t", *[cdc(1, "n", None, state("Part", "Old", sku="P7", qty=3))] * 2, to=2)
    assert (graph, rig.store.state.duplicates) == ({"n": ("Part:Sold", {"sku": "P7", "bin": "B2"})}, 1)
    assert rig.settled("t", cdc(4, "n", state(), state("Part", n=1))) == {"n": ("Part", {"n": 1})}


def test_cdc_events_alone_are_ordered_by_their_headers(rig):
    for tx, before, after in [(2, state(n=1), state(n=2)), (1, None, state("Part", n=1))] * 2:
        headers = {"neo4j.source.cdc.tx-id": tx, "neo4j.source.cdc.tx-seq": 0}
        rig.send("t", cdc(tx, "n", before, after)["event"], headers=headers, to=tx)
    assert (rig.settled(), rig.store.state.duplicates) == ({"n": ("Part", {"n": 2})}, 2)


def test_a_stream_goes_on_from_a_dump_by_business_keys(tmp_path):
    (tmp_path / "r.rules").write_text(rules := "RULE r MATCH (p:Part)-[a:AT]->(:Site) REQUIRE a.n <= p.qty;")
    (tmp_path / "g.dot").write_text(
        "digraph { 1 [label=Part code=P7 qty=3]; 2 [label=Site code=S9];"
        "1->2 [label=AT n=1]; 1->2 [label=AT n=2] }"
    )
    seed = "replay", "r.rules", "g.dot", "--key", "code", "--store", "store"
    subprocess.run([sys.executable, "-m", "graphwarden", *seed], cwd=tmp_path, check=True, timeout=600)
    rig = Rig(tmp_path / "store", rules, keys=Keys(["code"]))
    part = {"elementId": "a", "labels": ["Part"], "keys": {"Part": [{"code": "P7"}]}}
    site = {"elementId": "b", "labels": ["Site"], "keys": {"Site": [{"code": "S9"}]}}
    at = {"type": "AT", "start": part, "end": site}
    rig.settled("t", cdc(1, "e", state(n=2), state(n=5), **at))
    assert rig.changes() == [("opened", "Part:P7", "Part:P7-[AT]->Site:S9#2")]
    rig.restart()
    rig.send("t", cdc(2, "a", state(code="P7"), state(code="P8"), "DIFF", labels=["Part"]))
    rig.send(
        "t",
        cdc(3, "e", state(n=5), None, **at),
        cdc(4, "f", None, state(), **at | {"end": site | {"keys": {}}}),
    )
    assert rig.settled() == {
        "Part:P8": ("Part", {"code": "P8", "qty": 3}),
        "Site:S9": ("Site", {"code": "S9"}),
        "Part:P8-[AT]->Site:S9": ("Part:P8", "AT", "Site:S9", {"n": 1}),
    }
    assert "key constraint" in rig.letters()[0][1]
    rig.close()


def in_one_transaction(*records):
    return [record | {"seq": seq} for seq, record in enumerate(records)]


def at_site(id_, code):
    part = {"elementId": id_, "labels": ["Part"], "keys": {"Part": [{"code": code}]}}
    site = {"elementId": "s", "labels": ["Site"], "keys": {"Site": [{"code": 9}]}}
    return {"type": "AT", "start": part, "end": site}


@pytest.fixture
def two_parts(new_rig):
    rig = new_rig(keys=Keys(["code"]))
    rig.settled(
        "t",
        *in_one_transaction(
            cdc(1, "a", None, state("Part", code=1, was="a")),
            cdc(1, "b", None, state("Part", code=2, was="b")),
            cdc(1, "s", None, state("Site", code=9)),
            cdc(1, "as", None, state(was="a"), **at_site("a", 1)),
            cdc(1, "bs", None, state(was="b"), **at_site("b", 2)),
        ),
    )
    return rig


def parts(*origins):
    graph = {"Site:9": ("Site", {"code": 9})}
    for code, was in enumerate(origins, 1):
        graph[f"Part:{code}"] = "Part", {"code": code, "was": was}
        graph[f"Part:{code}-[AT]->Site:9"] = f"Part:{code}", "AT", "Site:9", {"was": was}
    return graph


def test_a_node_takes_the_key_of_one_that_its_transaction_deletes(two_parts):
    records = in_one_transaction(  # Neo4j sends what was created first, whatever ran first.
        cdc(2, "c", None, state("Part", code=1, was="c")),
        cdc(2, "cs", None, state(was="c"), **at_site("c", 1)),
        cdc(2, "as", state(was="a"), None, **at_site("a", 1)),
        cdc(2, "a", state("Part", code=1, was="a"), None),
    )
    assert two_parts.settled("t", *records) == parts("c", "b")


def test_two_nodes_swap_their_keys(two_parts):
    records = in_one_transaction(
        cdc(2, "a", state(code=1), state(code=2), "DIFF", labels=["Part"]),
        cdc(2, "b", state(code=2), state(code=1), "DIFF", labels=["Part"]),
    )
    assert two_parts.settled("t", *records) == parts("b", "a")


def test_retention_takes_the_keys_of_deleted_nodes_with_it(new_rig):
    rig = new_rig(keys=Keys(["code"]), retention_ms=1000)
    rig.send("t", cdc(1, "a", None, state("Part", code=1)), cdc(2, "b", None, state("Part", code=2)))
    rig.settled("t", cdc(3, "a", state("Part", code=1), None))
    for n in (1, 2, 3):
        rig.settled("events", put(rig.store.state.newest + 5000, "clock", props={"n": n}))
    assert list(rig.store.notes(b"a")) == [(b"anb", b"Part:2")]


@pytest.mark.parametrize(
    "names", [("txId", "txEventId", "txEventsCount"), ("tx_id", "tx_event_id", "tx_events_count")]
)
def test_legacy_streams_wait_for_all_events_of_a_transaction(rig, names):
    def record(tx, nth, operation, **payload):
        meta = {"timestamp": 5 + nth, "operation": operation, **dict(zip(names, (tx, nth, 2), strict=True))}
        return {"meta": meta, "payload": payload, "schema": {}}

    node, edge = {"id": "7", "type": "node"}, {"id": "2", "type": "relationship", "label": "AT"}
    edge |= {"start": {"id": "7"}, "end": {"id": "7"}}
    assert rig.settled("t", record(1, 0, "created", **node, after=state("Part", n=1))) == {}
    graph = rig.settled("t", record(1, 1, "created", **edge, after=state()))
    assert graph == {"7": ("Part", {"n": 1}), "2": ("7", "AT", "7", {})}
    assert rig.settled("t", record(2, 0, "deleted", **node), record(2, 1, "deleted", **edge)) == {}


@pytest.mark.parametrize("most", [1, None])
def test_cud_commands(rig, most):
    rig.most = most
    part = {"labels": ["Part"], "ids": {"sku": 7.0}}
    site = {"labels": ["Site"], "ids": {"code": "S9"}}
    at = {"type": "relationship", "rel_type": "AT", "from": part, "to": site}
    graph = rig.settled(
        "t",
        {"type": "node", "op": "create", "labels": ["Part"], "properties": {"sku": 7, "qty": 3}},
        {"type": "NODE", "op": "MERGE", **part, "properties": {"qty": None, "bin": 2}},
        {"type": "node", "op": "update", **site, "properties": {"n": 1}},
        at | {"op": "create", "properties": {"lot": 4}},
        at | {"op": "create", "to": site | {"op": "merge"}, "properties": {"lot": 5}},
        at | {"op": "merge", "ids": {"lot": 6}, "properties": {"n": 1}},
        at | {"op": "delete", "ids": {"lot": 5}},
        {"type": "node", "op": "delete", **part},
    )
    assert graph == {
        "t:0:0": ("Part", {"sku": 7, "bin": 2}),
        "t:0:4/to": ("Site", {"code": "S9"}),
        "t:0:0-[AT]->t:0:4/to#2": ("t:0:0", "AT", "t:0:4/to", {"lot": 6, "n": 1}),
    }
    assert rig.letters() == [("bad", '"t:0:0" has relationships, and "detach" is not true')]
    rig.restart()
    assert list(rig.settled("t", {"type": "node", "op": "delete", **part, "detach": True})) == ["t:0:4/to"]


def commit(number, *changes):
    records = [
        {
            "commitTimestamp": 1000 * number,
            "eventId": {"commitNum": number, "opNum": nth},
            "op": op,
            "data": {"id": id_, "type": kind, "key": key, "from": "p", "to": "p"}
            | {"value": {"value": value, "dataType": "String" if key == "label" else "Integer"}},
        }
        for nth, (op, kind, id_, key, value) in enumerate(changes, 1)
    ]
    records[-1]["isLastOp"] = True
    return records


def test_neptune_applies_whole_commits_to_sets(new_rig):
    rig = new_rig("RULE r MATCH (p:Part) REQUIRE p.qty = p.qty;")
    node = [("vl", "p", "label", "Part"), ("vp", "p", "qty", "4"), ("vp", "p", "qty", 3)]
    edge = [("e", "e", "label", "AT"), ("ep", "e", "n", 1)]
    first = commit(1, *(("ADD", *each) for each in node + edge))
    assert rig.settled("t", {"lastEventId": {}, "records": first[:1]}) == {}
    graph = rig.settled("t", *first)
    assert graph == {"p": ("Part", {"qty": [3, 4]}), "e": ("p", "AT", "p", {"n": 1})}
    assert rig.settled("t", *commit(2, ("REMOVE", *node[1])))["p"] == ("Part", {"qty": 3})
    assert rig.settled("t", *commit(3, *(("REMOVE", *each) for each in (node + edge)[::-1]))) == {}
    assert rig.changes() == []


def test_neptune_replaces_a_date_that_a_dump_wrote_in_another_way(rig):
    rig.settled("events", put(0, "p", labels=["Part"], props={"made": "2025-03-04"}))
    records = commit(
        1, ("REMOVE", "vp", "p", "made", 1741046400000), ("ADD", "vp", "p", "made", 1741132800000)
    )
    for each in records:
        each["data"]["value"]["dataType"] = "Date"
    assert rig.settled("t", *records) == {"p": ("Part", {"made": "2025-03-05T00:00:00Z"})}


def test_a_given_format_goes_before_detection(new_rig):
    rig = new_rig(formats={"parts": "rows"})
    assert list(rig.settled("parts", {"sku": "a", "op": "tick"})) == ["Part:a"]


# As APOC exports a value, and as the connector sends it.
SPELLINGS = {
    "made": ("2025-11-03T08:30Z", "2025-11-03T08:30:00Z"),
    "oslo": ("2025-11-03T08:30:00.500+01:00[Europe/Oslo]", "2025-11-03T08:30:00.5+01:00[Europe/Oslo]"),
    "local": ("2025-11-03T08:30", "2025-11-03T08:30:00"),
    "clock": ("08:30", "08:30:00"),
    "zoned": ("08:30+01:00", "08:30:00+01:00"),
    "span": ("P1Y2M3DT4H5.5S", {"months": 14, "days": 3, "seconds": 14405, "nanoseconds": 500_000_000}),
    "back": ("PT-0.5S", {"months": 0, "days": 0, "seconds": -1, "nanoseconds": 500_000_000}),
    "at": (
        {"crs": "wgs-84", "latitude": 59.9, "longitude": 10.7, "height": None},
        {"dimension": 2, "srid": 4326, "x": 10.7, "y": 59.9},
    ),
    "all": (["2025-11-03T08:30Z"], ["2025-11-03T08:30:00Z"]),
}


def test_a_value_that_a_change_has_not_touched_keeps_the_spelling_of_its_dump(rig):
    dumped, streamed = ({name: each[side] for name, each in SPELLINGS.items()} for side in (0, 1))
    rig.settled("dump", {"op": "put", "type": "node", "id": "n", "props": dumped | {"lost": "09:00"}})
    before, changed = streamed | {"lost": "10:00:00"}, {"clock": "08:31:00"}
    graph = rig.settled("t", cdc(1, "n", state(**before), state(**before | changed)))
    assert graph["n"][1] == dumped | changed | {"lost": "10:00:00"}


def test_with_keys_a_copy_of_the_database_changes_the_same_elements(new_rig, notes):
    def relationship(tx, database, before, after):
        start, end = (
            {"elementId": f"4:{database}:{code}", "labels": ["N"], "keys": {"N": [{"code": code}]}}
            for code in "ab"
        )
        return cdc(tx, f"5:{database}:1", before, after, type="AT", start=start, end=end)

    changes = relationship(90, "old", None, state(n=1)), relationship(2, "new", state(n=1), state(n=2))
    rig = new_rig(keys=Keys(["code"]))
    rig.settled("t", changes[0])
    assert rig.settled("t", changes[1]) == {"N:a-[AT]->N:b": ("N:a", "AT", "N:b", {"n": 2})}
    assert notes == []
    rig = new_rig()
    rig.settled("t", changes[0])
    rig.restart()
    rig.settled("t", changes[1])
    assert "another Neo4j database" in notes[0]
