from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.language.model import AGGREGATES, Constant, NodePattern, Operation, Pattern, Property, Rule
from monitor.language.printer import rule_text
from monitor.rules import load_rules, parse_rules
from tests.agreement.cases import SIZES
from tests.agreement.families import RICH_FAMILIES
from tests.conformance.cases import CASES
from tests.reference.values import USER_ARITIES


def assert_round_trip(rules):
    assert rules
    assert parse_rules("\n".join(map(rule_text, rules)), functions=USER_ARITIES) == rules


def test_the_canonical_form():
    [rule] = parse_rules(
        "rule r 'Why' match (a:A)<-[:R]-(b) across 60m to 48h where (same a) require (a.x+1)*2!=b.y for 1000;"
    )
    assert rule_text(rule).split("\n") == [
        'RULE r "Why"',
        "  MATCH (a:A)<-[:R]-(b)",
        "  ACROSS 1h TO 2d",
        "  WHERE SAME a",
        "  REQUIRE (a.x + 1) * 2 <> b.y",
        "  FOR 1s;",
    ]


@pytest.mark.parametrize(
    ("written", "printed"),
    [
        ("-[:R*]->", "-[:R*]->"),
        ("-[:R]->+", "-[:R*]->"),
        ("-[:R]->*", "-[:R*0..]->"),
        ("-[*3]-", "-[*3]-"),
        ("-[:R*..5]->", "-[:R*1..5]->"),
        ("-[:R]->{,5}", "-[:R*0..5]->"),
        ("-->{2,}", "-[*2..]->"),
        ("<-[:R|S {live: true}]-{1,3}", "<-[:R|S*1..3 {live: true}]-"),
        ("((x)-[e:R]->(y) where e.w>0){1,3}", " ((x)-[e:R]->(y) WHERE e.w > 0){1,3} "),
        ("(()-->(:A)<--()){0,}", " (()-->(:A)<--())* "),
        ("((x)--(y) WHERE EXISTS {(y)-[*]->(x)}){2}", " ((x)--(y) WHERE EXISTS { (y)-[*]->(x) }){2} "),
    ],
)
def test_repetitions(written, printed):
    rules = parse_rules(f"RULE r MATCH (a){written}(b) REQUIRE false;")
    assert rule_text(rules[0]).split("\n")[1] == f"  MATCH (a){printed}(b)"
    assert_round_trip(rules)


@pytest.mark.parametrize(
    "body",
    [
        *(f"MATCH (a)|REQUIRE {kind} {{ (a)-->(b) WHERE b.ok RETURN b.x * a.k }} > 1" for kind in AGGREGATES),
        *(f"MATCH (a)|REQUIRE {kind}(DISTINCT a.x + a.y OVER 90m) > 1" for kind in AGGREGATES),
        "MATCH (a)|REQUIRE COUNT { (a)-->(b) RETURN DISTINCT b } = 1",
        "MATCH (a)|REQUIRE MAX { (a)-->(b) RETURN SUM { (b)-->(c) RETURN c.x } } < 9",
        "MATCH (distinct)|REQUIRE SUM { (distinct)-->(over) RETURN (distinct.x + over.x) } < 9",
        "MATCH (a)|LET since = now() - 1s|WHERE updated(a) > since|REQUIRE previous(a.x) <= a.x",
        "MATCH (a)|WHERE SAME a|REQUIRE LATER(a.t < now()) AND SAME AVG(a.x OVER 1h)",
        "REQUIRE EXISTS { (o:Order) }|FOR 1h",
        "LET n = COUNT { () }|WHERE n > 0|REQUIRE n < 9",
        "MATCH (a)|REQUIRE a.x|FOR 1s|TOLERATE 10",
        "MATCH (a)|REQUIRE a.x|TOLERATE 0.5%",
        "MATCH (a)|REQUIRE a.x|TOLERATE 1e-07%",
    ],
)
def test_aggregates_time_and_clauses(body):
    text = f"RULE r|{body};".replace("|", "\n  ")
    assert [*map(rule_text, parse_rules(text))] == [text]


@pytest.mark.parametrize("case", CASES)
def test_conformance_rules(case):
    assert_round_trip(parse_rules(case["rules"]))


def test_the_rules_of_the_real_data_sets(shared):
    rule_sets = [load_rules(path) for path in sorted(shared.glob("data/**/*.rules"))]
    assert rule_sets
    for rules in rule_sets:
        assert_round_trip(rules)


@pytest.mark.parametrize("family", RICH_FAMILIES)
def test_generated_rules(family):
    rng = Random(family)
    for _ in range(150):
        assert_round_trip(
            parse_rules(f"RULE r {RICH_FAMILIES[family](rng, SIZES[1])}", functions=USER_ARITIES)
        )


TEXTS = st.text("\\\"'`nt\n\r\t /é") | st.text()
NAMES = st.sampled_from(["not", "Same", "null", "count", "in", "1", "a b", "`", "é"])
VALUES = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | TEXTS


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(NAMES, TEXTS, VALUES)
def test_any_name_and_value(name, text, value):
    pattern = Pattern((NodePattern(name, ((text,),)),))
    require = Operation("=", (Property(name, text), Constant(value)))
    assert_round_trip([Rule(name, pattern, (name,), require, description=text, annotations=((name, text),))])
