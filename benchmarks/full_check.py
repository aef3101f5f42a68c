"""Rules checked once in all of twitch's final graph: beside DuckDB, and beside Desbordante.

Each side loads the graph before the clock starts. Graphwarden's time includes planning, and building
the state that then keeps the rule up to date.
"""

import json
import subprocess
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from benchmarks.feeding import batches_of, seconds_to_feed
from benchmarks.ldbc import count_rows, open_counts
from benchmarks.measuring import Figure, Setting, SkippedError, desbordante_python, expect, seconds_of
from benchmarks.twitch import Row, Twitch
from monitor.engine.engine import Engine
from monitor.rules import parse_rules

THREADS = 2

# A row per violation. `A_B` has a row for each A with each of its friends that is a B.
QUERIES = {
    "edge": """SELECT DISTINCT a.id, b.id FROM Partner_Partner e
               JOIN Partner a ON a.id = e.src JOIN Partner b ON b.id = e.dst
               WHERE abs(a.days - b.days) > 2500""",
    "path": """SELECT DISTINCT a.id, e.src, c.id FROM Mature_Casual e JOIN Mature_Partner f USING (src)
               JOIN Casual a ON a.id = e.dst JOIN Partner c ON c.id = f.dst WHERE a.days = c.days""",
    "hub": """SELECT DISTINCT a.id, e.src, c.id FROM Partner_Casual e JOIN Partner_Mature f USING (src)
              JOIN Casual a ON a.id = e.dst JOIN Mature c ON c.id = f.dst WHERE a.views = c.views""",
    "triangle": """SELECT DISTINCT e.dst, b.id, c.id FROM Mature_Partner e JOIN Mature_Casual f USING (src)
                   JOIN Partner_Casual g ON g.src = e.dst AND g.dst = f.dst
                   JOIN Mature b ON b.id = e.src JOIN Casual c ON c.id = f.dst WHERE b.days = c.days""",
    "diamond": """WITH triangles AS MATERIALIZED (
                    SELECT e.dst AS a, e.src AS b, c.id, c.views FROM Mature_Partner e
                    JOIN Mature_Casual f USING (src) JOIN Partner_Casual g ON g.src = e.dst AND g.dst = f.dst
                    JOIN Casual c ON c.id = f.dst)
                  SELECT DISTINCT a, b, c.id, d.id FROM triangles c JOIN triangles d USING (a, b, views)
                  WHERE c.id <> d.id""",
}

_PEER = """
import sys, time, desbordante
validator = desbordante.gfd_verification.algorithms.EGfdValid()
validator.load_data(graph=sys.argv[1], gfd=sys.argv[2:])
start = time.perf_counter()
validator.execute()
print(time.perf_counter() - start, len(validator.get_gfds()))
"""


@dataclass(frozen=True)
class Shape:
    """Its rule says that the first node and the last agree in a property."""

    labels: Sequence[str]
    edges: Sequence[tuple[int, int]]

    def rule(self, key: str) -> str:
        paths = (f"(n{a}:{self.labels[a]})-[:FRIEND]-(n{b}:{self.labels[b]})" for a, b in self.edges)
        last = len(self.labels) - 1
        return f"RULE same_{key} MATCH INDUCED {', '.join(paths)} REQUIRE n0.{key} = n{last}.{key};"

    def gfd(self, key: str) -> str:
        """The same in Desbordante's words: no premise, the conclusion, and the pattern."""
        nodes = "".join(f"{number}[label={label}];\n" for number, label in enumerate(self.labels))
        return f"\n0.{key}={len(self.labels) - 1}.{key}\ngraph G {{\n{nodes}{_dot_edges(self.edges)}}}\n"


SHAPES = {
    "edge": Shape(["Partner", "Partner"], [(0, 1)]),
    "path": Shape(["Casual", "Mature", "Partner"], [(0, 1), (1, 2)]),
    "hub": Shape(["Casual", "Partner", "Mature"], [(0, 1), (1, 2)]),
    "triangle": Shape(["Partner", "Mature", "Casual"], [(0, 1), (1, 2), (2, 0)]),
    "diamond": Shape(["Partner", "Mature", "Casual", "Casual"], [(0, 1), (1, 2), (2, 0), (1, 3), (3, 0)]),
}


def run_beside_duckdb(setting: Setting) -> Iterator[Figure]:
    twitch = Twitch.load(setting)
    nodes, edges = twitch.final_graph()

    def theirs(by_labels: str) -> float:
        database = _tables(nodes, edges, setting.scratch, by_labels)

        def query() -> None:
            counts = Counter({name: count_rows(database, query) for name, query in QUERIES.items()})
            expect("DuckDB's violations", counts, twitch.open_counts())

        query()
        return setting.best(partial(seconds_of, query))

    plain, prepared = theirs("VIEW"), theirs("TABLE")
    with _loaded(nodes, edges) as engine:
        runs = [_check(engine, twitch.rules.read_text()) for _ in range(setting.repeats)]
    for _, counts in runs:
        expect("violations", counts, twitch.open_counts())
    what = f"full check of the five rules, {len(edges):,} edges, two threads"
    ours = min(seconds for seconds, _ in runs)
    yield Figure(what, ours, "DuckDB, tables of nodes and of edges", plain, target=1)
    yield Figure(what, ours, "DuckDB, edges split by their ends' labels", prepared)


