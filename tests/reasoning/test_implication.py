import pytest

from monitor.reasoning import Verdict
from tests.reasoning.asking import ask_implies

N = "MATCH (n:A)"
AB = "MATCH (a:A)-[:R]->(b:B)"
KEY = "MATCH (u:U) WHERE SAME u.k REQUIRE SAME u"
STEADY = "MATCH (p:P) ACROSS {} WHERE SAME p REQUIRE SAME p.v"
PARENT = "MATCH (p:P) REQUIRE EXISTS { (p)-[:UP]->(:P) }"


def verdict(is_implied):
    return Verdict.YES if is_implied else Verdict.NO


@pytest.mark.parametrize(
    ("given", "wanted", "is_implied"),
    [
        ("n.x > 5", "n.x > 3", True),
        ("n.x > 3", "n.x >= 4", False),
        ("n.x = n.y AND n.y = 1", "n.x = 1.0", True),
        ("true", "n.x = n.x", False),
        ("n.x IS NOT NULL", "n.x = 1 OR n.x <> 1", True),
        ("n.x IS NOT NULL", "n.x < 1 OR n.x >= 1", False),
        ("n.x = true", "n.x <> 1", True),
        ("n.x <> 1", "n.x < 1 OR n.x > 1", False),
        ("n.x IN [1, 2]", "n.x <= 2", True),
        ("n.x IN [1, 'a', null]", "n.x <= 2", False),
        ("n.x IN n.y", "n.y IS NOT NULL", True),
        ("n.x IN n.y", "n.x = 0", False),
        ("n.x = [1]", "n.x = [1.0]", True),
        ("n.x > 'b'", "n.x > 'a'", True),
        ("n.x > 'a'", "n.x >= 'b'", False),
        ("id(n) = 'k'", "id(n) < 'l'", True),
        ("id(n) > 'k'", "id(n) < 'l'", False),
        ("abs(n.x - 10) <= 2", "n.x < 13", True),
        ("n.x - 10 > 2", "n.x > 12", True),
        ("abs(n.x - n.y) <= 2", "abs(n.y - n.x) <= 2", True),
        ("n.x * 2 > 4", "n.x > 3", False),
        ("n.x / n.y > 0", "n.y <> 0", True),
        ("n.x = 9007199254740992", "n.x + 1 > n.x", False),  # It may be a double.
        ("size(n.s) > 3", "size(n.s) >= 4", True),
        ("size(n.s) > 3", "size(n.s) > 4", False),
        ("n.s = 'Ann'", "lower(n.s) = 'ann'", True),
        ("lower(n.s) = lower(n.t)", "n.s = n.t", False),
        ("edit_distance(n.s, n.t) <= 1", "edit_distance(n.t, n.s) < 3", True),
        ("edit_distance(n.s, n.t) <= 2", "edit_distance(n.s, n.t) <= 1", False),
        ("edit_distance(n.s, n.t) < 1", "n.s = n.t", True),
        ("edit_distance(n.s, 'anna') <= 1", "edit_distance(n.s, 'anne') <= 2", True),
        ("jaccard(n.s, n.t) >= 0.5", "n.s = n.t", False),
        (r"n.s =~ '[A-Z]{2}-\d+'", "n.s = 'x'", False),
        ("datetime(n.t) > datetime('2024-01-01')", "datetime(n.t) > 0", True),
        ("initial(n.s) = 'a' AND n.s = n.t AND n.t > ''", "initial(n.t) = 'a'", True),
        ("NOT n.s =~ '(ab){9}c'", "NOT n.s =~ '(ab){9}c' OR n.ok", True),
        ("initial(n.s) = 'a'", "n.s = 'a'", False),
        ("n.x > 0", "coalesce(n.x, 0) >= 0", True),
        ("coalesce(n.x, 0) >= 0", "n.x >= 0", False),
        ("CASE WHEN n.vip THEN n.x > 9 ELSE n.x > 5 END", "n.x > 5", True),
        ("CASE WHEN n.vip THEN n.x > 9 ELSE n.x > 5 END", "n.x > 9", False),
        ("CASE n.k WHEN 1 THEN true WHEN 2 THEN true END", "n.k IN [1, 2]", True),
        ("n.ship.zip STARTS WITH '1'", "n.ship.zip = '1'", False),
        ("n.ship.zip = '1'", "n.ship IS NOT NULL", True),
        ("n:B", "n:B|C", True),
        ("n:B|C", "n:B", False),
        ("true", "n:A", True),
        ("n:B", "EXISTS { (n:B) }", True),
        ("n.x NOT IN [1, 2]", "n.x <> 1", True),
        ("n.x = 1.1 AND n.y = 2.2", "n.x + n.y = 3.3", False),
    ],
)
def test_values(given, wanted, is_implied):
    answer = ask_implies([f"{N} REQUIRE {given}"], f"{N} REQUIRE {wanted}")
    assert answer.verdict is verdict(is_implied), answer.reason


