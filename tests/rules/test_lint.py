from random import Random

import pytest

from monitor.lint import lint
from monitor.lint.absence import absence_note
from monitor.lint.survey import Survey
from monitor.rules import parse_rules
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op
from tests.agreement.cases import SIZES
from tests.agreement.families import RICH_FAMILIES
from tests.reference.values import USER_ARITIES
from tests.rules.marking import marked, unmarked

DAY = "MATCH (c) ACROSS 1 TO 1d WHERE SAME c"


@pytest.fixture(autouse=True)
def time_for_proofs(monkeypatch):
    monkeypatch.setattr("monitor.lint.logic.SECONDS", 60)


def findings(text, events=None, batch_size=100):
    rules = parse_rules(f"RULE r {unmarked(text)};")
    if events is None:
        return lint(rules)
    survey = Survey(rules)
    for start in range(0, len(events), batch_size):
        survey.add(EventBatch.of(events[start : start + batch_size]))
    return lint(rules, survey)


def assert_one_warning(text, words, events=None):
    [finding] = findings(text, events)
    assert marked(finding.place) == f"RULE r {text};"
    assert words in f"{finding.cause}\n{finding.fix}"


def person(ts, node_id, op=Op.PUT_NODE, labels=("Person",), **props):
    return Event(ts, op, node_id, labels, props=props)


