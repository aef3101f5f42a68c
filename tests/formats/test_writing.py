import csv
import io
import re

import networkx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingest.graphs.records import edge, node
from ingest.graphs.writers.graphml import write_graphml
from ingest.graphs.writers.neo4j_csv import write_neo4j_csv
from snapshots.errors import GraphwardenError
from snapshots.events.batch import EventBatch
from tests.formats.reading import graph, graph_after

SCALARS = st.text() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False)
VALUES = SCALARS | st.lists(SCALARS, max_size=3) | st.dictionaries(st.text(max_size=2), SCALARS, max_size=2)
PROPS = st.dictionaries(st.sampled_from(["a", "label", "labels", "labelV", "labelE", '<é> "&']), VALUES)
PLAIN = [
    edge("e", "a", "R", "b", {"w": 1}),
    node("a", ["A", "B"], {"s": 'x, "y"\nz', "n": -3, "x": 1, "ok": False, "tags": ["p", "q"], "a:b": ""}),
    node("b", [], {"x": -0.25, "ns": [1, -2]}),
]


def batches(puts):
    return (EventBatch.of([put]) for put in puts)


def graphml(puts):
    write_graphml(batches(puts), out := io.BytesIO())
    return out.getvalue()


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(first=PROPS, second=PROPS, third=PROPS)
def test_graphml_gives_any_graph_back(tmp_path_factory, first, second, third):
    puts = [node("a\n<", ["A", "B c"], first), node("7", [], second), edge("0", "a\n<", "R", "7", third)]
    (path := tmp_path_factory.getbasetemp() / "written.graphml").write_bytes(graphml(puts))
    assert repr(graph(path)) == repr(graph_after(EventBatch.of(puts)))


def test_networkx_reads_our_graphml():
    read = networkx.read_graphml(io.BytesIO(graphml(PLAIN)))
    assert read.nodes["b"] == {"x": -0.25, "ns": "[1,-2]"}
    assert read.nodes["a"]["labelV"] == "A::B"
    assert read.edges["a", "b"] == {"labelE": "R", "w": 1, "id": "e"}


def test_neo4j_csv_gives_the_graph_back_but_for_edge_ids(tmp_path):
    write_neo4j_csv(batches(PLAIN), tmp_path / "out")
    nodes, edges = graph(tmp_path / "out")
    assert nodes == graph_after(PLAIN)[0]
    assert edges == {"a-[R]->b": ("a", "R", "b", {"w": 1})}
    with pytest.raises(GraphwardenError, match="exists already"):
        write_neo4j_csv(batches(PLAIN), tmp_path / "out")


def test_what_neo4j_cannot_hold_is_named(tmp_path, caplog):
    puts = [
        node("a", [], {"x": 2**53 + 1, "o": {"k": 1}}),
        node("b", [], {"x": 0.5}),
        edge("e", "a", "R", "?", {}),
    ]
    write_neo4j_csv(batches(puts), tmp_path)
    assert graph(tmp_path) == (
        {"a": ([], {"o": '{"k":1}', "x": str(2**53 + 1)}), "b": ([], {"x": "0.5"})},
        {},
    )
    assert all(
        part in caplog.text for part in ('values of "x"', 'values of "o"', "lack an end are left out: 1")
    )


def test_no_text_becomes_a_formula(tmp_path, caplog):
    texts = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", " =1", "a;=1", "-1+A1"]
    puts = [node(text, ["=L"], {"=k": text, "list": ["a", text.replace(";", "")]}) for text in texts]
    write_neo4j_csv(batches([*puts, edge("e", "=1+1", "=R", "+A1", {})]), tmp_path)
    for path in tmp_path.iterdir():
        for delimiter in ",;":
            cells = [
                cell for row in csv.reader(io.StringIO(path.read_text()), delimiter=delimiter) for cell in row
            ]
            assert not [cell for cell in cells if re.match(r"\s*[=+\-@]", cell)]
    nodes, edges = graph(tmp_path)
    assert all(source in nodes and target in nodes for source, _, target, _ in edges.values())
    assert "got an apostrophe" in caplog.text


def test_a_failed_export_leaves_no_file(tmp_path):
    with pytest.raises(GraphwardenError, match="joins labels"):
        write_neo4j_csv(batches([node("a", ["x;y"], {})]), tmp_path)
    assert not list(tmp_path.iterdir())
