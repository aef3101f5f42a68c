"""What a database's constraints do, and its log does not spell out: cascades, collations, deferred keys."""

import pytest

from graphwarden.config.mapping import load_mapping
from tests.cdc.envelopes import change

MAPPING = """
tables:
  sites: {node: Site, key: code, collations: {code: utf8mb4_0900_ai_ci}}
  bins:
    node: Bin
    key: [site, number]
    properties: [size]
    edges: [{label: AT, to: sites, column: site, on_delete: cascade, on_update: cascade}]
  parts:
    node: Part
    key: id
    partitions: [parts_*]
    edges:
      - {label: HOLDS, from: bins, column: [site, bin], on_delete: set_null, on_update: cascade}
      - {label: IN, to: parts, column: whole, on_delete: cascade}
"""
ROWS = [
    ("sites", {"code": "Köln"}),
    ("bins", {"site": "KOLN", "number": "a:1", "size": 3}),
    ("parts", {"id": 1, "site": "KOLN", "bin": "a:1"}),
]


@pytest.fixture
def mapping(tmp_path):
    (tmp_path / "mapping.yaml").write_text(MAPPING)
    return load_mapping(tmp_path / "mapping.yaml")


def logged(op, number, table, row, pos=4):
    source = {
        "name": "shop",
        "table": table,
        "ts_ms": number,
        "gtid": f"a:{number}",
        "file": "b.1",
        "pos": pos,
    }
    return {"op": op, "before" if op == "d" else "after": row, "source": source}


@pytest.fixture
def filled(rig):
    graph = rig.settled("all", *(logged("c", 1, *each) for each in ROWS))
    assert graph["Bin:KOLN:a\\:1/AT(site)"][2] == "Site:koln"
    return rig


def test_a_delete_cascades_and_sets_null(filled):
    assert filled.settled("all", logged("d", 2, *ROWS[0])) == {"Part:1": ("Part", {"id": 1})}
    assert filled.settled("all", *(logged("c", 1, *each) for each in ROWS)) == {"Part:1": ("Part", {"id": 1})}


def test_a_new_key_cascades_through_keys_that_hold_it(filled):
    assert filled.settled("all", logged("d", 2, *ROWS[0]), logged("c", 2, "sites", {"code": "Bonn"})) == {
        "Site:bonn": ("Site", {"code": "Bonn"}),
        "Bin:Bonn:a\\:1": ("Bin", {"size": 3}),
        "Bin:Bonn:a\\:1/AT(site)": ("Bin:Bonn:a\\:1", "AT", "Site:bonn", {}),
        "Part:1": ("Part", {"id": 1, "site": "Bonn", "bin": "a:1"}),
        "Part:1/HOLDS(site,bin)": ("Bin:Bonn:a\\:1", "HOLDS", "Part:1", {}),
    }


@pytest.mark.parametrize(("pos", "headers"), [(90, {}), (4, {"__debezium.context.taskId": "0"})])
def test_a_delete_and_an_insert_are_no_new_key(filled, pos, headers):
    changes = logged("d", 2, *ROWS[0]), logged("c", 2, "sites", {"code": "Bonn"}, pos)
    assert filled.settled("all", *changes, headers=headers).keys() == {"Site:bonn", "Part:1"}


def test_a_long_ring_of_cascades_ends(rig):
    rig.settled("all", *(logged("c", 1, "parts", {"id": n, "whole": (n + 1) % 1500}) for n in range(1500)))
    assert rig.settled("all", logged("d", 2, "parts", {"id": 0})) == {}


def test_partitions_fill_their_table_and_the_truncate_of_one_is_refused(rig):
    graph = rig.settled("all", logged("c", 1, "parts_a", {"id": 1}), logged("t", 2, "parts_b", None))
    assert list(graph) == ["Part:1"]
    assert ['"parts_b" is truncated' in reason for _, reason in rig.letters()] == [True]


def test_tables_of_one_name_may_not_share_a_key(rig, notes):
    def row(lsn, schema, **after):
        record = change("c", lsn, after)
        record["source"] |= {"schema": schema, "table": "parts"}
        return record

    rig.settled("all", row(1, "north", id=1, qty=-2), row(2, "south", id=2))
    assert 'both "north" and "south"' in notes[0]
    rig.restart()
    assert rig.settled("all", row(3, "south", id=1, qty=5))["Part:1"][1]["qty"] == -2
    assert ['"Part:1" is a row of both' in reason for _, reason in rig.letters()] == [True]


@pytest.mark.parametrize(
    ("moves", "titles"),
    [
        ([(1, 2, "wash"), (2, 3, "")], {2: "wash", 3: ""}),
        ([(1, 2, "wash"), (2, 1, "")], {1: "", 2: "wash"}),
        ([(1, 2, "wash"), (2, 5, "wash")], {2: "", 5: "wash"}),
    ],
    ids=["shift", "swap", "detour"],
)
def test_two_rows_may_have_one_key_within_a_transaction(rig, moves, titles):
    rig.settled("parts", change("c", 1, {"id": 1, "title": "wash"}), change("c", 2, {"id": 2, "title": ""}))
    for lsn, (old, new, title) in enumerate(moves, 10):
        rig.send("parts", change("d", lsn, None, {"id": old, "title": title}, ts=10, tx=7))
        rig.send("parts", change("c", lsn, {"id": new, "title": title}, ts=10, tx=7))
    assert {props["id"]: props["title"] for _, props in rig.settled().values()} == titles