@pytest.mark.parametrize(
    ("premises", "goal", "is_implied"),
    [
        (["MATCH (a)-->(b) REQUIRE a.x = b.x"], f"{AB} REQUIRE b.x = a.x", True),
        ([f"{AB} REQUIRE a.x = b.x"], "MATCH (a:A)-->(b:B) REQUIRE a.x = b.x", False),
        (["MATCH (a)--(b) REQUIRE a.x <= b.x"], f"{AB} REQUIRE a.x = b.x", True),
        (
            ["MATCH (n:A) REQUIRE n.x = 1", "MATCH (n:B) REQUIRE n.x = 1"],
            "MATCH (n:A|B {y: 2}) REQUIRE n.x = 1",
            True,
        ),
        (["MATCH (n:A) REQUIRE n.x = 1"], "MATCH (n:A|B) REQUIRE n.x = 1", False),
        # Match modes.
        (["MATCH (a)-->(b) REQUIRE a.x = 1"], "MATCH REPEATABLE (a)-->(b) REQUIRE a.x = 1", False),
        (["MATCH REPEATABLE (a)-->(b) REQUIRE a.x = 1"], "MATCH (a)-->(a) REQUIRE a.x = 1", True),
        (
            ["MATCH (a)-->(b) REQUIRE a.x = 1", "MATCH (a)-->(a) REQUIRE a.x = 1"],
            "MATCH REPEATABLE (a)-->(b) REQUIRE a.x = 1",
            True,
        ),
        (["MATCH (a)-->(b) REQUIRE a.x = 1"], "MATCH INDUCED (a)-->(b) REQUIRE a.x = 1", True),
        (["MATCH INDUCED (a)-->(b) REQUIRE a.x = 1"], "MATCH (a)-->(b) REQUIRE a.x = 1", False),
        (["MATCH INDUCED (a)-->(b) REQUIRE a.x = 1"], "MATCH INDUCED (a)-->(b)-->(c) REQUIRE b.x = 1", True),
        # Subpatterns.
        ([f"{N} REQUIRE EXISTS {{ (n)-[:R]->(:B) }}", f"{AB} REQUIRE a.x = 1"], f"{N} REQUIRE n.x = 1", True),
        ([f"{N} REQUIRE EXISTS {{ (n)-->() }}"], f"{N} REQUIRE EXISTS {{ (n)-[:R]->() }}", False),
        ([f"{N} REQUIRE COUNT {{ (n)-[:R]->() }} >= 3"], f"{N} REQUIRE COUNT {{ (n)--() }} > 2", True),
        ([f"{N} REQUIRE COUNT {{ (n)-->() }} = 2"], f"{N} REQUIRE EXISTS {{ ()<--(n)-->() }}", False),
        (
            [f"{N} REQUIRE COUNT {{ (n)-->() }} <= 1000"],
            "MATCH (m:A) REQUIRE COUNT { (m)-->() } < 5000",
            True,
        ),
        ([f"{N} REQUIRE COUNT {{ (n)-->() }} <= 1"], "MATCH (a)<--(n:A)-->(b) REQUIRE false", True),
        ([f"{N} REQUIRE NOT EXISTS {{ (n)-->(:B) }}"], f"{AB} REQUIRE false", True),
        ([PARENT], "MATCH (p:P) REQUIRE p.x = 1", False),
        ([PARENT], "MATCH REPEATABLE (p:P) REQUIRE EXISTS { (p)-->()-->()-->()-->()-->() }", True),
        # Pair rules.
        ([KEY], "MATCH (a:U), (b:U) WHERE a.k = b.k REQUIRE false", True),
        (["MATCH (a:U), (b:U) WHERE a.k = b.k REQUIRE false"], KEY, True),
        ([KEY], "MATCH (u:U) WHERE SAME u.k AND u.v IS NOT NULL REQUIRE SAME u.v", True),
        ([KEY], "MATCH (u:U) WHERE SAME u.k REQUIRE SAME u.v", False),
        ([KEY], "MATCH (u:U) ACROSS 0 TO 1 WHERE SAME u.k REQUIRE SAME u", False),
        ([STEADY.format("1h TO 6h")], STEADY.format("2h TO 6h"), True),
        ([STEADY.format("2h TO 6h")], STEADY.format("1h TO 6h"), False),
        ([STEADY.format("0 TO 1h")], STEADY.format("0 TO 2h"), False),  # It can leave, and come back changed.
        ([STEADY.format("0 TO 5"), STEADY.format("6 TO FOREVER")], STEADY.format("0 TO FOREVER"), True),
        ([STEADY.format("0 TO 5"), STEADY.format("7 TO FOREVER")], STEADY.format("0 TO FOREVER"), False),
        (["MATCH (p:P) REQUIRE p.v = 1"], STEADY.format("1 TO 9"), True),
        # Grace periods.
        ([f"{N} REQUIRE n.ok"], f"{N} REQUIRE n.ok FOR 1h", True),
        ([f"{N} REQUIRE n.ok FOR 1h"], f"{N} REQUIRE n.ok", False),
        ([f"{N} REQUIRE n.ok FOR 1h"], f"{N} REQUIRE n.ok FOR 2h", True),
        (
            ["MATCH REPEATABLE (a), (b) REQUIRE a.x <> b.y FOR 6"],
            "MATCH REPEATABLE (a), (b) REQUIRE a.x <> b.y FOR 6",
            True,
        ),
        ([f"{KEY} FOR 1h"], f"{KEY} FOR 2h", True),
        ([f"{N} REQUIRE n.ok FOR 2h"], f"{N} REQUIRE n.ok FOR 1h", False),
        ([f"{N} REQUIRE n.ok FOR 1h"], f"{N} REQUIRE n.fine FOR 2h", False),
        ([STEADY.format("1 TO 9")], "MATCH (p:P) REQUIRE p.ok FOR 1h", False),
    ],
)
def test_patterns_and_time(premises, goal, is_implied):
    answer = ask_implies(premises, goal)
    assert answer.verdict is verdict(is_implied), answer.reason


