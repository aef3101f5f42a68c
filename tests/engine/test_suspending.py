"""A rule that fails or explodes stops alone, at a time that batches and threads do not change."""

from itertools import count

import pytest

from monitor.rules import parse_rules
from snapshots.errors import GraphwardenError
from tests.engine.logs import brief, edge, engine_for, node, replay

SOUND = "RULE sound MATCH (n) REQUIRE n.x <> 0;"


def inverse(number):
    return 1 / number


@pytest.mark.parametrize("batch_size", [1, 2, 100])
@pytest.mark.parametrize(
    "rule",
    [
        "MATCH (n) REQUIRE inverse(n.x) > 0",
        "MATCH (n) REQUIRE inverse(n.x + COUNT { (n)-->() }) > 0",
        "MATCH (n) WHERE SAME n REQUIRE inverse(2 * LATER(n.x) - n.x) > 0",
    ],
)
def test_a_function_that_raises_suspends_its_rule_from_that_time(rule, batch_size):
    events = [node(1, "a", x=-1), node(2, "b", x=-2), node(2, "c", x=0), node(3, "a", x=1), node(4, "c", x=5)]
    with engine_for(f"RULE fragile {rule}; {SOUND}", {"inverse": inverse}) as engine:
        assert brief(replay(engine, events, batch_size)) == [
            (1, "opened", "fragile", "a"),
            (2, "opened", "sound", "c"),
            (4, "closed", "sound", "c"),
        ]
        [(name, suspension)] = engine.suspensions().items()
        assert (name, suspension.ts) == ("fragile", 2)
        assert suspension.reason == "inverse(0) raised ZeroDivisionError: division by zero"
        assert [(each.match, each.values["n.x"]) for each in engine.open_violations()] == [({"n": "a"}, -1)]


def test_a_suspension_survives_saving():
    text = "RULE fragile MATCH (n) REQUIRE inverse(n.x) > 0;"
    with engine_for(text, {"inverse": inverse}) as old, engine_for("", {"inverse": inverse}) as new:
        replay(old, [node(1, "a", x=-1), node(2, "b", x=0), node(3, "b", x=1)])
        for batch in old.export_graph():
            new.feed(batch)
        new.seal(3)
        rules = parse_rules(text, functions={"inverse": 1})
        assert new.add_rules(rules, {"fragile": old.rule_state("fragile")}) == []
        assert (new.suspensions(), new.counts()) == (old.suspensions(), old.counts())
        assert brief(new.remove_rules(["fragile"])) == [(3, "closed", "fragile", "a")]


def test_a_function_that_changes_its_mind_is_caught():
    ticket = count()
    functions = {"draw": lambda _: next(ticket)}
    with engine_for("RULE r MATCH (n) WHERE SAME draw(n.x) REQUIRE SAME n;", functions) as engine:
        replay(engine, [node(1, "a", x=1)])
        engine.reclaim()  # Forgets what the function answered.
        replay(engine, [node(2, "a", x=2)])
        assert "different results" in engine.suspensions()["r"].reason


def test_ctrl_c_inside_a_function_is_not_a_suspension():
    def interrupted(_):
        raise KeyboardInterrupt

    with engine_for("RULE r MATCH (n) REQUIRE f(n.x);", {"f": interrupted}) as engine:
        with pytest.raises(KeyboardInterrupt):
            replay(engine, [node(1, "a", x=1)])
        assert not engine.suspensions()
        with pytest.raises(GraphwardenError, match="interrupted midway"):
            replay(engine, [node(2, "b")])


@pytest.mark.parametrize("batch_size", [1, 1000])
@pytest.mark.parametrize(
    ("rule", "ts", "reason"),
    [
        ("MATCH (a), (b) REQUIRE false", 33, "too many matches to keep"),
        ("MATCH (a)<--(h)-->(b) REQUIRE false", 34, "too many matches to keep"),
        ("MATCH (h)-->(a), (h)-->(b), (h)-->(c), (h)-->(d) REQUIRE a <> d OR b = c", 31, "partial matches"),
    ],
)
def test_a_rule_that_explodes_is_suspended_and_the_others_go_on(rule, ts, reason, batch_size):
    events = [event for n in range(1, 60) for event in (node(n, n, x=59 - n), edge(n, 1, "R", n))]
    with engine_for(f"RULE huge {rule}; {SOUND}", most_rows=1000) as engine:
        changes = replay(engine, events, batch_size)
        suspension = engine.suspensions()["huge"]
    assert suspension.ts == ts
    assert reason in suspension.reason
    assert "the limit is 1,000 rows" in suspension.reason
    assert brief(change for change in changes if change.ts >= ts) == [(59, "opened", "sound", "59")]


def test_a_window_that_outgrows_the_limit_is_suspended():
    rule = "RULE r MATCH (n) ACROSS 0 TO FOREVER WHERE SAME n REQUIRE LATER(n.x) >= n.x;"
    with engine_for(rule, most_rows=50) as engine:
        replay(engine, [node(ts, "a", x=ts) for ts in range(1, 100)])
        assert engine.suspensions()["r"].ts == 51


def test_a_full_check_obeys_the_limit_on_any_number_of_threads():
    with engine_for("", most_rows=1500, threads=2) as engine:
        replay(engine, [node(0, n) for n in range(2000)])
        assert engine.add_rules(parse_rules("RULE r MATCH (n) REQUIRE false;")) == []
        assert engine.suspensions()["r"].ts == 0
