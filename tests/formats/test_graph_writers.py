"""Graph files and logs as their usual writers emit them. What a reader drops, it names."""

import json

import networkx
import pytest

from tests.formats.reading import events, graph, notes

YED = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">
<key id="d0" for="node" yfiles.type="nodegraphics"/><key id="d1" for="edge" yfiles.type="edgegraphics"/>
<key id="d2" for="graphml" yfiles.type="resources"/><graph>
<node id="n0"><data key="d0"><y:ShapeNode><y:NodeLabel>Pump<y:LabelModel><y:Smart/></y:LabelModel>
</y:NodeLabel><y:NodeLabel> </y:NodeLabel></y:ShapeNode></data></node>
<node id="n1"><data key="d0"><y:ShapeNode><y:NodeLabel>Tank</y:NodeLabel></y:ShapeNode></data></node>
<edge id="e0" source="n0" target="n1">
<data key="d1"><y:Arc><y:EdgeLabel>FILLS</y:EdgeLabel></y:Arc></data></edge>
</graph><data key="d2"><y:Resources/></data></graphml>"""
PART = {"id": "0", "labels": ["Part"], "properties": {"sku": "P1"}}


def warnings(*paths, **options):
    return [note.text for note in notes(*paths, **options) if note.is_warning]


def relationship(start, end):
    return json.dumps({"type": "relationship", "id": "0", "label": "AT", "start": start, "end": end})


def test_an_apoc_export_of_relationships_has_its_nodes_in_their_ends(write):
    edges = write("edges.json", relationship(PART, site := {"id": "1", "labels": ["Site"]}))
    assert graph(edges)[0] == {"0": (["Part"], {"sku": "P1"}), "1": (["Site"], {})}
    assert 'the node "1" is only an end of a relationship' in warnings(edges)[0]
    nodes = write("nodes.json", json.dumps(site | {"type": "node", "properties": {"zone": 1}}))
    assert graph(edges, nodes)[0]["1"] == (["Site"], {"zone": 1})
    assert notes(edges, nodes) == []


@pytest.mark.parametrize(
    "header",
    [
        '"_id","_labels","code","n","tags","_start","_end","_type","n"',
        "_id:id,_labels:label,code,n:long,tags:list,_start:id,_end:id,_type:label,n:double",
    ],
)
def test_apoc_csv_has_nodes_and_relationships_in_one_file(write, header):
    rows = '\n"0",":Part:Spare","2.10","4","[""a""]",,,,\n"1",":Site","","","",,,,\n,,,,,"0","1","AT","0.5"\n'
    nodes, edges = graph(path := write("export.csv", header + rows))
    assert nodes == {"0": (["Part", "Spare"], {"code": "2.10", "n": 4, "tags": ["a"]}), "1": (["Site"], {})}
    assert edges == {"0-[AT]->1": ("0", "AT", "1", {"n": 0.5})}
    assert notes(path) == []


@pytest.mark.parametrize(
    "text",
    [
        ":ID;tags:string[];:LABEL\na;x|y;A|B\n",
        ":ID,tags:string[],:LABEL\na,x|y,A|B\n",
        ":ID|tags:string[]|:LABEL\na|x,y|A,B\n",
        ':ID;tags:string[];:LABEL\na;"x;y";"A;B"\n',
    ],
)
def test_the_array_delimiter_of_neo4j_shows_in_its_files(write, text):
    assert graph(path := write("nodes.csv", text))[0] == {"a": (["A", "B"], {"tags": ["x", "y"]})}
    assert warnings(path) == []


def test_an_array_delimiter_that_is_in_doubt_is_settled_by_its_flag(write, cli):
    path = write("nodes.csv", ":ID,tags:string[]\na,x|y\n")
    assert "--array-delimiter '|' or ';'" in cli("describe", path).err
    for mark, shown in (("|", '["x", "y"]'), (";", '["x|y"]')):
        done = cli("describe", path, "--array-delimiter", mark)
        assert (shown in done.out, done.err) == (True, "")


def test_a_part_of_a_neo4j_import_may_start_with_plain_column_names(write, tmp_path):
    write("parts_header.csv", "sku:ID(Part),name,:LABEL\n")
    write("parts-1.csv", "SKU,name,label\nP1,nut,Part\n")
    write("parts-2.csv", "P2,name,Part\n")
    write("at_header.csv", ":START_ID(Part),:END_ID(Part),:TYPE\n")
    write("at.csv", "from,to,type\nP1,P2,AT\n")
    nodes, edges = graph(tmp_path)
    assert (list(nodes), list(edges)) == (["Part:P1", "Part:P2"], ["Part:P1-[AT]->Part:P2"])


def test_neptune_writes_opencypher_files_with_its_own_types_and_edge_ids(write):
    nodes = write("v.csv", ":ID,ok:Bool,at:DateTime,:LABEL\nv,true,2026-01-05T10:00:00Z,A;B\n")
    assert graph(nodes, write("e.csv", ":ID,:START_ID,:END_ID,:TYPE\ne,v,v,R\n")) == (
        {"v": (["A", "B"], {"ok": True, "at": "2026-01-05T10:00:00Z"})},
        {"e": ("v", "R", "v", {})},
    )


def test_an_edge_of_a_multigraph_keeps_its_id_when_others_go(tmp_path):
    multi, ids = networkx.MultiDiGraph(), {}
    for number, ends in enumerate(["ab", "cd", "cd", "ef"]):
        multi.add_edge(*ends, n=number)
    for gone in (("a", "b"), ("e", "f"), ("c", "d", 1), ("c", "d", 0)):
        networkx.write_graphml(multi, tmp_path / "g")
        for id_, (*_, props) in graph(tmp_path / "g")[1].items():
            assert ids.setdefault(props["n"], id_) == id_
        multi.remove_edge(*gone)
    assert ids == {0: "a-[EDGE]->b", 1: "c-[EDGE]->d", 2: "c-[EDGE]->d#2", 3: "e-[EDGE]->f"}


def test_the_text_that_yed_draws_is_the_label(write):
    assert graph(path := write("g", YED)) == (
        {"n0": (["Pump"], {}), "n1": (["Tank"], {})},
        {"e0": ("n0", "FILLS", "n1", {})},
    )
    assert notes(path) == []


def test_a_key_in_dot_is_not_merged_with_another_of_the_same_value(write):
    path = write("g", 'graph { a [label=S no="2.10"]; b [label=S no=2.1] }')
    assert graph(path, keys=["no"])[0].keys() == {"S:2.10", "S:2.1"}


def graphml(data, type_="double"):
    key = f'<key id="x" for="node" attr.name="x" attr.type="{type_}"/>'
    return f'<graphml>{key}<graph><node id="a"><data key="x">{data}</data></node></graph></graphml>'


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (graphml("INF"), '"x" is infinite'),
        (":ID,x:double[]\na,1;-Infinity\n", '"x" is infinite'),
        ("~id,x:Double\na,1e999\n", '"x" is infinite'),
        ('{"op": "put", "type": "node", "id": "Infinity", "props": {"x": -Infinity}}', '"x" is infinite'),
        (graphml('<s:svg xmlns:s="urn:s"/>', "string"), '"x" holds XML'),
        (YED.replace("> </y:NodeLabel>", ">5 bar</y:NodeLabel>"), "yEd draws several texts"),
        (json.dumps({"n": PART | {"type": "node"}, "total": 5}), 'the column "total" holds no node'),
        ("_id,_labels,zip\n1,:A,01581\n2,:A,12209\n", "`useTypes: true`"),
        (",:ID\nx,a\n", "the first column has no name"),
    ],
)
def test_what_is_dropped_or_guessed_is_warned_of(write, text, said):
    [warning] = warnings(write("file", text))
    assert said in warning


@pytest.mark.parametrize(
    "prefix", ["CreateTime:7\t", "CreateTime:7\tPartition:0\tOffset:3\tNO_HEADERS\tnull\t"]
)
def test_a_console_consumer_may_print_fields_before_each_event(write, prefix):
    lines = ['{"op":"put","type":"node","id":"a"}', '{"op":"tick","ts":9}']
    text = "".join(f"{prefix}{line}\n" for line in lines) + "Processed a total of 2 messages\n"
    assert [(event.ts, event.id) for event in events(write("topic.txt", text))] == [(7, "a"), (9, "")]


def test_a_console_consumer_may_print_keys_and_tombstones(write):
    lines = ['{"id":1}\t{"id":1,"x":2}', '{"id":2}\t{"id":2,"x":3}', '{"id":1}\tnull']
    text = "".join(f"CreateTime:{ts}\t{line}\n" for ts, line in enumerate(lines, 1))
    mapping = write("m.yaml", "tables: {t: {node: T, key: id}}")
    assert graph(write("shop.public.t.txt", text), mapping=mapping)[0] == {"T:2": (["T"], {"id": 2, "x": 3})}