def knows(ts, op=Op.PUT_EDGE, **props):
    return Event(ts, op, "k", None, "KNOWS", "ann", "bob", props)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{DAY} AND ⟦c.s = 'shut'⟧ REQUIRE LATER(c.s) = 'shut'", '`EARLIER(c.s = "shut")`'),
        (f"{DAY} AND ⟦c.s = 'shut'⟧ REQUIRE SAME c.s", "EARLIER"),
        (f"{DAY} AND ⟦c.s = 'shut'⟧ REQUIRE c.s = 'shut'", "EARLIER"),
        (f"{DAY} AND ⟦c.s = 1⟧ AND LATER(c.s) = 2 REQUIRE false", "EARLIER"),
        (f"{DAY} AND ⟦EXISTS {{ (c)-->() }}⟧ REQUIRE LATER(EXISTS {{ (c)-->() }})", "EARLIER"),
        (f"{DAY} AND ⟦EXISTS {{ (c)-->() }}⟧ REQUIRE SAME EXISTS {{ (c)-->() }}", "EARLIER"),
        ("MATCH ⟦(c {s: 1})⟧ ACROSS 1 TO 1d WHERE SAME c REQUIRE LATER(c.s) = 1", "EARLIER"),
        (f"{DAY} AND EARLIER(c.s) = 1 REQUIRE ⟦c.s = 2⟧", "`LATER(c.s = 2)`"),
        ("MATCH (c) ⟦ACROSS 0 TO 1d⟧ REQUIRE SAME c.x", "add `SAME c`"),
        ("MATCH (c) WHERE ⟦NOT SAME c⟧ REQUIRE SAME c.x", "no `SAME`"),
        ("MATCH (c) WHERE ⟦SAME c.k OR c.ok⟧ REQUIRE SAME c.x", "no `SAME`"),
        (f"{DAY} REQUIRE ⟦LATER(c.v) > c.v⟧", "`>=`"),
        (f"{DAY} REQUIRE ⟦EARLIER(c.v) < LATER(c.v)⟧", "`<=`"),
        (f"{DAY} REQUIRE ⟦LATER(c.v) = c.v + 1⟧", "`NOT SAME c.v`"),
        (f"{DAY} REQUIRE ⟦abs(LATER(c.v) - c.v) >= 5⟧", "stays as it is"),
        (f"{DAY} REQUIRE c.ok AND ⟦NOT SAME c.v⟧", "stays as it is"),
        ("MATCH (c) ⟦ACROSS 0 TO FOREVER⟧ WHERE SAME c REQUIRE SAME c.x", "typo"),
        ("MATCH (c) REQUIRE ⟦c.x <> null⟧", "`IS NOT NULL`"),
        ("MATCH ⟦(c {x: null})⟧ REQUIRE false", "`IS NULL`"),
        ("MATCH (c) REQUIRE EXISTS { (c)-->(d) WHERE ⟦d.x = null⟧ }", "`IS NULL`"),
        ("MATCH (c) REQUIRE ⟦COUNT { (c)-->() }⟧", "never true"),
        ("MATCH (c) REQUIRE c.x IN (⟦'a'⟧)", "square brackets"),
        ("MATCH (c) REQUIRE c.x = c.y + ⟦'a'⟧", "join strings with `||`"),
        ("MATCH (c) REQUIRE ⟦id(c) = 7⟧", "a string with a number"),
        ("MATCH (c) REQUIRE ⟦datetime(c.t) > '2026-01-05'⟧", "a number with a string"),
        ("MATCH (c) REQUIRE c.t > datetime(⟦'5/1/2026'⟧)", "ISO 8601"),
        ("MATCH (c) REQUIRE c.t > ⟦2026-01-05⟧", '`"2026-01-05"`'),
        ("MATCH (c) REQUIRE c.x =~ ⟦'%son'⟧", "`.*`"),
        (r"MATCH (c) REQUIRE c.x = ⟦'caf\u00e9'⟧", "write the character itself, `é`"),
        (r'MATCH (c) REQUIRE c.x = ⟦"\u00a0"⟧', "no-break space"),
        ("MATCH (c) LET sum = c.x + ⟦true⟧ REQUIRE sum > 0 AND sum < 9", "give it a number"),
        ("MATCH (c) REQUIRE round(⟦'1.5'⟧) = 2", "give it a number"),
        ("MATCH (c) REQUIRE left(c.s, ⟦'2'⟧) = 'ab'", "give it a number"),
        ("MATCH (c) REQUIRE ⟦toString(c.x) = 1⟧", "a string with a number"),
        ("MATCH (c) REQUIRE ⟦CASE WHEN c.ok THEN 1 ELSE 0 END⟧", "never true"),
        ("MATCH (c) REQUIRE CASE WHEN ⟦size(c.s)⟧ THEN true END", "never true"),
        ("MATCH (c) REQUIRE ⟦CASE c.x WHEN null THEN true END⟧", "`IS NULL`"),
        ("MATCH (c) REQUIRE any(v IN ⟦lower(c.s)⟧ WHERE v = 'a')", "needs a list"),
        ("MATCH (c) REQUIRE (⟦c.a = 1⟧) || c.b IS NULL", "write `OR`"),
        ("MATCH (c)-[e]->() REQUIRE size(⟦labels(e)⟧) = 1", "`type(e)`"),
        ("MATCH (s) REQUIRE ⟦MAX { (s)-->(r) RETURN r.x }⟧ < 9", "`MAX` of no terms"),
        ("MATCH (s) LET m = AVG(s.x OVER 1h) REQUIRE abs(⟦m⟧) < 9 AND m > 0", "`AVG` of no samples"),
        ("MATCH (s) REQUIRE ⟦SUM(s.x OVER 0)⟧ < 9", "no sample"),
        ("MATCH (o) REQUIRE SUM { (o)-->(l), (o)⟦<--⟧(p) RETURN l.x } < 9", "repeats the terms"),
        ("MATCH (o) REQUIRE SUM { (l)<--(o)⟦<--⟧(p) RETURN l.x - p.x } = 0", "an aggregate of its own"),
        ("MATCH (o) REQUIRE SUM { (o)-->(l) RETURN ⟦l.x > 0⟧ } < 9", "`CASE WHEN"),
        ("MATCH (o) REQUIRE COUNT { (o)-->(l) RETURN ⟦l.x > 0⟧ } < 9", "false too"),
        ("MATCH (o) REQUIRE SUM(⟦lower(o.x)⟧ OVER 1h) < 9", "give it a number"),
        ("MATCH (o) REQUIRE SUM(o.x + ⟦true⟧ OVER 1h) < 9", "give it a number"),
        ("MATCH (o) WHERE ⟦MIN { (o)-->(l) RETURN id(l) } > 1⟧ REQUIRE false", "a string with a number"),
        ("MATCH (o) REQUIRE ⟦updated(o) > '2026-01-05'⟧", "a number with a string"),
        ("MATCH (a:A) ((x)-->(y) WHERE ⟦y.k = null⟧){1,2} (b) REQUIRE false", "`IS NULL`"),
        ("MATCH (a) REQUIRE NOT EXISTS { (a)⟦-[:R*]-⟧(a) }", "lies on this cycle"),
        ("MATCH (a:A)⟦-[:R*2..3]-⟧(b:B) REQUIRE false", "nearer than 2"),
        ("MATCH (a:A)⟦-[:R*1..3]-⟧(b:A) REQUIRE false", "reaches itself"),
        (f"{{arithmetic: 'decimal'}} {DAY} REQUIRE ⟦LATER(c.v) = c.v + 0.1⟧", "`NOT SAME c.v`"),
    ],
)
def test_a_trap_gives_one_warning(text, words):
    assert_one_warning(text, words)