@pytest.mark.parametrize(
    ("premises", "goal"),
    [
        ([f"{N} REQUIRE n.a FOR 5", f"{N} REQUIRE n.b FOR 5"], f"{N} REQUIRE n.a AND n.b FOR 5"),
        (["MATCH (a)-->(b) REQUIRE false FOR 5"], "MATCH (a)-->() REQUIRE false FOR 5"),
    ],
)
def test_faults_that_take_turns_are_not_taken_for_one(premises, goal):
    answer = ask_implies(premises, goal)
    assert answer.verdict is Verdict.UNDECIDED
    assert "`FOR`" in answer.reason


def test_a_proof_names_only_what_it_uses():
    premises = [f"{N} REQUIRE n.z = 3", f"{N} REQUIRE EXISTS {{ (n)-[:R]->(m:B) }}", f"{AB} REQUIRE a.x = 1"]
    answer = ask_implies(premises, "MATCH (q:A) REQUIRE q.x < 2")
    assert answer.rules == ("r1", "r2")
    assert answer.steps == (
        "Suppose that q.x < 2 is not true of a match of (q:A).",
        "By r1 at (n: q): EXISTS { (n)-[:R]->(m:B) }.",
        "Generate a match of EXISTS { (n)-[:R]->(m:B) } at (n: q): m#2, edge#3.",
        "By r2 at (a: q, b: m#2): a.x = 1.",
    )


def test_a_condition_beyond_the_solver_is_undecided():
    answer = ask_implies([f"{N} REQUIRE n.s =~ 'a+'"], f"{N} REQUIRE n.s =~ 'a*'")
    assert answer.verdict is Verdict.UNDECIDED
    assert "`=~`" in answer.reason


def test_a_chase_without_end_is_undecided():
    answer = ask_implies(
        ["MATCH (p:P) REQUIRE EXISTS { (p)-->(q:P) WHERE q.v > p.v }"], "MATCH (p:P) REQUIRE false"
    )
    assert answer.verdict is Verdict.UNDECIDED
    assert "not weakly acyclic: what r0" in answer.reason


def test_a_number_too_long_to_write_is_undecided():
    large = "9" * 4000
    answer = ask_implies([], f"{N} REQUIRE n.x < {large} * {large}")
    assert (answer.verdict, "digits" in answer.reason) == (Verdict.UNDECIDED, True)


def test_the_budget_ends_a_search():
    answer = ask_implies([PARENT], "MATCH (p:P) REQUIRE false", seconds=0)
    assert (answer.verdict, answer.reason) == (Verdict.UNDECIDED, "the budget of 0 s ran out")


def test_decimals_are_not_taken_for_doubles():
    terms, total = f"{N} REQUIRE n.x = 1.1 AND n.y = 2.2", f"{N} REQUIRE n.x + n.y = 3.3"
    decimal = f'{{arithmetic: "decimal"}} {total}'
    assert ask_implies([terms], decimal).verdict is Verdict.YES
    assert ask_implies([terms, decimal], total).verdict is Verdict.NO
