from random import Random

import pytest

from ingest.files.log import InputError
from ingest.graphs.dump_series import time_in
from snapshots.errors import GraphwardenError
from snapshots.events.event import Op
from snapshots.events.times import parse_time
from tests.formats.reading import events, flaws, graph, graph_after

FIRST, SECOND = parse_time("2026-01-05"), parse_time("2026-02-01")


def changes(found, ts):
    return [(event.op, event.id) for event in found if event.ts == ts and event.op != Op.TICK]


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("graph-2026-01-05.dot", "2026-01-05"),
        ("dump_20260105.csv", "2026-01-05"),
        ("2026-01-05T10-30-15Z", "2026-01-05T10:30:15"),
        ("20260105_1030", "2026-01-05T10:30"),
        ("nodes-2026-01-05-0001.csv", "2026-01-05"),
        ("dt=2026.01.05", "2026-01-05"),
        ("2026-13-05", None),
        ("part-120260105", None),
    ],
)
def test_dates_in_names(name, time):
    assert time_in([name]) == (time and parse_time(time))


def test_only_differences_become_events(write, tmp_path):
    write("2026-02-01/g.dot", "digraph { a [x=1]; b [x=2]; d; a -> b }")
    write("2026-01-05/g.dot", "digraph { a [x=1]; b [x=1]; c; a -> b; a -> c }")
    write("2026-03-01/g.dot", "digraph { a [x=1]; b [x=2]; d; a -> b }")
    found = events(tmp_path)
    assert len(changes(found, FIRST)) == 5
    assert changes(found, SECOND) == [
        (Op.PUT_NODE, "b"),
        (Op.PUT_NODE, "d"),
        (Op.DELETE_EDGE, "a-[EDGE]->c"),
        (Op.DELETE_NODE, "c"),
    ]
    assert (found[-1].op, found[-1].ts) == (Op.TICK, parse_time("2026-03-01"))


def test_one_is_not_true(write, tmp_path):
    write("2026-01-05.csv", ":ID,x:int\na,1\n")
    write("2026-02-01.csv", ":ID,x:boolean\na,true\n")
    assert changes(events(tmp_path), SECOND) == [(Op.PUT_NODE, "a")]


def test_a_lone_dump_is_the_graph_at_time_zero(write):
    assert [event.ts for event in events(write("2026-01-05/g.dot", "graph { a }"))] == [0]


def random_dump(random):
    """Nodes by code and parallel edges between them, written with ids and in an order of its own."""
    codes = random.sample("abcdef", random.randint(1, 6))
    edges = [(random.choice(codes), random.choice(codes), random.randrange(2)) for _ in range(8)]
    lines = [f"{number} [label=N code={code} v={random.randrange(2)}]" for number, code in enumerate(codes)]
    lines += [f"{codes.index(a)} -> {codes.index(b)} [w={weight}]" for a, b, weight in edges]
    return "digraph {" + "\n".join(lines) + "}"


def test_the_history_passes_through_every_dump(write, tmp_path):
    random = Random(8)
    paths = {day: write(f"2026-01-{day}.dot", random_dump(random)) for day in range(10, 30)}
    found = events(tmp_path, keys=["code"])
    for day, path in paths.items():
        so_far = [event for event in found if event.ts <= parse_time(f"2026-01-{day}")]
        assert graph_after(so_far) == graph(path, keys=["code"])


def test_with_a_key_new_ids_and_a_new_order_change_nothing(write, tmp_path):
    write("2026-01-05.dot", "digraph { node [label=N]; 1 [k=a]; 2 [k=b]; 1 -> 2 [w=1]; 1 -> 2 [w=2] }")
    write("2026-02-01.dot", "digraph { node [label=N]; 1 [k=b]; 2 [k=a]; 2 -> 1 [w=2]; 2 -> 1 [w=1] }")
    assert changes(events(tmp_path, keys=["k"]), SECOND) == []
    assert changes(events(tmp_path), SECOND) != []


def test_a_label_may_have_its_own_key(write, caplog):
    path = write("g", 'graph { 1 [label=P a="x:y" b=2]; 2 [label=S code=7]; 1 -- 2 }')
    assert list(graph(path, keys=["code", "P=a, b"])[1]) == ["P:x\\:y:2-[EDGE]->S:7"]
    assert list(graph(path, keys=["S=code"])[0]) == ["1", "S:7"]
    assert "no key is for this node" in caplog.text


def test_a_key_must_be_there_and_be_unique(write):
    path = write("g", "graph { node [label=N]\n1 [k=a]\n2 [k=a]\n3 [j=b] }")
    assert flaws(path, keys=["k"]) == [
        (3, f'the key "N:a" is also that of the node at {path}:2'),
        (4, 'the key "k" is missing'),
    ]


@pytest.mark.parametrize("keys", [["a,"], ["=a"], ["P="], ["a", "b"]])
def test_a_malformed_key_is_refused(write, keys):
    with pytest.raises(GraphwardenError, match="key"):
        events(write("g", "graph { a }"), keys=keys)


def test_a_dump_whose_files_have_two_dates_is_refused(write, tmp_path):
    write("nodes-2026-01-05.csv", ":ID\na\n")
    write("edges-2026-01-06.csv", ":START_ID,:END_ID,:TYPE\na,a,R\n")
    with pytest.raises(InputError, match="has edges but no nodes"):
        events(tmp_path)