@pytest.mark.parametrize(
    "text",
    [
        f"{DAY} AND EARLIER(c.s) = 'shut' REQUIRE LATER(c.s) = 'shut'",
        f"{DAY} AND EARLIER(c.s = 'shut') REQUIRE SAME c.s",
        f"{DAY} AND c.active REQUIRE SAME c.x",
        f"{DAY} AND c.x IS NOT NULL REQUIRE LATER(c.x) > 0",
        f"{DAY} AND c.x > 0 REQUIRE LATER(c.x) <= 2 * c.x",
        f"{DAY} REQUIRE LATER(c.v) >= c.v",
        f"{DAY} REQUIRE abs(LATER(c.v) - c.v) < 1",
        f"{DAY} REQUIRE SAME c.x OR LATER(c.v) > c.v",
        f"{DAY} AND NOT SAME c.v REQUIRE LATER(c.v) > c.v",
        "MATCH (c) WHERE SAME c.k AND LATER(c.n) = c.n + 1 REQUIRE LATER(c.t) > c.t",
        "MATCH (c) WHERE c.k = LATER(c.parent) REQUIRE SAME c.x",
        r"MATCH (c) REQUIRE c.x =~ '\d+%'",
        r"MATCH (c) REQUIRE c.path = 'C:\\u1234' OR c.path = 'C:\users'",
        "MATCH (c) REQUIRE coalesce(c.x, 0) >= 0 AND c.o.k[0] = least(c.a, 1) AND typeof(c.x) <> 'null'",
        "{arithmetic: 'decimal'} MATCH (a), (b) WHERE abs(a.x - b.x) <= 0.1 REQUIRE false",
        "MATCH (s) REQUIRE coalesce(MAX { (s)-->(r) RETURN r.x }, 0) < 9",
        "MATCH (s) LET m = MAX { (s)-->(r) RETURN r.x } REQUIRE m IS NULL OR m < 9",
        "MATCH (s) WHERE EXISTS { (s)-[:R]->() } REQUIRE MIN { (s)-[:R]->(r) RETURN r.x } > 0",
        "MATCH (s) WHERE COUNT(s.x OVER 1h) > 9 REQUIRE STDDEV(s.x OVER 1h) < 9",
        "MATCH (p:P) REQUIRE p.x <= 2 * AVG { (q:P) WHERE q.k = p.k RETURN q.x }",
        "MATCH (s) WHERE MAX { (s)-->(r) RETURN r.name } > 'm' REQUIRE previous(s.name) <> 'a'",
        "MATCH (o) REQUIRE SUM { (o)-->(l)-->(:Food) RETURN l.x } < 9",
        "MATCH (o) REQUIRE SUM { (o)-->(l), (o)-->(c:Currency) RETURN l.x * c.rate } < 9",
        "MATCH (o) REQUIRE COUNT { (o)-->(l), (o)<--(p) RETURN DISTINCT l } < 9",
        "MATCH (a:A) REQUIRE EXISTS { (a)-[:R*]-(:Root) } AND NOT EXISTS { (a)-[:R*]->(a) }",
        "MATCH (a:A)-[:R*1..3]-(b:A) WHERE a <> b REQUIRE a.k = b.k",
        "REQUIRE EXISTS { (o:Order) WHERE updated(o) > now() - 1h } TOLERATE 0",
        "MATCH (a), (b) WHERE a.k = b.k REQUIRE a.x = b.x",
        "MATCH (a), (b) WHERE edit_distance(a.name, b.name) <= 2 REQUIRE false",
    ],
)
def test_a_sound_rule_gives_none(text):
    assert findings(text) == []


