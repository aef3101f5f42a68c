import gzip
import io
import json
from random import Random

import networkx
import pytest
import zstandard

from ingest.files.log import InputError
from ingest.text.json_objects import json_objects
from tests.formats.reading import ENCODINGS, events, flaws, graph

PART = {"type": "node", "id": "p", "labels": ["Part"], "properties": {"name": "Büro, 5", "qty": 3}}
SITE = {"type": "node", "id": "s", "labels": ["Site"]}
AT = {
    "type": "relationship",
    "id": "0",
    "label": "AT",
    "properties": {"share": 0.5},
    "start": PART,
    "end": SITE,
}
GRAPHML = """<?xml version="1.0"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="labelV" for="node" attr.name="labelV"/><key id="labelE" for="edge" attr.name="labelE"/>
<key id="n" for="node" attr.name="name"/><key id="q" for="node" attr.name="qty" attr.type="int"/>
<key id="s" for="edge" attr.name="share" attr.type="double"><default>0.5</default></key>
<graph edgedefault="directed">
<node id="p"><data key="labelV">Part</data><data key="n">Büro, 5</data><data key="q">3</data></node>
<node id="s"><data key="labelV">Site</data></node>
<edge source="p" target="s"><data key="labelE">AT</data></edge>
</graph></graphml>"""
ONE_GRAPH = {
    "dot": ['digraph { p [label=Part name="Büro, 5" qty="3"]; s [label=Site]; p -> s [label=AT share=.5] }'],
    "graphml": [GRAPHML],
    "neo4j": [
        ':ID,name,qty:int,:LABEL\np,"Büro, 5",3,Part\ns,,,Site\n',
        ":START_ID,share:float,:END_ID,:TYPE\np,0.5,s,AT\n",
    ],
    "neptune": [
        '~id,~label,name:String,qty:Int\np, Part ,"Büro, 5",3\ns,Site,,\n',
        "~id,~from,~to,~label,share:Double\ne,p,s,AT,0.5\n",
    ],
    "apoc lines": ["\n".join(map(json.dumps, (PART, SITE, AT)))],
    "apoc array": [json.dumps([PART, SITE, AT], indent=1)],
    "apoc object": [json.dumps({"nodes": [PART, SITE], "rels": [AT]})],
    "apoc ids as keys": [json.dumps({"nodes": {"p": PART, "s": SITE}, "rels": {"0": AT}})],
    "apoc query": [json.dumps({"a": PART, "path": {"rels": [AT], "nodes": [PART, SITE]}})],
}


def assert_is_the_one_graph(found):
    nodes, edges = found
    assert nodes == {"p": (["Part"], {"name": "Büro, 5", "qty": 3}), "s": (["Site"], {})}
    assert list(edges.values()) == [("p", "AT", "s", {"share": 0.5})]


@pytest.mark.parametrize("pack", [bytes, gzip.compress, zstandard.compress])
@pytest.mark.parametrize("format_", ONE_GRAPH)
def test_each_format_is_known_by_its_content(write, tmp_path, format_, pack):
    paths = [write(f"part-{number}", pack(each.encode())) for number, each in enumerate(ONE_GRAPH[format_])]
    assert_is_the_one_graph(graph(*paths))
    assert_is_the_one_graph(graph(tmp_path))
    assert {event.ts for event in events(tmp_path)} == {0}


@pytest.mark.parametrize("form", ENCODINGS)
@pytest.mark.parametrize("format_", ONE_GRAPH)
def test_each_format_may_be_saved_in_any_way(write, format_, form):
    paths = [write(str(number), ENCODINGS[form](each)) for number, each in enumerate(ONE_GRAPH[format_])]
    assert_is_the_one_graph(graph(*paths))


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_reads_of_json_may_end_anywhere(size):
    items = [json.dumps({"n": [number], "s": 'a"}]\\' * number}, indent=1) for number in range(40)]
    data = f"[{' ' * (1 << 16)}{','.join(items)}]".encode()
    found = list(json_objects(data[at : at + size] for at in range(0, len(data), size)))
    assert found == [(1 + 5 * number, item.encode()) for number, item in enumerate(items)]


@pytest.mark.parametrize("format_", ONE_GRAPH)
def test_a_damaged_file_never_raises_anything_but_an_input_error(write, format_):
    random, refused = Random(3), 0
    for clean in ONE_GRAPH[format_]:
        for _ in range(150):
            at = random.randrange(len(clean))
            damaged = clean[:at] + random.choice('"{}[]<>,;:=\\\n\0é') + clean[at + random.randrange(4) :]
            try:
                events(write("damaged", damaged))
            except InputError:
                refused += 1
    assert refused > 30


