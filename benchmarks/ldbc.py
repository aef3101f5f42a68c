"""Six GGDs over a social network, beside DuckDB's anti-joins.

Both sides load the graph first, and are timed counting one rule's violations in all of it. DuckDB
has a table per kind of node and edge, with integer keys. Graphwarden's time includes building the
state that then keeps the rule up to date, which a last figure shows at work.
"""

import gzip
import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count, repeat
from pathlib import Path
from typing import Any

from benchmarks.feeding import Line, batches_of, seconds_to_feed, warm_engine
from benchmarks.measuring import Figure, Setting, SkippedError, expect, seconds_of
from monitor.engine.engine import Engine
from monitor.rules import parse_rules

EDGE_COUNT = 2_000_000


@dataclass(frozen=True)
class Dependency:
    name: str
    rule: str
    query: str  # A row per violation.


DEPENDENCIES = [
    Dependency(
        "post_is_moderated",
        "MATCH (p:Post) REQUIRE EXISTS { (p)<-[:containerOf]-(:Forum)-[:hasModerator]->(:Person) }",
        """SELECT p.id FROM Post p ANTI JOIN (
             SELECT c.dst FROM Forum_containerOf_Post c JOIN Forum_hasModerator_Person m USING (src)
           ) moderated ON moderated.dst = p.id""",
    ),
    Dependency(
        "reply_is_younger_than_its_forum",
        """MATCH (c:Comment)-[:replyOf]->(p:Post)
           REQUIRE EXISTS { (f:Forum)-[:containerOf]->(p) WHERE f.creationDate <= c.creationDate }""",
        """SELECT DISTINCT r.src, r.dst FROM Comment_replyOf_Post r JOIN Comment c ON c.id = r.src ANTI JOIN (
             SELECT k.dst, f.creationDate FROM Forum_containerOf_Post k JOIN Forum f ON f.id = k.src
           ) forum ON forum.dst = r.dst AND forum.creationDate <= c.creationDate""",
    ),
    Dependency(
        "university_is_in_a_country",
        """MATCH (u:Organisation {type: 'university'})
           REQUIRE EXISTS { (u)-[:isLocatedIn]->(:Place)-[:isPartOf]->(:Place {type: 'country'}) }""",
        """SELECT u.id FROM Organisation u ANTI JOIN (
             SELECT l.src FROM Organisation_isLocatedIn_Place l JOIN Place_isPartOf_Place p ON p.src = l.dst
             JOIN Place c ON c.id = p.dst WHERE c.type = 'country'
           ) located ON located.src = u.id WHERE u.type = 'university'""",
    ),
    Dependency(
        "member_knows_the_moderator",
        """MATCH (m:Person)<-[:hasModerator]-(f:Forum)-[:hasMember]->(p:Person)
           REQUIRE EXISTS { (m)-[:knows]-(p) }""",
        """SELECT DISTINCT m.dst, m.src, p.dst
           FROM Forum_hasModerator_Person m JOIN Forum_hasMember_Person p ON p.src = m.src AND p.dst <> m.dst
           ANTI JOIN acquainted k ON k.src = m.dst AND k.dst = p.dst""",
    ),
    Dependency(
        "member_cares_for_the_topic",
        """MATCH (t:Tag)<-[:hasTag]-(f:Forum)-[:hasMember]->(p:Person)
           REQUIRE EXISTS { (p)-[:hasInterest]->(t) }""",
        """SELECT DISTINCT t.dst, t.src, p.dst
           FROM Forum_hasTag_Tag t JOIN Forum_hasMember_Person p ON p.src = t.src
           ANTI JOIN Person_hasInterest_Tag i ON i.src = p.dst AND i.dst = t.dst""",
    ),
    Dependency(
        "colleagues_of_one_age_are_acquainted",
        """MATCH (a:Person)-[:workAt]->(:Organisation)<-[:workAt]-(b:Person)
           WHERE abs(a.birthday - b.birthday) <= 730d REQUIRE EXISTS { (a)-[:knows]-(b) }""",
        """SELECT DISTINCT a.id, b.id
           FROM Person_workAt_Organisation v JOIN Person_workAt_Organisation w ON v.dst = w.dst
           JOIN Person a ON a.id = v.src JOIN Person b ON b.id = w.src
           ANTI JOIN acquainted k ON k.src = a.id AND k.dst = b.id
           WHERE a.id <> b.id AND abs(a.birthday - b.birthday) <= 730 * 86400000::BIGINT""",
    ),
]


