import random
import string
from itertools import permutations

import pytest

from ingest.files.log import SortedLog
from mining.discovery import mine
from mining.model import Settings
from mining.output.text import rules_text
from mining.source import graph_of
from monitor.language.model import Subpattern
from monitor.language.printer import expression_text, pattern_text
from tests.mining.graphs import (
    Sample,
    all_patterns,
    mine_and_recount,
    plain_pattern,
    random_sample,
    renumberings,
)


def form(pattern, anchors):
    return min(
        (other, tuple(numbers[anchor] for anchor in anchors)) for other, numbers in renumberings(pattern)
    )


def rule_form(source, target):
    """Two anchors may be taken in either order."""
    return min((form(source[0], source[1][::way]), form(target[0], target[1][::way])) for way in (1, -1))


def is_path(pattern):
    labels, links = pattern
    return len(links) == len(labels) - 1


def implies(one, other):
    """Whether the other occurs at the anchors in the graph that is just this pattern."""
    (labels, links), sample = one[0], Sample()
    for number, label in enumerate(labels):
        sample.node(number, label)
    for source, target, label in links:
        sample.edge(source, label, target)
    return any(tuple(match[anchor] for anchor in other[1]) == one[1] for match in sample.matches(other[0]))


def candidates_and_holding_pairs(sample, support, confidence):
    sides = set()
    for pattern in all_patterns(3, 2):
        nodes = range(len(pattern[0]))
        ends = [node for node in nodes if sum(node in link[:2] for link in pattern[1]) == 1]
        sides |= {form(pattern, [node]) for node in nodes}
        if is_path(pattern):
            sides |= {form(pattern, anchors) for anchors in permutations(ends, 2)}
    bindings = {side: {tuple(m[n] for n in side[1]) for m in sample.matches(side[0])} for side in sides}

    def can_pair(source, target):
        labels = [[side[0][0][anchor] for anchor in side[1]] for side in (source, target)]
        is_path_or_loop = is_path(source[0]) or len(source[0][0]) == 1
        return labels[0] == labels[1] and is_path_or_loop

    holding = {
        (source, target)
        for source in sides
        if len(bindings[source]) >= support
        for target in sides
        if can_pair(source, target)
        and len(bindings[source] & bindings[target]) >= confidence * len(bindings[source])
        and not implies(source, target)
    }
    return {side for side in sides if len(bindings[side]) >= support}, holding


def brute_force(sample, support, confidence):
    _, holding = candidates_and_holding_pairs(sample, support, confidence)
    least = {(s, t) for s, t in holding if not any(u == t and r != s and implies(s, r) for r, u in holding)}
    return {
        rule_form(s, t) for s, t in least if not any(r == s and u != t and implies(u, t) for r, u in least)
    }


def bare_sample(seed):
    sample = random_sample(seed, 8, 34)
    for element in (*sample.nodes, *sample.edges):
        sample.props(element).clear()
    return sample


def mined_forms(sample, confidence):
    found = mine_and_recount(
        "ggd", sample.batches(), max_edges=2, support=4, confidence=confidence, keep_all=True
    )
    mined = []
    for rule in (each.rule for each in found.rules if isinstance(each.rule.require, Subpattern)):
        if not all(edge.directed for edge in rule.require.pattern.edges):
            continue
        sides = plain_pattern(rule.pattern), plain_pattern(rule.require.pattern, rule.pattern.nodes)
        mined.append(
            rule_form(*((pattern, [numbers[n] for n in rule.variables]) for pattern, numbers in sides))
        )
    return mined


@pytest.mark.parametrize(("seed", "confidence"), [(0, 1), (1, 1), (2, 0.75)])
def test_all_rules_on_structure_equal_a_brute_force_enumeration(seed, confidence):
    mined = mined_forms(bare_sample(seed), confidence)
    assert len(mined) > 5
    assert sorted(mined) == sorted(brute_force(bare_sample(seed), 4, confidence))


def test_all_that_the_papers_graph_of_candidates_leads_to_is_found_and_more():
    """GGDMiner tries the targets within 2 hops in the graph of each candidate's 5 nearest neighbours."""
    sample = bare_sample(1)
    sides, holding = candidates_and_holding_pairs(sample, 4, 1)
    kinds = {
        pattern: {(pattern[0][s], label, pattern[0][t]) for s, t, label in pattern[1]}
        for pattern in sorted({pattern for pattern, _ in sides})
    }

    def similarity(one, other):
        return len(kinds[one] & kinds[other]) / 2

    nearest = {one: sorted(kinds.keys() - {one}, key=lambda p: (-similarity(one, p), p))[:5] for one in kinds}
    reached = {one: {far for near in nearest[one] for far in (near, *nearest[near])} for one in kinds}
    papers = {(s, t) for s, t in holding if t[0] in reached[s[0]] and similarity(s[0], t[0]) >= 0.5}
    ours = {((s[0], s[1][::way]), (t[0], t[1][::way])) for s, t in mined_forms(sample, 1) for way in (1, -1)}

    def follows(rule, others):
        return any(implies(rule[0], source) and implies(target, rule[1]) for source, target in others)

    assert papers
    assert all(follows(rule, ours) for rule in papers)
    assert not all(follows(rule, papers) for rule in ours)