def test_a_graph_may_come_through_a_pipe(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(GRAPHML.encode())))
    assert_is_the_one_graph(graph("-"))


def test_a_log_changes_the_dump_beside_it_whatever_their_order(write):
    log = write("log", '{"op": "delete", "type": "node", "id": "a"}')
    assert graph(log, write("graph", "graph { a; b }"))[0].keys() == {"b"}


def test_dot_has_defaults_subgraphs_chains_and_ports(write):
    nodes, edges = graph(
        write(
            "g",
            """/* A comment */ DiGraph "G" {
# 1 "from the preprocessor"
              rankdir=LR; node [label=N, kind="x" + "y"]
              subgraph cluster { node [kind=z]; b; c }
              a:east:n -> {b c} -> d [label=R; w=1e-3]  // Four edges.
              a [zip="007", code="12E3", big=12345678901234567890123, note=<<b>hi</b>>, say="\\"a\\\nb\\n"]
              d [label="\\N" kind=""]; a -> b; a -> b
            }""",
        )
    )
    assert nodes["a"][1] == {
        "kind": "xy",
        "zip": "007",
        "code": "12E3",
        "big": 12345678901234567890123,
        "note": "<b>hi</b>",
        "say": '"ab\\n',
    }
    assert (nodes["b"], nodes["d"]) == ((["N"], {"kind": "z"}), ([], {}))
    assert edges["c-[R]->d"] == ("c", "R", "d", {"w": 0.001})
    assert edges.keys() == {"a-[R]->b", "a-[R]->c", "b-[R]->d", "c-[R]->d", "a-[EDGE]->b", "a-[EDGE]->b#2"}


def test_a_strict_dot_graph_merges_its_edges(write):
    assert graph(write("g", "strict graph { a -- b [x=1]; b -- a [y=2] }"))[1] == {
        "a-[EDGE]->b": ("a", "EDGE", "b", {"x": 1, "y": 2})
    }


def test_neo4j_types_and_id_spaces(write):
    parts = write(
        "parts.csv",
        'sku:ID(Part){id-type:int},tags:string[],ok:boolean,"pos:point{crs:WGS-84}",memo:IGNORE,'
        "at:datetime{timezone:+01:00},note,a:b:long,:LABEL\n"
        '7,red;small,TRUE,"{latitude:59.9, longitude:10.7}",x,2025-03-04T10:00,"",1,Part;Sold\n'
        '8,,,,,2025-07-04T10:00[Europe/Oslo],"two\n""lines""",,\n',
    )
    sites = write("sites.csv", ":ID(Site){label:Site}\n7\n")
    at = write("at.csv", ":START_ID(Part),:END_ID(Site),:TYPE\n7,7,AT\n")
    nodes, edges = graph(parts, sites, at)
    assert nodes["Part:7"] == (
        ["Part", "Sold"],
        {
            "sku": 7,
            "tags": ["red", "small"],
            "ok": True,
            "pos": {"crs": "wgs-84", "latitude": 59.9, "longitude": 10.7},
            "at": "2025-03-04T10:00:00+01:00",
            "note": "",
            "a:b": 1,
        },
    )
    assert nodes["Part:8"][1] == {
        "sku": 8,
        "at": "2025-07-04T10:00:00+02:00[Europe/Oslo]",
        "note": 'two\n"lines"',
    }
    assert nodes["Site:7"] == (["Site"], {})
    assert list(edges) == ["Part:7-[AT]->Site:7"]


def test_a_neo4j_header_may_have_its_own_file(write, tmp_path):
    write("parts_header.csv", ":ID,qty:int\n")
    write("parts-1.csv", "a,1\n")
    write("parts-2.csv.gz", gzip.compress(b"b,2\nc,3\n"))
    assert graph(tmp_path)[0] == {"a": ([], {"qty": 1}), "b": ([], {"qty": 2}), "c": ([], {"qty": 3})}


def test_neptune_rows_with_one_id_merge(write):
    header = "~id,~label,tags:String[],n:Int,one:Int(single),a\\:b,x:Double\n"
    path = write("v", header + "p,A;B,red;a\\;b,2,1,,NaN\np,,blue,1,1,t,\nq,,,,1,,\nq,,,,2,,\n")
    assert flaws(path) == [(5, '"one" is 2, but 1 in an earlier row')]
    assert graph(path, on_bad=lambda _: None)[0] == {
        "p": (["A", "B"], {"tags": ["a;b", "blue", "red"], "n": [1, 2], "one": 1, "a:b": "t"}),
        "q": (["vertex"], {"one": 1}),
    }