def run(setting: Setting) -> Iterator[Figure]:
    path = setting.data_file("ldbc/events.jsonl.gz")
    with gzip.open(path) as lines:
        events = [json.loads(line) for line in lines]
    edge_count = sum(event["type"] == "edge" for event in events)
    copies = -(-setting.scaled(EDGE_COUNT) // edge_count)
    database = load_tables(path, copies)
    queries = {each.name: partial(count_rows, database, each.query) for each in DEPENDENCIES}
    violations = {name: query() for name, query in queries.items()}
    theirs = {name: setting.best(partial(seconds_of, query)) for name, query in queries.items()}

    graph = list(batches_of(event for copy in range(copies) for event in copied(events, copy, repeat(0))))
    stream = list(batches_of(copied(events, copies, count(1))))
    ours: dict[str, list[float]] = defaultdict(list)
    for _ in range(setting.repeats):
        with warm_engine("", report=False) as engine:
            ours["load"].append(seconds_to_feed(engine, graph))
            expect("edges", engine.edge_count, copies * edge_count)
            for dependency in DEPENDENCIES:
                rules = parse_rules(f"RULE {dependency.name} {dependency.rule};")
                ours[dependency.name].append(seconds_of(partial(engine.add_rules, rules)))
            expect("violations", open_counts(engine), violations)
            ours["stream"].append(seconds_to_feed(engine, stream))
            grown = {name: found // copies * (copies + 1) for name, found in violations.items()}
            expect("violations with one more copy", open_counts(engine), grown)

    yield Figure(f"loading {copies * edge_count:,} edges", min(ours["load"]))
    for name, found in violations.items():
        yield Figure(f"{name} ({found:,} violations)", min(ours[name]), "DuckDB", theirs[name])
    what = f"all six, judged after each of {len(events):,} more events"
    yield Figure(what, min(ours["stream"]), "DuckDB, all six once", sum(theirs.values()))


def copied(events: list[Line], copy: int, times: Iterator[int]) -> Iterator[Line]:
    """The graph again, sharing no element with another copy."""
    for event, ts in zip(events, times, strict=False):
        ids = {field: f"{copy}/{event[field]}" for field in ("id", "from", "to") if field in event}
        yield event | ids | {"ts": ts}


def open_counts(engine: Engine) -> dict[str, int]:
    return {name: counts.open for name, counts in engine.counts().items()}


def count_rows(database: Any, query: str) -> int:
    return int(database.execute(f"SELECT count(*) FROM ({query})").fetchone()[0])


def load_tables(path: Path, copies: int) -> Any:
    try:
        import duckdb
    except ImportError:
        raise SkippedError('needs DuckDB: pip install ".[bench]"') from None

    database = duckdb.connect()
    database.execute(
        """CREATE TABLE log AS SELECT row_number() OVER () AS number, * FROM read_json(?, columns = {
             type: 'TEXT', id: 'TEXT', labels: 'TEXT[]', label: 'TEXT', "from": 'TEXT', "to": 'TEXT',
             props: 'STRUCT(type TEXT, creationDate BIGINT, birthday BIGINT)'})""",
        [str(path)],
    )
    database.execute(f"""
        CREATE TABLE copies AS SELECT range * (SELECT count(*) FROM log) AS shift FROM range({copies});
        CREATE TABLE nodes AS SELECT id, number, labels[1] AS kind, props FROM log WHERE type = 'node';
        CREATE TABLE edges AS SELECT concat_ws('_', a.kind, label, b.kind) AS kind,
          a.number AS src, b.number AS dst FROM log JOIN nodes a ON a.id = "from" JOIN nodes b ON b.id = "to"
    """)
    columns = {"nodes": "number + shift AS id, props.*", "edges": "src + shift AS src, dst + shift AS dst"}
    for table, selected in columns.items():
        for (kind,) in database.execute(f"SELECT DISTINCT kind FROM {table}").fetchall():
            name = kind.replace('"', '""')
            database.execute(
                f'CREATE TABLE "{name}" AS SELECT {selected} FROM {table}, copies WHERE kind = ?', [kind]
            )
    database.execute("""CREATE VIEW acquainted AS
        SELECT src, dst FROM Person_knows_Person UNION ALL SELECT dst, src FROM Person_knows_Person""")
    return database