def run_beside_desbordante(setting: Setting) -> Iterator[Figure]:
    """Friends always share their language, so neither side can stop at a first violation."""
    python, (nodes, edges) = desbordante_python(), Twitch.load(setting).final_graph()
    graph = setting.scratch / "twitch.dot"
    graph.write_text(_dot(nodes, edges))

    def validate(names: Sequence[str], key: str) -> tuple[float, int]:
        """Also how many of the GFDs hold."""
        for name in names:
            (setting.scratch / name).write_text(SHAPES[name].gfd(key))
        command: list[str | Path] = [python, "-c", _PEER, graph, *(setting.scratch / name for name in names)]
        seconds, count = subprocess.check_output(command, text=True).split()[-2:]
        return float(seconds), int(count)

    # A rule that holds proves little unless both sides also refuse one that does not.
    expect("Desbordante's GFDs on days that hold", validate(["edge", "path", "hub"], "days")[1], 0)
    with _loaded(nodes, edges) as engine:
        for name, shape in SHAPES.items():
            if setting.scale >= 1:
                expect(f"a broken {name} is refused", bool(_check(engine, shape.rule("days"))[1]), True)
            ours = [_check(engine, shape.rule("lang")) for _ in range(setting.repeats)]
            theirs = [validate([name], "lang") for _ in range(setting.repeats)]
            expect("violations", [counts for _, counts in ours if counts], [])
            expect("Desbordante's GFDs that hold", {count for _, count in theirs}, {1})
            what = f"full check of an induced {name}, with a rule that holds"
            yield Figure(what, min(each[0] for each in ours), "EGfdValid", min(theirs)[0], target=0.1)


def _loaded(nodes: list[Row], edges: list[Row]) -> Engine:
    engine = Engine([], threads=THREADS, report=False)
    engine.warm_up()
    seconds_to_feed(engine, list(batches_of(event | {"ts": 0} for event in nodes + edges)))
    return engine


def _check(engine: Engine, text: str) -> tuple[float, Counter[str]]:
    rules = parse_rules(text)
    seconds = seconds_of(partial(engine.add_rules, rules))
    expect("suspended rules", engine.suspensions(), {})
    counts = +Counter(open_counts(engine))
    engine.remove_rules([rule.name for rule in rules])
    return seconds, counts


def _dot(nodes: list[Row], edges: list[Row]) -> str:
    numbers = {node["id"]: number for number, node in enumerate(nodes)}
    lines = "".join(
        '{}[label="{}" lang="{lang}" days="{days}"];\n'.format(number, *node["labels"], **node["props"])
        for number, node in enumerate(nodes)
    )
    return f"graph G {{\n{lines}{_dot_edges([(numbers[e['from']], numbers[e['to']]) for e in edges])}}}\n"


def _dot_edges(edges: Sequence[tuple[int, int]]) -> str:
    return "".join(f"{source}--{target} [label=FRIEND];\n" for source, target in edges)


def _tables(nodes: list[Row], edges: list[Row], scratch: Path, by_labels: str) -> Any:
    """Keys are integers, and edges are there both ways. `by_labels` makes `A_B` a `VIEW` or a `TABLE`."""
    try:
        import duckdb
    except ImportError:
        raise SkippedError('needs DuckDB: pip install ".[bench]"') from None

    database = duckdb.connect(config={"threads": THREADS})
    for table, events in (("nodes", nodes), ("edges", edges)):
        (scratch / table).write_text(json.dumps(events))
        numbered = "SELECT (row_number() OVER ())::INTEGER AS number, * FROM read_json(?)"
        database.execute(f"CREATE TABLE {table} AS {numbered}", [str(scratch / table)])
    database.execute("""
        CREATE TABLE friends AS
        SELECT a.number AS src, b.number AS dst
        FROM (SELECT "from", "to" FROM edges UNION ALL SELECT "to", "from" FROM edges)
        JOIN nodes a ON a.id = "from" JOIN nodes b ON b.id = "to" WHERE a.id <> b.id""")
    labels = ("Casual", "Mature", "Partner")
    for near in labels:
        database.execute(
            f"CREATE TABLE {near} AS SELECT number AS id, props.* FROM nodes WHERE labels[1] = ?", [near]
        )
    for near, far in product(labels, labels):
        database.execute(f"""CREATE {by_labels} {near}_{far} AS SELECT src, dst FROM friends
                             SEMI JOIN {near} a ON a.id = src SEMI JOIN {far} b ON b.id = dst""")
    return database
