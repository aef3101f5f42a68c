import random
from itertools import combinations

import msgspec
import pytest

from graphwarden.console.drawing.layout import Box, lay_out
from graphwarden.console.drawing.subgraph import cards
from graphwarden.console.index import builder
from graphwarden.console.index.builder import IndexBuilder
from graphwarden.console.index.trend import Trend
from graphwarden.persistence.logs import new_recording
from monitor.engine.violation import Violation, Witness
from monitor.engine.waivers.waivers import Waivers
from monitor.rules import parse_rules
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op
from snapshots.store.store import Store

(KEY,) = parse_rules("RULE key MATCH (n) WHERE SAME n.y REQUIRE SAME n.x;")
SMALL = [parse_rules(f"RULE small MATCH ({n}) REQUIRE {n}.x < {x};")[0] for n, x in ("n2", "n1", "m1")]


@pytest.mark.parametrize("recent", [10**6, 10])
def test_a_followed_index_equals_the_store(tmp_path, monkeypatch, recent):
    monkeypatch.setattr(builder, "RECENT_CHANGES", recent)
    chance, waivers, index, counts = random.Random(8), Waivers(), None, []
    for ts in range(12):
        with new_recording(tmp_path, [SMALL[ts // 4], KEY]) as recording:
            props = (
                {"x": chance.randrange(4), "y": chance.randrange(9)} for _ in range(chance.randint(1, 20))
            )
            recording.feed(
                EventBatch.of(Event(ts, Op.PUT_NODE, f"n{chance.randrange(20)}", props=p) for p in props)
            )
            recording.seal(ts)
        with Store.open_read_only(tmp_path) as store:
            index = IndexBuilder(store, waivers, 0, lambda: None).after(index)
            for name, table in index.tables.items():
                stored = [
                    msgspec.json.decode(line, type=Violation) for _, line in store.open_violations(name)
                ]
                rows = zip(table.ts.tolist(), table.id.astype(str), strict=True)
                assert sorted(rows) == sorted((each.ts, each.id) for each in stored)
                assert table.oldest == min((each.ts for each in stored), default=None)
            counts.append(store.state.tallies["key"].open)
        assert index.trends["key"].peaks(ts, ts, 1) == counts[-1:]
    assert len(set(counts)) > 3
    assert recent < 100 or index.trends["key"].peaks(0, 11, 12) == counts


def test_a_trend_shows_a_short_spike_and_stays_bounded():
    trend = Trend.of({}).continued({10: 1, 55: 99, 56: -99}, end=1)
    assert trend.peaks(0, 99, 10) == [0, 1, 1, 1, 1, 100, 1, 1, 1, 1]
    long = trend.continued(dict.fromkeys(range(100, 50_100), 1), end=50_001)
    assert len(long.ts) < 10_000
    assert long.peaks(50_098, 50_099, 2) == [50_000, 50_001]


@pytest.mark.parametrize("tall", [False, True])
@pytest.mark.parametrize(
    "pattern",
    [
        "(a)",
        "(a), (b)",
        "(a)-[:R]->(a)-[:S]->(a)",
        "(a)-[:R]->(b)-[:S]->(a)-[:T]-(b)",
        "(a)-->(b)-->(c)-->(a)",
        "(a)-->(b)-->(c)-->(a), (c)-->(c), (c)<--(d)-->(a)",
        "(a)-->(b)-->(c)-->(d)-->(a)-->(c), (b)-->(d)",
        "(a)-->(b), (a)-->(c), (a)-->(d), (a)-->(e), (b)-->(b)",
    ],
)
def test_no_two_cards_of_a_drawing_overlap(pattern, tall):
    (rule,) = parse_rules(f"RULE r MATCH {pattern} REQUIRE a.x = 1;")
    side = Witness(0, {name: name * 9 for name in rule.variables}, {"a.x": "long " * 40})
    drawing = lay_out(cards(rule, side, {"a.x"}, ()), tall=tall)
    assert (len(drawing.nodes), len(drawing.edges)) == (len(rule.pattern.nodes), len(rule.pattern.edges))
    for one, other in combinations(drawing.nodes + drawing.edges, 2):
        assert not Box(one.card, one.centre, one.size + other.size).covers(other.centre, 0)
    for edge in drawing.edges:
        points = [complex(*map(float, point.split())) for point in edge.path[1:].split("L")]
        assert len(points) > 5
        assert not any(node.covers(point, -1) for node in drawing.nodes for point in points)
