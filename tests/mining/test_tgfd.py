import random
from itertools import combinations, groupby, product

import numpy as np
import pytest

from mining.columns import members, packed
from mining.discovery import mine
from mining.model import Settings
from mining.output.text import rules_text
from mining.tgfd.intervals import delayed
from mining.tgfd.samples import SampledHistory
from monitor.language.model import Property, conjuncts
from monitor.language.printer import expression_text
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op
from tests.mining.graphs import Sample, mine_and_recount, plain_pattern

HOUR = 3_600_000
NODE_PATTERNS = {"A": (("A",), ()), "B": (("B",), ())}
EDGE_PATTERN = ("A", "B"), ((0, 1, "R"),)


def log_of(snapshots, step=HOUR):
    events, before = [], Sample()
    for number, snapshot in enumerate(snapshots):
        events += [
            Event(number * step, Op.DELETE_EDGE, name) for name in before.edges if name not in snapshot.edges
        ]
        events += snapshot.events(number * step)
        before = snapshot
    return [EventBatch.of(events)]


def random_snapshots(seed):
    rng, snapshots = random.Random(seed), []
    for time in range(7):
        snapshots.append(sample := Sample())
        for n in range(3):
            sample.node(f"a{n}", "A", x=(n + time) % 3, y=rng.choice([n % 2] * 8 + [2, None]))
            sample.node(f"b{n}", "B", x=n // 2, y=time // 2)
        for a, b in product(range(3), repeat=2):
            if rng.random() < 0.25:
                sample.edges[f"e{a}{b}"] = f"a{a}", "R", f"b{b}", {"w": rng.choice([a, a, a, time % 2])}
    return snapshots


def holding(snapshots, pattern, support):
    """Each exact TGFD as (keys, dependent, constants, shortest, longest), from all pairs of matches."""
    nodes, edges = len(pattern[0]), len(pattern[1])
    terms = sorted([*product(range(nodes), ["", "x", "y"]), *product(range(nodes, nodes + edges), ["", "w"])])
    rows = [
        (time, {(n, key): sample.props(match[n]).get(key) if key else match[n] for n, key in terms})
        for time, sample in enumerate(snapshots)
        for match in sample.matches(pattern)
    ]
    for keys, dependent in product([k for n in (1, 2, 3) for k in combinations(terms, n)], terms):
        read = (*keys, dependent)
        if dependent in keys or dependent == (2, "") or ((2, "") in keys and {(0, ""), (1, "")} & {*read}):
            continue
        scope = [(time, tuple(map(row.get, read))) for time, row in rows if None not in map(row.get, read)]
        pairs = [
            (later, now - then, one, other)
            for (then, one), (later, (now, other)) in product(scope, enumerate(scope))
            if then <= now and one[:-1] == other[:-1]
        ]
        values = [values for _, values in scope]
        frequent = {
            found for found in values if values.count(found) >= support and all(key for _, key in read)
        }
        for wanted in [None, *frequent]:
            own = [pair for pair in pairs if wanted is None or pair[2][:-1] == wanted[:-1]]
            broken = {lag for _, lag, one, other in own if not one == other == (wanted or one)}
            for is_broken, run in groupby(sorted({lag for _, lag, _, _ in own}), broken.__contains__):
                lags = list(run)
                if (
                    not is_broken
                    and len({later for later, lag, _, _ in own if lag and lag in lags}) >= support
                ):
                    constants = frozenset(zip(read, wanted, strict=True)) if wanted else frozenset()
                    yield frozenset(keys), dependent, constants, lags[0], lags[-1]


def minimal(own, inherited):
    def implies(one, other):
        return (
            one[1] == other[1]
            and one[0] <= other[0]
            and one[2] <= other[2]
            and one[3] <= other[3] <= other[4] <= one[4]
        )

    return {rule for rule in own if not any(implies(other, rule) for other in [*own - {rule}, *inherited])}


def as_tuple(rule):
    pattern, numbers = plain_pattern(rule.pattern)

    def term(part):
        read = part.operands[0]
        return (numbers[read.variable], read.key) if isinstance(read, Property) else (numbers[read.name], "")

    keys = [part for part in conjuncts(rule.where) if part.operator != "IS NOT NULL"]
    constants = {
        (term(part), part.operands[1].value) for part in (*keys, rule.require) if part.operator == "="
    }
    lags = rule.across.shortest // HOUR, rule.across.longest // HOUR
    return pattern, (frozenset(map(term, keys)), term(rule.require), frozenset(constants), *lags)


@pytest.mark.parametrize("seed", range(2))
def test_all_rules_equal_a_brute_force_enumeration(seed):
    snapshots, wanted, inherited = random_snapshots(seed), set(), []
    for node, pattern in enumerate(NODE_PATTERNS.values()):
        rules = set(holding(snapshots, pattern, 4))
        wanted |= {(pattern, rule) for rule in minimal(rules, [])}
        for keys, (_, key), constants, *lags in rules:
            moved = frozenset(((node, term[1]), value) for term, value in constants)
            inherited.append((frozenset((node, key) for _, key in keys), (node, key), moved, *lags))
    wanted |= {(EDGE_PATTERN, rule) for rule in minimal(set(holding(snapshots, EDGE_PATTERN, 4)), inherited)}
    found = mine_and_recount("tgfd", log_of(snapshots), support=4, confidence=1, keep_all=True)
    assert found.step == HOUR
    assert {as_tuple(mined.rule) for mined in found.rules} == wanted
    assert any(rule[3] > 0 for _, rule in wanted)


def ward(seed, spoilt=0.0, hours=60):
    """A dose is given for four hours, and the next course begins six hours after that."""
    rng, snapshots = random.Random(seed), [Sample() for _ in range(hours)]
    for sample in snapshots:
        for drug in range(6):
            sample.node(f"d{drug}", "Drug", name=f"drug {drug}")
    for patient in range(60):
        born, drug = rng.randrange(1930, 2000), f"d{rng.randrange(6)}"
        for sample in snapshots:
            sample.node(f"p{patient}", "Patient", born=born, pulse=rng.randrange(60, 100))
        for start in range(rng.randrange(10), hours, 9):
            dose = rng.randrange(50)
            for hour in range(start, min(start + 4, hours)):
                props = {"mg": 999 if rng.random() < spoilt else dose}
                snapshots[hour].edges[f"t{patient}.{hour}"] = f"p{patient}", "TAKES", drug, props
    return snapshots


def summary(mined):
    rule = mined.rule
    lags = rule.across.shortest // HOUR, rule.across.longest // HOUR
    return expression_text(rule.where), expression_text(rule.require), *lags


@pytest.mark.parametrize("spoilt", [0, 0.01])
def test_a_planted_interval_is_found(spoilt):
    rules = {summary(mined): mined for mined in mine_and_recount("tgfd", log_of(ward(0, spoilt))).rules}
    assert len(rules) <= 8
    assert ("SAME p", "SAME p.born", 0, 59) in rules
    assert not any("pulse" in where + require for where, require, *_ in rules)
    dose = rules["SAME p", "SAME t.mg", 0, 3]
    assert (dose.confidence < 1) == bool(spoilt)


def test_the_result_is_the_same_for_any_number_of_workers():
    batches = log_of(ward(1, 0.01, hours=24))
    assert len({rules_text(mine("tgfd", batches, Settings(workers=workers))) for workers in (1, 2, 5)}) == 1


def test_what_happens_between_samples_counts():
    events = [
        Event(hour * HOUR, Op.PUT_NODE, f"n{n}", ("A",), props={"x": n, "y": n})
        for hour in range(6)
        for n in range(9)
    ]
    events += [Event(HOUR + late, Op.PATCH_NODE, "n0", props={"y": y}) for late, y in [(5, -1), (6, 0)]]
    batches = [EventBatch.of(sorted(events, key=lambda event: event.ts))]

    def steady(confidence):
        found = mine_and_recount("tgfd", batches, step=HOUR, confidence=confidence, keep_all=True).rules
        return {summary(mined)[1]: mined for mined in found if summary(mined)[0] == "SAME a"}

    assert steady(1).keys() == {"SAME a.x"}
    assert steady(1)["SAME a.x"].temporal_support == 1
    score = steady(0.9)["SAME a.y"].score
    assert (score.scope, score.broken) == (54, 5)


@pytest.mark.parametrize(
    ("times", "step"),
    [
        ([0, HOUR, 2 * HOUR, 5 * HOUR], HOUR),
        ([n * 1013 + n % 7 for n in range(5000)], 60_000),
        ([0, *(1_700_000_000_000 + n * HOUR for n in range(20))], HOUR),
    ],
)
def test_the_step_is_inferred(times, step):
    assert SampledHistory([EventBatch.of(Event(time, Op.TICK) for time in times)], None).step == step


@pytest.mark.parametrize("lag", [0, 1, 63, 64, 65, 128])
def test_samples_are_delayed_across_words(lag):
    samples = np.array([0, 1, 62, 63])
    assert members(delayed(packed(np.isin(np.arange(192), samples))[np.newaxis], lag)[0]).tolist() == [
        *samples + lag
    ]


def test_a_graph_without_times_says_so():
    assert "no history" in mine("tgfd", log_of(ward(0)[:1])).gaps[0]