def test_graphml_of_networkx_and_of_apoc(write, tmp_path):
    multi = networkx.MultiDiGraph([(1, 2, {"label": "R", "w": 1.5}), (1, 2), (2, 1)])
    multi.nodes[1].update(label="A", ok=True)
    networkx.write_graphml(multi, tmp_path / "nx")
    nodes, edges = graph(tmp_path / "nx")
    assert nodes["1"] == (["A"], {"ok": True})
    assert list(edges.values()) == [
        ("1", "R", "2", {"w": 1.5}),
        ("1", "EDGE", "2", {}),
        ("2", "EDGE", "1", {}),
    ]
    apoc = """<?xml version="1.0" encoding="ISO-8859-2"?>
      <graphml><key id="labels" for="node" attr.name="labels"/>
      <key id="ns" for="node" attr.name="ns" attr.type="long" attr.list="long"/><graph>
      <node id="Łódź" labels=":A:B"><data key="labels">:A:B</data><data key="ns">[1,2]</data></node>
      </graph></graphml>"""
    assert graph(write("apoc", apoc.encode("iso-8859-2")))[0] == {"Łódź": (["A", "B"], {"ns": [1, 2]})}


UNREADABLE = {
    "graph {\n a -> b }": ':2: not valid DOT: expected "--"',
    "graph {\n a [tz=Europe/Oslo] }": ':2: not valid DOT: "/" must stand inside quotes',
    'graph {\n\n a [x="y] }': ":3: not valid DOT: this quote is never closed",
    "graph { a -- b\n": ":2: .* found the end of the file",
    "graph { a } graph { b }": "the end of the file, which holds one graph",
    "graph " + "{" * 999: "nested more than 64 deep",
    GRAPHML[:-9]: ":10: not valid XML",
    '<!DOCTYPE graphml [<!ENTITY a "b">]><graphml/>': "entities are not expanded",
    ":ID,n:integr\n": ':1: in the header, "n:integr" is no name with a type',
    ":START_ID,:END_ID\n": "the column :TYPE is missing",
    ":ID,:ACTION\n": "incremental import",
    "~id,a,a:int\n": 'two columns are named "a"',
    '~id,a\n1,x\n2,"y\n3,z\n': ":3: a quote that opens in this row is never closed",
    '[\n{"op": "tick"},\n': "the JSON ends too early",
    '[\n{"op": "tick"},\n7]': ":3: expected a JSON object, but found 7",
}


@pytest.mark.parametrize("data", UNREADABLE, ids=UNREADABLE.values())
def test_a_broken_file_is_refused_with_its_place_and_cannot_be_skipped(write, data):
    with pytest.raises(InputError, match=UNREADABLE[data]):
        flaws(write("file", data))


def test_bad_rows_are_named_and_the_others_are_kept(write):
    rows = [
        "a,x,1,",
        "b,Foo, Inc,,",
        "c,y",
        "d,z,many,",
        'e,"q"r,1,',
        ",w,1,",
        "a,x,2,",
        "f,v,,4/3/2025",
        'g,5" nail,,',
    ]
    path = write("v", "\n".join([":ID,name,n:int,made:date", *rows]))
    assert flaws(path) == [
        (3, 'the row has 5 fields, but the header has 4; put quotes around a value that holds ","'),
        (4, "the row has 2 fields, but the header has 4"),
        (5, '"n" is "many"; expected an integer, without separators'),
        (6, 'text follows a closing quote; write a quote inside a cell as ""'),
        (7, '":ID" is empty'),
        (8, f'the node "a" is also at {path}:2, with other content'),
        (9, '"made" is "4/3/2025"; expected an ISO 8601 date, such as 2026-01-05'),
    ]
    assert graph(path, on_bad=lambda _: None)[0].keys() == {"a", "g"}


def test_a_bad_event_in_an_array_has_its_line(write):
    assert flaws(write("log", json.dumps([{"op": "tick"}, {"op": "tock"}], indent=1)))[0][0] == 5


def test_an_edge_without_its_end_is_warned_of(write, caplog):
    assert len(graph(write("e", ":START_ID,:END_ID,:TYPE\na,b,R\n"))[1]) == 1
    assert 'e:2: this edge ends at "a", which is no node of the dump' in caplog.text