def test_rules_with_constraints_equal_a_recount():
    rng, sample = random.Random(1), random_sample(1, 14, 30)
    for name in sample.nodes:
        title = rng.choice(["northern star", "northern star", "northen star", "southern cross", None])
        sample.props(name).update(title=title, size=rng.choice([0, 500]) + rng.choice([0, 1, 2.5, 3, 7]))
    found = mine_and_recount("ggd", sample.batches(), max_edges=1, support=2, confidence=0.8, keep_all=True)
    assert "abs(" in rules_text(found)


def library(seed=0):
    rng, sample = random.Random(seed), Sample()
    for number in range(300):
        name = "".join(rng.choices(string.ascii_lowercase, k=14))
        sample.node(f"w{number}", "Writer", name=name)
        if number % 4 == 0:
            sample.node(f"v{number}", "Writer", name=name[:5] + "_" + name[6:])
            if number:
                sample.edge(f"w{number}", "SAME_AS", f"v{number}")
    for number in range(20):
        sample.node(f"s{number}", "Shelf")
    for number in range(600):
        year = rng.randrange(1500, 2000)
        kind = rng.choice(
            ["paperback edition"] * 5 + ["paperbck edition", "paperback editon"] + ["download"] * 7
        )
        sample.node(f"b{number}", "Book", year=year, kind=kind)
        sample.node(f"r{number}", "Review", year=year + rng.randrange(9))
        sample.edge(f"r{number}", "OF", f"b{number}")
        sample.edge(f"w{rng.randrange(300)}", "WROTE", f"b{number}" if number else "s0")
        if kind != "download":
            sample.edge(f"b{number}", "ON", f"s{rng.randrange(20)}")
    return sample


def test_planted_rules_are_found():
    found = mine_and_recount("ggd", library().batches())
    rules = {
        (
            pattern_text(mined.rule.pattern),
            mined.rule.where and expression_text(mined.rule.where),
            expression_text(mined.rule.require),
        ): mined.score.broken
        for mined in found.rules
    }
    assert (
        rules[
            "(w1:Writer), (w2:Writer)",
            "edit_distance(w1.name, w2.name) <= 1",
            "EXISTS { (w1)-[:SAME_AS]-(w2) }",
        ]
        == 2
    )
    assert (
        rules["(b:Book)", 'edit_distance(b.kind, "paperback edition") <= 1', "EXISTS { (b)-[:ON]->(:Shelf) }"]
        == 0
    )
    assert rules["(b:Book)", None, "EXISTS { (:Writer)-[:WROTE]->(b) }"] == 1
    assert rules["(r:Review)-[:OF]->(b:Book)", None, "abs(b.year - r.year) <= 8"] == 0
    assert rules["(a)-[e:WROTE]->(b)", None, "EXISTS { (a:Writer) } AND EXISTS { (b:Book) }"] == 1
    assert ("Writer", "WROTE", "Shelf") not in found.schema.edges


def test_coverage_counts_what_the_sources_reach():
    sample = Sample()
    for number in range(40):
        sample.node(f"a{number}", "A")
        sample.node(f"b{number}", "B")
        sample.node(f"alone{number}", "C")
        sample.edge(f"a{number}", "R", f"b{number}")
    found = mine("ggd", graph_of(sample.batches()))
    assert found.coverage == 0.75
    assert (found.schema.labels, found.schema.edges) == (("A", "B"), (("A", "R", "B"),))


def test_ldbc_is_covered_and_its_schema_recovered(shared):
    with SortedLog.read([str(shared / "data/ldbc/events.jsonl.gz")]) as log:
        batches = list(log.batches(2**15))
    found = mine_and_recount("ggd", batches, max_edges=2)
    kinds = {(*source, label, *target) for source, label, target in graph_of(batches).connections()}
    assert found.coverage >= 0.85
    assert (len(found.schema.labels), len(found.schema.edges)) == (8, 23)
    assert set(found.schema.edges) == kinds


def test_a_spent_budget_is_reported():
    assert "time budget" in mine("ggd", library().batches(), Settings(seconds=1e-9)).gaps[0]
