"""The worked examples in the literature's account of reasoning about GGDs, by their numbers there.

Its matches are homomorphisms, so the rules are `REPEATABLE`. Its two constants are 10 and 6 here.
The patterns follow its prose, and are filled in where that leaves them to a figure.
"""

from monitor.reasoning import Verdict
from tests.reasoning.asking import ask_implies, ask_satisfiable

WORKS = "MATCH REPEATABLE (s:student)-[u:worksOn]->(p:project)"
MANAGED = "MATCH REPEATABLE (a:project)-[b:managedBy]->(c:employee)"
ACTIVITY = "(p)-[x:has]->(a:activity)"


def test_1_a_looser_condition_on_a_smaller_pattern_subjugates():
    tight = (
        "MATCH REPEATABLE (x)-->(u)-->(v)-->(w) WHERE abs(u.A - 9) <= 5 AND abs(v.A - x.A) >= 1 REQUIRE x.ok"
    )
    loose = "MATCH REPEATABLE (x)-->(u)-->(v) WHERE abs(u.A - 9) <= 7 AND abs(v.A - x.A) > 0 REQUIRE x.ok"
    assert ask_implies([loose], tight).verdict is Verdict.YES
    assert ask_implies([tight], loose).verdict is Verdict.NO


def test_2_disjoint_ranges_are_infeasible():
    rule = f"{WORKS} WHERE abs(s.hours - 10) > 5 AND abs(s.hours - 10) < 5 REQUIRE true"
    assert ask_satisfiable([rule]).verdict is Verdict.NO


def test_3_rules_interact_where_their_patterns_can_share_a_node():
    rules = [f"{WORKS} REQUIRE p.size = 1", f"MATCH REPEATABLE (p:project), {ACTIVITY} REQUIRE p.size = 2"]
    assert ask_satisfiable(rules).verdict is Verdict.YES
    assert ask_implies(rules, f"{WORKS}, {ACTIVITY} REQUIRE false").rules in (("r0", "r1"), ("r1", "r0"))


def test_4_what_one_rule_generates_triggers_another():
    rules = [
        f"{WORKS} REQUIRE EXISTS {{ {ACTIVITY} }}",
        "MATCH REPEATABLE (:project)-[:has]->(a:activity) REQUIRE EXISTS { (a)-[:partOf]->(:course) }",
    ]
    events = ask_satisfiable(rules).events
    assert [event.label for event in events if event.label] == ["worksOn", "has", "partOf"]


def test_5_and_6_the_chase_generates_places_without_properties():
    events = ask_satisfiable(
        ["MATCH REPEATABLE (p:Person) REQUIRE EXISTS { (p)-[:isLocatedIn]->(:Place) }"]
    ).events
    assert [(event.labels or event.label, event.props) for event in events] == [
        (("Person",), {}),
        (("Place",), {}),
        ("isLocatedIn", {}),
    ]


def test_7_a_string_cannot_be_both_near_and_far():
    where = "edit_distance(b.type, 'full-time') = 0 AND edit_distance(b.type, 'full-time') > 1"
    assert ask_satisfiable([f"{MANAGED} WHERE {where} REQUIRE true"]).verdict is Verdict.NO


def test_8_rules_that_meet_in_one_edge_demand_disjoint_ranges():
    wider = "MATCH REPEATABLE (k:project)-[b:managedBy]->(c:employee)-[n:worksAt]->(y:department)"
    rules = [
        f"{MANAGED} REQUIRE EXISTS {{ (x)-[b]->(c) WHERE abs(b.A - 10) > 10 }}",
        f"{wider} REQUIRE EXISTS {{ (x)-[b]->(c) WHERE abs(b.A - 10) <= 10 }}",
    ]
    answer = ask_satisfiable(rules)
    assert (answer.verdict, answer.rules) == (Verdict.NO, ("r0", "r1"))
    assert all(ask_satisfiable([rule]).verdict is Verdict.YES for rule in rules)


def test_9_two_ranges_cover_every_student_whose_year_is_a_number():
    """There, every property is present. Here one may be absent, and then neither rule applies."""
    rules = [
        f"{WORKS} WHERE abs(s.year - 10) > 2 REQUIRE EXISTS {{ {ACTIVITY} WHERE abs(a.hours - 6) >= 5 }}",
        f"{WORKS} WHERE abs(s.year - 10) <= 2 REQUIRE EXISTS {{ {ACTIVITY} WHERE abs(a.hours - 6) > 4 }}",
    ]
    goal = f"{WORKS} REQUIRE EXISTS {{ {ACTIVITY} WHERE abs(a.hours - 6) > 4 }}"
    assert ask_implies(rules, goal).verdict is Verdict.NO
    answer = ask_implies([*rules, "MATCH (s:student) REQUIRE s.year >= 0 AND s.year < 3000"], goal)
    assert (answer.verdict, sorted(answer.rules)) == (Verdict.YES, ["r0", "r1", "r2"])


def test_10_implication_through_transitive_rules():
    rules = [
        f"{WORKS} REQUIRE EXISTS {{ (p)-[:managedBy]->(:teacher), {ACTIVITY} WHERE abs(a.hours - 10) <= 4 }}",
        "MATCH REPEATABLE (p:project)-[x:has]->(a:activity) WHERE abs(a.hours - 10) <= 8"
        " REQUIRE EXISTS { (a)-[w:partOf]->(c:course) WHERE abs(c.duration - 6) <= 1 }",
    ]
    goal = f"{WORKS} REQUIRE EXISTS {{ {ACTIVITY}-[w:partOf]->(c:course) WHERE abs(c.duration - 6) <= 2 }}"
    answer = ask_implies(rules, goal)
    assert (answer.verdict, answer.rules) == (Verdict.YES, ("r0", "r1"))
    assert ask_implies(rules[:1], goal).verdict is Verdict.NO
