"""Rules on neighbours and on changes, and the one list of all kinds."""

import json
import random
from pathlib import Path

import pytest

from graphwarden.config.mapping import load_mapping
from graphwarden.daemon.mining.mapped import guarantees_of
from graphwarden.history.mining_state import Candidate
from mining.discovery import mine
from mining.model import Settings
from monitor.engine.check import check
from monitor.language.printer import expression_text
from monitor.rules import parse_rules
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op
from tests.cli.conftest import cli
from tests.mining.graphs import Sample
from tests.mining.test_values import about

__all__ = ["cli"]


@pytest.fixture(scope="module")
def shop():
    """For each rule's demand, what breaks it."""
    rng, sample = random.Random(1), Sample()
    for n in range(60):
        sample.node(f"p{n}", "Product", sku=f"S{n}")
        sample.node(f"k{n}", "Kind")
        sample.edge(f"k{n}", "PARENT", f"k{n // 2 if n > 1 else 3}") if n and n != 2 else None
    for n in range(200):
        lines = [(rng.randint(100, 999), rng.randint(1, 4)) for _ in range(rng.randint(1, 3))]
        placed = 1_700_000_000_000 + rng.randrange(10**9)
        sample.node(f"o{n}", "Order", total=sum(a * b for a, b in lines) / 100 + (n == 0), placed_at=placed)
        for at, (cents, qty) in enumerate(lines):
            sku = "gone" if (n, at) == (1, 0) else f"S{rng.randrange(60)}"
            sample.node(f"l{n}.{at}", "Line", price=cents / 100, qty=qty, sku=sku)
            sample.edge(f"o{n}", "HAS", f"l{n}.{at}")
        for at in range((n % 3 < 2) + (n == 3)):
            sample.node(f"y{n}.{at}", "Payment", paid_at=placed + (-5 if n == 4 else rng.randrange(10**6)))
            sample.edge(f"y{n}.{at}", "PAYS", f"o{n}")
    rules = [each.rule for each in mine("gfd", sample.batches(), Settings(max_edges=1, cover=False)).rules]
    found = check(rules, sample.batches()).violations
    return {
        expression_text(rule.require): [next(iter(v.match.values())) for v in found if v.rule == rule.name]
        for rule in rules
    }


@pytest.mark.parametrize(
    ("demand", "broken"),
    [
        ("o.total = SUM { (o)-[:HAS]->(l:Line) RETURN l.price * l.qty }", ["o0"]),
        ("EXISTS { (:Product {sku: l.sku}) }", ["l1.0"]),
        ("COUNT { (o)<-[:PAYS]-(:Payment) } <= 1", ["o3"]),
        ("COUNT { (l)<-[:HAS]-(:Order) } = 1", []),
        ("p.paid_at >= o.placed_at", ["y4.0"]),
        ("NOT EXISTS { (k)-[:PARENT*]->(k) }", ["k1", "k3"]),
    ],
)
def test_rules_on_neighbours(shop, demand, broken):
    assert sorted(shop[demand]) == broken


@pytest.mark.parametrize("edges", [400, 3000])
def test_random_edges_give_no_degree_hierarchy_or_sum(edges):
    rng, sample = random.Random(edges), Sample()
    for n in range(1000):
        sample.node(f"n{n}", "A", x=rng.randrange(9))
    for _ in range(edges):
        sample.edge(f"n{rng.randrange(1000)}", "R", f"n{rng.randrange(1000)}")
    assert [each.rule.description for each in mine("all", sample.batches()).rules] == []


def test_legal_steps_and_a_value_that_only_grows():
    rng, events, states = random.Random(1), [], ["new", "paid", "sent", "done"]
    for ts, state in enumerate(states):
        for n in range(100):
            props = {"status": state, "meter": 10 * ts + rng.randrange(9), "mood": rng.choice("abcd")}
            props |= {"status": "new"} if (ts, n) == (3, 0) else {"meter": 1} if (ts, n) == (3, 1) else {}
            events.append(Event(ts, Op.PATCH_NODE if ts else Op.PUT_NODE, f"n{n}", ("Job",), props=props))
    batches = [EventBatch.of(events)]
    [(steps, broken)] = about("steps", batches)
    assert expression_text(steps.require).endswith('[["new", "paid"], ["paid", "sent"], ["sent", "done"]]')
    assert broken == {"n0"}
    assert [broken for _, broken in about("monotone", batches)] == [{"n1"}]