def test_an_arithmetic_that_does_not_exist_still_loads():
    [finding] = findings("{arithmetic: 'exact'} MATCH (c) REQUIRE c.ok")
    assert "has no effect" in finding.cause


def test_data_shows_a_violation_that_only_rounding_causes():
    text = "MATCH (p) REQUIRE p.net + p.tax = p.gross"
    events = [person(1, "bob", net=1, tax=1, gross=3), person(2, "ann", net=1.1, tax=2.2, gross=3.3)]
    [finding] = findings(text, events)
    assert "p.net = 1.1, p.tax = 2.2, p.gross = 3.3" in finding.cause
    assert '{arithmetic: "decimal"}' in finding.fix
    assert findings(text, events[:1]) == findings(f"{{arithmetic: 'decimal'}} {text}", events) == []


@pytest.mark.parametrize(
    "text",
    [
        "MATCH (p:Person) REQUIRE ⟦p.at⟧ < now() + 1h",
        "REQUIRE SUM { (p:Person) RETURN 2 * ⟦p.at⟧ } > 0",
        "MATCH (p:Person) REQUIRE SUM(⟦p.at⟧ OVER 1h) > 0",
    ],
)
def test_data_shows_text_where_a_number_must_stand(text):
    events = [person(0, "ann", at=1), person(0, "rex", labels=("Dog",), at="noon")]
    assert findings(text, events) == []
    patch = person(1, "ann", Op.PATCH_NODE, None, at="2026-01-05")
    assert_one_warning(text, '"2026-01-05" of `ann`', [*events, patch])


@pytest.mark.parametrize(("times", "states"), [((0, 1, 2), "abc"), ((0, 0, 1), "abc"), ((0, 1, 1), "abb")])
def test_data_shows_two_steps_that_previous_takes_for_one(times, states):
    def log(times, states):
        return [person(ts, "ann", state=state) for ts, state in zip(times, states, strict=True)]

    text = "MATCH (p:Person) WHERE ⟦previous(p.state)⟧ = 'a' REQUIRE p.state = 'b'"
    assert findings(text, log(times, states)) == []
    assert_one_warning(text, "`ann` changes `state` twice", log((0, 1, 1), "abc"))


def test_a_join_that_no_index_serves():
    [finding] = findings("MATCH (a), (b) WHERE a.x * b.x > 1 REQUIRE false")
    assert str(finding).startswith("<rules>:1:6: warning: ")
    assert "index" in str(finding)


