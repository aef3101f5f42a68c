import json
from collections import Counter
from random import Random

from tests.cli.conftest import cli
from tests.formats.conftest import write

__all__ = ["cli", "write"]


def node(id_, labels, ts=1, **props):
    return {"ts": ts, "op": "put", "type": "node", "id": id_, "labels": labels, "props": props}


def edge(source, label, target, **props):
    return {"op": "put", "type": "edge", "from": source, "label": label, "to": target, "props": props}


def as_log(events):
    return "\n".join(map(json.dumps, events))


LOG = as_log(
    [
        node("a", ["Part"], qty=4, made="2026-01-05", kg=1, tags=["x"]),
        node("b", ["Part", "Spare part"], qty="4", made="2025-12-31T10:00:00Z", kg=-2.5),
        node("c", ["Part"], qty=2**70, ok=True),
        node("s", [], name="\x1b[2J"),
        node("gone", ["Site"]),
        edge("a", "AT", "s", n=1),
        edge("b", "AT", "s"),
        edge("c", "AT", "gone"),
        {"ts": 2, "op": "delete", "type": "node", "id": "gone"},
    ]
)
EXPECTED = """\
4 nodes, 3 edges

(:Part)  3 nodes
  PROPERTY  TYPE                     NULL  DISTINCT  RANGE                               VALUES
  kg        number                    33%         2  -2.5 to 1                           1, -2.5
  made      date                      33%         2  2025-12-31T10:00:00Z to 2026-01-05  "2026-01-05", "2025-12-31T10:00:00Z"
  ok        boolean                   67%         1                                      true
  qty       integer (2), string (1)    0%         3  4 to 1180591620717411303424         4, "4", 1180591620717411303424
"""  # noqa: E501


def test_it_shows_labels_properties_connections_and_dangling_edges(cli, write):
    done = cli("describe", write("log.jsonl", LOG))
    assert (done.status, done.err) == (0, "")
    assert done.out.startswith(EXPECTED)
    lines = [" ".join(line.split()) for line in done.out.splitlines()]
    assert {
        "(:`Spare part`) 1 node",
        "() 1 node",
        "[:AT] 3 edges",
        "(:Part)-[:AT]->() 2",
        "1 dangling, for want of 1 absent node, such as gone",
        "n integer 67% 1 1 1",
    } <= set(lines)
    assert "\x1b" not in done.out


def test_it_describes_a_store_and_an_earlier_time(cli, write):
    log, rules = write("log.jsonl", LOG), write("r.rules", "RULE r MATCH (p:Part) REQUIRE true;")
    assert cli("replay", rules, log, "--store", "store").status == 0
    for at, dangling in ((1, 0), (2, 1)):
        [stored], [read] = (
            cli("describe", each, "--at", at, "--format", "json").lines for each in ("store", log)
        )
        assert stored == read
        assert len(stored["dangling"]) == dangling


def test_it_ends_with_the_notes_of_the_readers(cli, write):
    mapping = write("m.yaml", "tables: {t: {node: T, key: id}, u: {node: U, key: id}}")
    done = cli("describe", write("t.csv", "id,day\n1,01/02/2026\n"), "--mapping", mapping)
    assert '"01/02/2026"' in done.out
    assert [line.split()[0] for line in done.err.splitlines()] == ["warning:", "warning:"]


def test_an_empty_input_has_an_empty_schema(cli, write):
    assert cli("describe", write("log.jsonl", "")).out.startswith("0 nodes, 0 edges")


def test_its_counts_are_those_of_the_graph_after_random_changes(cli, write):
    random, events, graph = Random(7), [], {}
    for ts in range(2000):
        id_ = str(random.randrange(200))
        if random.random() < 0.2:
            events.append({"ts": ts, "op": "delete", "type": "node", "id": id_})
            graph.pop(id_, None)
        else:
            props = {key: random.randrange(-9, 9) for key in random.sample("pqrs", random.randrange(5))}
            events.append(node(id_, random.sample("ABC", random.randrange(1, 3)), ts, **props))
            graph[id_] = events[-1]
    [schema] = cli("describe", write("log.jsonl", as_log(events)), "--format", "json").lines
    assert {each["label"]: each["count"] for each in schema["nodes"]} == Counter(
        label for each in graph.values() for label in each["labels"]
    )
    for summary in schema["nodes"]:
        members = [each["props"] for each in graph.values() if summary["label"] in each["labels"]]
        assert [each["name"] for each in summary["properties"]] == [*"pqrs"]
        for each in summary["properties"]:
            values = [props[each["name"]] for props in members if each["name"] in props]
            found = each["absent"], each["distinct"], each["range"], values.count(each["examples"][0])
            most = max(Counter(values).values())
            assert found == (len(members) - len(values), len(set(values)), [min(values), max(values)], most)