MAPPING = """
tables:
  customers: {node: Customer, key: id}
  tags: {node: Tag, key: id}
  orders: {node: Order, key: id, edges: {label: PLACED, from: customers, column: buyer}}
  tagged: {edge: HAS, from: {table: orders, column: o}, to: {table: tags, column: t}}
"""
PLACED = "MATCH (c:Customer)-[p:PLACED]->(o:Order)"


@pytest.mark.parametrize(
    ("body", "is_guaranteed"),
    [
        ("MATCH (c:Customer) WHERE SAME c.id REQUIRE SAME c", True),
        ("MATCH (c:Customer) REQUIRE c.id IS NOT NULL", True),
        ("MATCH (c:Customer) ACROSS 0 TO 1h WHERE SAME c REQUIRE SAME c.id", True),
        (f"{PLACED} REQUIRE c.id = o.buyer", True),
        (f"{PLACED} WHERE SAME o REQUIRE SAME p", True),
        (f"{PLACED} WHERE SAME o.buyer REQUIRE SAME c.name", True),
        (f"{PLACED}<-[:PLACED]-(:Customer) REQUIRE false", True),
        ("MATCH (o:Order) REQUIRE COUNT { (o)<-[:PLACED]-(:Customer) } <= 1", True),
        ("MATCH (o:Order)-[h:HAS]->(t:Tag) WHERE SAME o AND SAME t REQUIRE SAME h", True),
        ("MATCH (a)-[e:HAS]->(b) REQUIRE EXISTS { (a:Order) } AND EXISTS { (b:Tag) }", True),
        ("MATCH (c:Customer) WHERE SAME c.name REQUIRE SAME c", False),
        ("MATCH (c:Customer) ACROSS 0 TO 1h WHERE SAME c REQUIRE SAME c.name", False),
        (f"{PLACED} REQUIRE c.id = o.id", False),
        (f"{PLACED} WHERE SAME c REQUIRE SAME p", False),
        (f"{PLACED} ACROSS 0 TO 1h WHERE SAME o REQUIRE SAME c", False),
        ("MATCH (o:Order) REQUIRE COUNT { (o)<-[:PLACED]-(:Customer) } = 1", False),
        ("MATCH (c:Customer) REQUIRE COUNT { (c)-[:PLACED]->(:Order) } <= 1", False),
    ],
)
def test_what_a_mapping_guarantees(tmp_path, body, is_guaranteed):
    (tmp_path / "m.yaml").write_text(MAPPING)
    [rule] = parse_rules(f"RULE r {body};")
    assert guarantees_of(load_mapping(tmp_path / "m.yaml")).cover(rule) == is_guaranteed


def test_one_command_lists_by_label_without_what_the_mapping_guarantees(cli):
    Path("m.yaml").write_text(MAPPING)
    Path("customers.csv").write_text("id,email\n" + "".join(f"{n},c{n}@example.org\n" for n in range(60)))
    rows = "".join(f"{n},{n % 60},{'Open' if n == 7 else ['open', 'paid'][n // 7 % 2]}\n" for n in range(200))
    Path("orders.csv").write_text("id,buyer,status\n" + rows)
    inputs = "customers.csv", "orders.csv", "--mapping", "m.yaml"
    out = cli("mine", *inputs).out
    assert out.count("// ---- Order ----") == out.count("// ---- Customer ----") == 1
    assert '// for example, o=Order:7: o.status is "Open"' in out
    assert "SAME c.email" in out
    assert not any(text in out for text in ("SAME c.id", "SAME o.id", "c.id = o.buyer"))
    Path("mined.rules").write_text(out, "utf-8")
    checked = cli("check", "mined.rules", *inputs)
    assert (checked.status, [line["match"] for line in checked.lines]) == (0, [{"o": "Order:7"}])
    assert json.loads(cli("repair", "mined.rules", *inputs).out)["props"] == {"status": "open"}


def test_a_slip_for_a_command_is_not_taken_for_an_input(cli):
    assert "No such command" in cli("mine", "gdf", "events.jsonl").err


def test_a_candidate_is_adopted_with_a_tolerance_for_what_is_open():
    candidate = Candidate("r", "RULE r\n  MATCH (a)\n  REQUIRE a.x > 0;", "gfd", 990, 0.99, cases=1000)
    assert candidate.fitted_text(0) == candidate.text
    assert candidate.fitted_text(25).endswith("\n  TOLERATE 3%;")
