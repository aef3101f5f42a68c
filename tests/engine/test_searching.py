"""Sieves, digests, path indexes and shared searches only save time: no result depends on them."""

from random import Random

import pytest

from monitor.operators.match.model import MOST_RULES
from monitor.rules import parse_rules
from tests.engine.logs import brief, detach, edge, engine_for, node, replay

VALUES = [None, True, False, -1, 0, -0.0, 5e-324, 0.5, 1, 1.0, 2**51, 2**53 + 1, 2.0**53, 1e308, "", "a", [1]]


def as_full_check(text, events, **options):
    with engine_for("", **options) as engine:
        replay(engine, events)
        return engine.add_rules(parse_rules(text))


def as_updates(text, events, batch_size=10**9, **options):
    with engine_for(text, **options) as engine:
        return replay(engine, events, batch_size), engine.suspensions()


@pytest.mark.parametrize("operator", ["=", "<>", "<", "<=", ">", ">="])
@pytest.mark.parametrize("clause", ["WHERE {} REQUIRE false", "REQUIRE {}"])
@pytest.mark.parametrize(
    "values", [VALUES, VALUES[3:10], [1, 1.0], ["a", "a"]], ids=["all", "numbers", "1", "a"]
)
def test_a_sieve_decides_as_the_code_does(operator, clause, values):
    events = [node(0, "hub")]
    for side in "AB":
        events += [node(0, f"{side}{number}", side, x=value) for number, value in enumerate(values)]
    events += [edge(1, "hub", "R", each.id) for each in events[1:]]
    sieved, coded = (
        f"RULE r MATCH (a:A)<--()-->(b:B) {clause.format(test.format(f'a.x {operator} b.x'))};"
        for test in ("{}", "NOT NOT ({})")
    )
    wanted, _ = as_updates(coded, events)
    assert as_updates(sieved, events, batch_size=1)[0] == wanted
    assert as_full_check(sieved, events) == wanted


def test_more_compared_properties_than_columns():
    keys = [f"k{number}" for number in range(20)]
    rules = "".join(f"RULE {key} MATCH (a)-->(b) REQUIRE a.{key} = b.{key};" for key in keys)
    same = dict.fromkeys(keys, 1)
    events = [node(0, "a", **same), node(0, "b", **same | {"k0": 2, "k19": 2}), edge(1, "a", "R", "b")]
    assert [each.rule for each in as_updates(rules, events, 1)[0]] == ["k0", "k19"]


def dense_log(seed):
    rng = Random(seed)
    events = [node(0, name, rng.choice("AAAAAAAAAB"), x=rng.randrange(40)) for name in range(60)]
    for ts in range(1, 400):
        name = rng.randrange(60)
        if ts % 40 == 0:
            events += [detach(ts, name), node(ts, name, "A", x=rng.randrange(40))]
        else:
            events.append(edge(ts, name, "R", rng.randrange(60)))
    return events


@pytest.mark.parametrize(
    "pattern",
    [
        "(a:A)--(:A)--(:A)--(:A)--(:B)--(z:B)",
        "(a:A)--(b:A)--(:A)--(:A)--(z:B)--(b)",
        "(a)--()--()--()--(z:C)",
    ],
)
def test_an_index_built_in_the_middle_of_a_search_changes_nothing(pattern):
    rule, events = f"RULE r MATCH {pattern} REQUIRE a.x <> z.x;", dense_log(1)
    wanted, _ = as_updates(rule, events, local_index=False)
    assert bool(wanted) != ("C" in pattern)
    assert as_updates(rule, events, 50) == as_updates(rule, events, local_index=True) == (wanted, {})
    assert len({len(as_full_check(rule, events, local_index=on)) for on in (None, True, False)}) == 1


def test_more_rules_on_one_pattern_than_a_search_can_share():
    count = MOST_RULES + 3
    rules = [
        f"RULE r{n} MATCH (a{n})-->(b) WHERE b.x = {n % 40} REQUIRE a{n}.x > {n // 2};" for n in range(count)
    ]
    events = dense_log(2)
    alone = [each for rule in rules for each in brief(as_updates(rule, events)[0])]
    assert sorted(brief(as_updates("".join(rules), events, 100)[0])) == sorted(alone)


@pytest.mark.parametrize("batch_size", [1, 30, 10**9])
def test_a_rule_that_explodes_leaves_those_that_share_its_search_alone(batch_size):
    modest = "RULE modest MATCH (a)--()--(c) REQUIRE a.x <> c.x;"
    twin = "RULE twin MATCH (p)--()--(q) REQUIRE p.x <> q.x + 1;"
    greedy = "RULE greedy MATCH (a)--()--(c) REQUIRE false;"
    events, alone, suspensions = dense_log(3), [], {}
    for rule in (modest, twin, greedy):
        changes, suspended = as_updates(rule, events, most_rows=1000)
        alone, suspensions = alone + brief(changes), suspensions | suspended
    changes, suspended = as_updates(modest + twin + greedy, events, batch_size, most_rows=1000)
    assert list(suspensions) == ["greedy"]
    assert (sorted(brief(changes)), suspended) == (sorted(alone), suspensions)


def test_a_shared_search_that_pauses_is_finished_by_each_rule():
    rules = "RULE all MATCH (a)<--()-->(c) REQUIRE false; RULE few MATCH (a)<--()-->(c) REQUIRE a.x <> c.x;"
    events = [node(0, "hub"), *(node(0, name, x=name // 2) for name in range(400))]
    events += [edge(1 + name, "hub", "R", name) for name in range(400)]
    with engine_for(rules, report=False) as engine:
        replay(engine, events)
        assert {name: count.opened for name, count in engine.counts().items()} == {
            "all": 400 * 399,
            "few": 400,
        }


def test_rules_that_share_a_search_come_and_go():
    rules = parse_rules("".join(f"RULE r{n} MATCH (a)-->(b) REQUIRE b.x <> {n};" for n in range(3)))
    with engine_for("") as engine:
        engine.add_rules(rules[:2])
        replay(engine, [node(0, "a"), *(node(0, name, x=name) for name in range(3))])
        engine.remove_rules(["r0"])
        engine.add_rules(rules[2:])
        engine.reclaim()
        changes = replay(engine, [edge(1, "a", "R", name) for name in range(3)])
        assert brief(changes) == [(1, "opened", "r1", "a", "1"), (1, "opened", "r2", "a", "2")]
