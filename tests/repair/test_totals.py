"""Stored totals, and the constructs that repair leaves alone."""

import pytest

from tests.repair.repairing import edge, node, repaired

LINES = "{ (i)-[:HAS]->(l) RETURN l.price }"
ADDS_UP = f"RULE adds_up MATCH (i:I) REQUIRE i.total = SUM {LINES};"
SIZES = "RULE sizes MATCH (f:F) REQUIRE f.size = 1 + SUM { (f)-[:HAS]->(g) RETURN g.size };"


def invoice(name, total, *prices):
    lines = [
        (node(f"{name}{n}", "L", price=p), edge(name, "HAS", f"{name}{n}")) for n, p in enumerate(prices)
    ]
    return [node(name, "I", total=total), *(event for pair in lines for event in pair)]


def patches(result):
    return sorted(((fix.event.id, fix.event.props) for fix in result.fixes), key=lambda patch: patch[0])


@pytest.mark.parametrize(
    ("clauses", "total"),
    [
        (f"REQUIRE i.total = SUM {LINES}", 5.5),
        (f"LET lines = SUM {LINES} REQUIRE lines = i.total", 5.5),
        (f"LET lines = SUM {LINES}, gross = lines * 1.2 REQUIRE i.total = gross", 6.6),
        (f"REQUIRE i.total IS NULL OR i.total = MIN {LINES}", 1.1),
        (f"REQUIRE i.total = MAX {LINES} AND MIN {LINES} > 0", 2.2),
        (f"WHERE MIN {LINES} > 0 REQUIRE i.total = round(AVG {LINES}, 2)", 1.83),
        ("REQUIRE i.total = COUNT { (i)-[:HAS]->(l) RETURN DISTINCT l.price }", 2),
        ("REQUIRE i.total = COUNT { (i)-[:HAS]->() }", 3),
        ("REQUIRE i.total = SUM { (i)-[:HAS*]->(l) RETURN l.price }", 5.5),
    ],
)
def test_a_stored_total_is_set(clauses, total):
    result = repaired(f"RULE r MATCH (i:I) {clauses};", invoice("i", 99, 1.1, 2.2, 2.2))
    assert (patches(result), result.remaining) == ([("i", {"total": total})], [])


def test_the_terms_are_mended_before_their_total():
    rules = f"{ADDS_UP} RULE price MATCH (l:L) REQUIRE l.price = 2;"
    result = repaired(rules, [*invoice("i", 4, 2, 7), *invoice("j", 9, 2, 7)])
    assert patches(result) == [("i1", {"price": 2}), ("j", {"total": 4}), ("j1", {"price": 2})]


def test_totals_of_totals_are_each_set_once_and_only_if_they_were_wrong():
    sizes = {"a": 9, "b": 3, "c": 7, "d": 5}
    log = [*(node(name, "F", size=size) for name, size in sizes.items())]
    result = repaired(SIZES, [*log, edge("a", "HAS", "b"), edge("b", "HAS", "c"), edge("c", "HAS", "d")])
    assert (patches(result), result.remaining) == (
        [("a", {"size": 4}), ("c", {"size": 2}), ("d", {"size": 1})],
        [],
    )


def test_a_total_that_is_among_its_own_terms_is_left():
    log = [node("a", "F", size=1), node("b", "F", size=1), edge("a", "HAS", "b"), edge("b", "HAS", "a")]
    result = repaired(SIZES, log)
    assert result.fixes == []
    assert ["its own terms" in unfixed.reason for unfixed in result.remaining] == [True, True]


def test_a_mend_that_takes_a_sum_over_its_limit_is_withdrawn():
    rules = (
        f"RULE cap MATCH (i:I) REQUIRE SUM {LINES} <= i.total; RULE price MATCH (l:L) REQUIRE l.price = 5;"
    )
    result = repaired(rules, [*invoice("i", 4, 1), *invoice("j", 9, 1)])
    assert patches(result) == [("j0", {"price": 5})]
    assert ["would break cap" in unfixed.reason for unfixed in result.remaining] == [True]


def test_a_made_up_term_never_reaches_a_total():
    rules = f"{ADDS_UP} RULE lined MATCH (i:I) REQUIRE EXISTS {{ (i)-[:HAS]->(l:L) WHERE l.price > 5 }};"
    assert repaired(rules, invoice("i", 0)).fixes == []


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (f"MATCH (i:I) REQUIRE SUM {LINES} > 9", "`SUM`"),
        ("MATCH (i:I) REQUIRE i.total = MIN { (i)<--(l) RETURN l.price }", "gives no value"),
        ("MATCH (i:I) REQUIRE COUNT { (i)-->(l) RETURN DISTINCT l.price } = 3", "`COUNT` with `RETURN`"),
        ("MATCH (i:I) REQUIRE NOT EXISTS { (i)-[*]->() }", "a repetition"),
        ("MATCH (i:I)-[*]->() REQUIRE false", "a repetition"),
        ("MATCH (i:I) REQUIRE EXISTS { (i)-->(l) WHERE EXISTS { (l)-->() } }", "a nested subpattern"),
        ("MATCH (i:I) REQUIRE i.total < now()", "`now()`"),
        ("MATCH (i:I) REQUIRE i.total = updated(i)", "`updated`"),
        ("MATCH (i:I) REQUIRE i.total = previous(i.total)", "`previous`"),
        ("MATCH (i:I) REQUIRE i.total = COUNT(i.total OVER 1h)", "`OVER`"),
        ("REQUIRE false", "no `MATCH`"),
    ],
)
def test_what_it_cannot_mend_is_named_and_other_rules_are_still_mended(body, words):
    rules = f"RULE r {body}; RULE flag MATCH (n:N) REQUIRE n.ok;"
    result = repaired(rules, [*invoice("i", 7, 1, 2), node("n", "N")], may_delete=True)
    assert patches(result) == [("n", {"ok": True})]
    assert [words in unfixed.reason for unfixed in result.remaining] == [True]


def test_a_plain_demand_of_a_walk_is_met():
    result = repaired("RULE r MATCH (:I)-[*]->(l) REQUIRE l.billed;", invoice("i", 1, 1))
    assert (patches(result), result.remaining) == ([("i0", {"billed": True})], [])