@pytest.mark.parametrize("family", RICH_FAMILIES)
def test_any_rule_can_be_linted(family):
    rng = Random(family)
    text = "\n".join(f"RULE r{number} {RICH_FAMILIES[family](rng, SIZES[1])}" for number in range(100))
    rules = parse_rules(text, functions=USER_ARITIES)
    survey = Survey(rules)
    survey.add(EventBatch.of([person(0, "ann", x=1), person(0, "bob"), knows(0)]))
    found = lint(rules, survey)
    assert found
    assert all(finding.place and finding.fix for finding in found)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("MATCH ⟦(p:Persons)⟧ REQUIRE true", "did you mean `Person`?"),
        ("MATCH (p) REQUIRE ⟦p:Persons⟧", "did you mean `Person`?"),
        ("MATCH ⟦(p:Person|Robot)⟧ REQUIRE true", "the data's nodes have only `Person`"),
        ("MATCH (p)⟦-[:knows]->⟧() REQUIRE true", "did you mean `KNOWS`?"),
        ("MATCH ⟦(p {nmae: 'a'})⟧ REQUIRE true", "did you mean `name`?"),
        ("MATCH (p) REQUIRE ⟦p.nmae⟧ > 'a' AND p.nmae < 'z'", "did you mean `name`?"),
        ("MATCH (p)⟦-[:knows*1..2]->⟧() REQUIRE true", "did you mean `KNOWS`?"),
        ("MATCH (p) (()-[k]->() WHERE ⟦k.snice⟧ > 0){2} () REQUIRE true", "did you mean `since`?"),
        ("MATCH (p) REQUIRE SUM { (p)-[k]->() RETURN ⟦k.snice⟧ } > 0", "did you mean `since`?"),
        ("MATCH (p) REQUIRE previous(⟦p.nmae⟧) IS NULL", "did you mean `name`?"),
        ("MATCH (p) REQUIRE COUNT(⟦p.nmae⟧ OVER 1h) > 0", "did you mean `name`?"),
        ("MATCH (p) REQUIRE ⟦p.since⟧ > 0", "only edges"),
        ("MATCH (p) REQUIRE ⟦p.id⟧ = 'ann'", "`id(n)`"),
        ("MATCH (p) REQUIRE EXISTS { (p)-[k]->() WHERE ⟦k.snice⟧ > 0 }", "did you mean `since`?"),
    ],
)
def test_a_name_that_never_occurs(text, words):
    assert_one_warning(text, words, [person(0, "ann", name="Ann"), knows(0, since=1)])


@pytest.mark.parametrize("batch_size", [1, 100])
@pytest.mark.parametrize(
    ("events", "gap"),
    [
        ([person(1, "bob")], "`bob` has none at 1970-01-01T00:00:00.001Z"),
        ([person(1, "ann", Op.PATCH_NODE, None, age=None)], "`ann`"),
        ([person(1, "bob"), person(2, "bob", age=1)], "`bob`"),
        ([person(1, "rex", labels=("Dog",)), person(2, "rex", Op.PATCH_NODE)], "`rex`"),
        ([person(1, "rex", labels=("Dog",))], None),
        ([person(1, "ann", Op.PATCH_NODE, None, name="Ann")], None),
        ([person(1, "bob"), person(1, "bob", Op.PATCH_NODE, None, age=1)], None),
        ([person(1, "bob"), Event(1, Op.DELETE_NODE, "bob")], None),
    ],
)
def test_a_required_property_that_is_absent_at_some_time(events, gap, batch_size):
    found = findings("MATCH (p:Person) REQUIRE p.age > 0", [person(0, "ann", age=1), *events], batch_size)
    assert [gap in finding.cause for finding in found] == ([True] if gap else [])


def test_a_required_property_that_an_edge_lacks():
    events = [person(0, "ann"), person(0, "bob"), knows(0, since=1), knows(1, Op.PATCH_EDGE, since=None)]
    assert_one_warning("MATCH ()-[k:KNOWS]->() REQUIRE ⟦k.since⟧ > 0", "the edge `k` has none", events)


@pytest.mark.parametrize(
    ("clauses", "listed"),
    [
        ("REQUIRE p.a <> p.b", "p.a, p.b"),
        ("WHERE SAME p.k REQUIRE SAME lower(p.a)", "p.a"),
        ("REQUIRE p.a = 1 OR p.a = p.b", "p.a"),
        ("WHERE p.a IS NOT NULL REQUIRE p.a = p.b", "p.b"),
        ("WHERE p.a > 0 REQUIRE p.a < 9", None),
        ("REQUIRE p.a IS NULL OR p.a > 0", None),
        ("REQUIRE p.a IS NOT NULL AND p.a > 0", None),
        ("REQUIRE p.a = p.a", None),
        ("REQUIRE p.paid = true", None),
    ],
)
def test_without_data_a_note_lists_what_must_be_present(clauses, listed):
    note = absence_note(parse_rules(f"RULE r MATCH (p) {clauses};"))
    assert (note and note.split("\n")[1]) == (listed and f"  r: {listed}")
