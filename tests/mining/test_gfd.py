import random
from collections import Counter, defaultdict
from itertools import combinations, product

import pytest

from mining.discovery import mine
from mining.model import Settings
from mining.output.text import rules_text
from monitor.engine.check import check
from monitor.language.model import Constant, Property, conjuncts
from monitor.language.printer import expression_text
from tests.mining.graphs import (
    Sample,
    all_patterns,
    is_connected,
    mine_and_recount,
    plain_pattern,
    random_sample,
    renumberings,
    same_value,
)

VALUES = {"1": 1, "2": 2, "true": True, '"2"': "2"}


class BruteForce:
    """A literal is a frozenset of two sides, each a term or a constant's text."""

    def __init__(self, sample, most_nodes, most_edges, support, confidence, induced=False, undirected=False):
        self.sample, self.support, self.confidence = sample, support, confidence
        self.directed, self.induced = not undirected, induced
        patterns = all_patterns(most_nodes, most_edges, self.directed)
        self.patterns = {self.form(pattern, [])[0] for pattern in patterns}

    def form(self, pattern, parts):
        def moved(part, numbers):
            if isinstance(part, str):
                return part
            if isinstance(part, tuple):
                return f"{numbers[part[0]]}.{part[1]}"
            return "(" + " ".join(sorted(moved(inner, numbers) for inner in part)) + ")"

        ways = renumberings(pattern, self.directed)
        return min((other, tuple(moved(part, numbers) for part in parts)) for other, numbers in ways)

    def image(self, pattern, matches):
        return min(len({match[node] for match in matches}) for node in range(len(pattern[0])))

    def value(self, match, side):
        if isinstance(side, str):
            return VALUES[side]
        return self.sample.props(match[side[0]]).get(side[1]) if side[1] else match[side[0]]

    def terms(self, pattern):
        nodes = len(pattern[0])
        return [*product(range(nodes), "xy"), *product(range(nodes, nodes + len(pattern[1])), "w")]

    def parts(self, pattern):
        """Each smaller connected pattern inside, with the numbers that its elements have in the whole."""
        labels, links = pattern
        for count, size in product(range(1, len(labels) + 1), range(len(links))):
            for nodes, edges in product(
                combinations(range(len(labels)), count), combinations(range(len(links)), size)
            ):
                inside = [n for n, link in enumerate(links) if {*link[:2]} <= {*nodes}]
                if {*edges} <= {*inside} and (not self.induced or len(inside) == size):
                    kept = tuple(
                        (nodes.index(s), nodes.index(t), label) for s, t, label in (links[n] for n in edges)
                    )
                    if is_connected(count, kept):
                        yield (
                            (tuple(labels[n] for n in nodes), kept),
                            [*nodes, *(len(labels) + n for n in edges)],
                        )

    def holding(self, pattern):
        matches = self.sample.matches(pattern, self.directed, self.induced)
        terms, true = self.terms(pattern), {}
        for one, other in [*combinations(terms, 2), *product(terms, VALUES)]:
            rows = {m for m in matches if same_value(self.value(m, one), self.value(m, other))}
            if self.image(pattern, rows) >= self.support:
                true[frozenset([one, other])] = rows
        for premise in (chosen for size in range(4) for chosen in combinations(true, size)):
            scope = set(matches).intersection(*map(true.get, premise))
            for literal in true if len(scope) >= self.support else ():
                kept = scope & true[literal]
                if len(kept) >= self.confidence * len(scope) and self.image(pattern, kept) >= self.support:
                    yield frozenset(premise), literal

    def dependencies(self, pattern):
        matches = self.sample.matches(pattern, self.directed, self.induced)
        whole = [(n, "") for n in range(len(pattern[0]) + len(pattern[1]))]
        keys = self.terms(pattern) + (whole[: len(pattern[0])] if pattern[1] else [])
        for chosen, dependent in product(
            [*combinations(keys, 1), *combinations(keys, 2)], self.terms(pattern) + whole
        ):
            elements = [term[0] for term in (*chosen, dependent)]
            if dependent in chosen or any(not key[1] and elements.count(key[0]) > 1 for key in chosen):
                continue
            groups, scope = defaultdict(Counter), []
            for match in matches:
                values = [self.value(match, term) for term in (*chosen, dependent)]
                if None not in values:
                    *key, value = ((v, isinstance(v, bool)) for v in values)
                    groups[tuple(key)][value] += 1
                    scope.append(match)
            kept = sum(max(counts.values()) for counts in groups.values())
            if kept >= self.confidence * len(scope) and self.image(pattern, scope) >= self.support:
                yield frozenset(chosen), dependent

    def minimal(self, holding, most_edges=9):
        def moved(part, numbers):
            if isinstance(part, frozenset):
                return frozenset(moved(inner, numbers) for inner in part)
            return part if isinstance(part, str) else (numbers[part[0]], part[1])

        known, found = {}, set()
        for pattern in (pattern for pattern in self.patterns if len(pattern[1]) <= most_edges):
            own = set(holding(pattern))
            smaller = set()
            for part, numbers in self.parts(pattern) if own else ():
                if part not in known:
                    known[part] = list(holding(part))
                smaller |= {(moved(left, numbers), moved(right, numbers)) for left, right in known[part]}
            for left, right in own - smaller:
                subsets = [frozenset(some) for size in range(len(left)) for some in combinations(left, size)]
                is_minimal = not any((some, right) in own or (some, right) in smaller for some in subsets)
                if is_minimal and not (isinstance(right, frozenset) and is_tautology(left, right)):
                    found.add(self.form(pattern, [left, right]))
        return found

    def forbidden(self):
        def is_forbidden(pattern):
            parts = [part for part, _ in self.parts(pattern) if len(part[1]) == len(pattern[1]) - 1]
            support = min(
                (self.image(part, self.sample.matches(part, self.directed)) for part in parts), default=0
            )
            count = len(self.sample.matches(pattern, self.directed))
            return support >= self.support and count <= (1 - self.confidence) * support

        def has_known_edges(pattern):
            kinds = [((pattern[0][s], pattern[0][t]), label) for s, t, label in pattern[1]]
            nodes = self.sample.nodes
            live = [
                (nodes[s][0], label, nodes[t][0])
                for s, label, t, _ in self.sample.edges.values()
                if {s, t} <= {*nodes}
            ]
            live += [] if self.directed else [(t, label, s) for s, label, t in live]
            return all(any(a in s and r == label and b in t for s, r, t in live) for (a, b), label in kinds)

        return {
            self.form(pattern, [])
            for pattern in self.patterns
            if has_known_edges(pattern)
            and is_forbidden(pattern)
            and not any(is_forbidden(part) and has_known_edges(part) for part, _ in self.parts(pattern))
        }


def is_tautology(premise, literal):
    reached = {next(iter(literal))}
    for _, other in product(premise, premise):
        reached |= other if other & reached else set()
    return literal <= reached


def mined_forms(oracle, discovery):
    found = defaultdict(set)
    for rule in (mined.rule for mined in discovery.rules):
        pattern, numbers = plain_pattern(rule.pattern)

        def side(operand, numbers=numbers):
            if isinstance(operand, Constant):
                return expression_text(operand)
            return (
                (numbers[operand.variable], operand.key)
                if isinstance(operand, Property)
                else (numbers[operand.name], "")
            )

        where = conjuncts(rule.where)
        for part in conjuncts(rule.require):
            if part == Constant(False):
                found["forbidden"].add(oracle.form(pattern, []))
            elif part.operator == "SAME":
                keys = frozenset(side(key.operands[0]) for key in where if key.operator == "SAME")
                found["across"].add(oracle.form(pattern, [keys, side(part.operands[0])]))
            elif part.operator == "=":
                premise = frozenset(frozenset(map(side, literal.operands)) for literal in where)
                found["within"].add(oracle.form(pattern, [premise, frozenset(map(side, part.operands))]))
    return found


@pytest.mark.parametrize(
    ("seed", "most_nodes", "most_edges", "confidence", "options"),
    [
        (1, 2, 2, 1, {}),
        (2, 3, 2, 1, {}),
        (3, 2, 1, 0.75, {}),
        (4, 2, 2, 0.75, {}),
        (5, 2, 1, 1, {"undirected": True}),
        (6, 2, 2, 1, {"induced": True}),
        (7, 2, 1, 1, {"induced": True, "undirected": True}),
    ],
)
def test_all_rules_equal_a_brute_force_enumeration(seed, most_nodes, most_edges, confidence, options):
    sample = random_sample(seed, 12, 24)
    oracle = BruteForce(sample, most_nodes, most_edges, 3, confidence, **options)
    limits = {"max_nodes": most_nodes, "max_edges": most_edges, "support": 3, "confidence": confidence}
    found = mined_forms(oracle, mine_and_recount("gfd", sample.batches(), keep_all=True, **limits, **options))
    assert found["within"]
    assert found["within"] == oracle.minimal(oracle.holding)
    assert found["across"] == oracle.minimal(oracle.dependencies, most_edges=1)
    assert found["forbidden"] == (set() if options.get("induced") else oracle.forbidden())


def shop(seed, size=1500):
    """Returns it with the elements in which a value that some rule governs was spoilt."""
    rng, sample, spoilt = random.Random(seed), Sample(), set()
    currencies = ["EUR", "USD", "GBP", "JPY", "CHF", "SEK"]
    for number in range(30):
        sample.node(f"s{number}", "Shop", currency=currencies[number % 6], floor=rng.randrange(5))
    for number in range(size):
        zip_code, tier = rng.randrange(60), rng.choice(["gold", "silver", "none"])
        discount = 20 if tier == "gold" else rng.randrange(10)
        sample.node(
            f"c{number}",
            "Customer",
            email=f"c{number}@example.org",
            zip=f"Z{zip_code}",
            city=f"C{zip_code // 3}",
            tier=tier,
            discount=discount,
            age=rng.randrange(18, 80),
        )
        seller = f"s{rng.randrange(30)}"
        sample.node(f"o{number}", "Order", currency=sample.props(seller)["currency"], total=rng.random())
        sample.edge(f"o{number}", "AT", seller)
        sample.edge(f"c{rng.randrange(size)}", "PLACED", f"o{number}", channel=rng.choice(["web", "app"]))
    for name, ((label,), props) in sample.nodes.items():
        wrong = {"currency": rng.choice(currencies)} if label == "Order" else {}
        if label == "Customer":
            wrong = {"city": f"C{rng.randrange(20)}", "email": f"c{rng.randrange(size)}@example.org"}
            wrong |= {"discount": rng.randrange(10)} if props["tier"] == "gold" else {}
        for key, value in wrong.items():
            if rng.random() < 0.01 and props[key] != value:
                props[key] = value
                spoilt.add(name)
    return sample, spoilt


def clauses(mined):
    return mined.rule.where and expression_text(mined.rule.where), expression_text(mined.rule.require)


@pytest.mark.parametrize("seed", range(3))
def test_planted_rules_are_found_in_spoilt_data_and_flag_it(seed):
    sample, spoilt = shop(seed)
    mined = mine_and_recount("gfd", sample.batches()).rules
    assert len(mined) <= 20
    assert {*map(clauses, mined)} >= {
        ("SAME c.zip", "SAME c.city"),
        ("SAME c.email", "SAME c"),
        ('c.tier = "gold"', "c.discount = 20"),
        (None, "o.currency = s.currency"),
    }
    assert not any('c.zip = "' in (clauses(found)[0] or "") for found in mined)
    violations = check([found.rule for found in mined], sample.batches()).violations
    flagged = {element for violation in violations for element in violation.match.values()}
    assert len(flagged & spoilt) >= 0.95 * len(spoilt) > 30


def test_random_values_give_no_rule_about_values():
    rng, sample = random.Random(0), Sample()
    for number in range(2000):
        sample.node(f"n{number}", "A", rare=rng.random() < 0.07, **{key: rng.randrange(12) for key in "pqrs"})
        sample.edge(f"n{rng.randrange(2000)}", "R", f"n{rng.randrange(2000)}", w=rng.randrange(4))
    assert [
        found
        for found in mine("gfd", sample.batches()).rules
        if " = " in "".join(filter(None, clauses(found)))
    ] == []


def test_names_hold_no_values_and_survive_other_data_and_worker_counts():
    sample = shop(0)[0]
    first = mine("gfd", sample.batches(), Settings(workers=1))
    sample.nodes = dict(reversed(sample.nodes.items()))
    assert rules_text(mine("gfd", sample.batches(), Settings(workers=3))) == rules_text(first)
    names = {clauses(found): found.rule.name for found in mine("gfd", shop(1)[0].batches()).rules}
    name = names['c.tier = "gold"', "c.discount = 20"]
    assert name in {found.rule.name for found in first.rules}
    assert name.startswith("customer_tier_discount_")
    assert "gold" not in name


def test_awkward_names_and_values_load_unedited():
    sample = Sample()
    values = ['a "b" \\ \n\r\x00 é😀', 2**70, -0.5, 1e300, [1, {"k": 2}], False]
    for number in range(18):
        props = {"match": values[number % 6], "a `b`": str(number % 6), "line\nbreak": 1, "": 1}
        sample.node(
            f"n{number}", "2 Zähler", **props, big=[2.0**70, 2**70][number % 2], list=[[1], [1.0]][number % 2]
        )
        sample.edge(f"n{number}", "NOT", f"n{(number + 6) % 18}")
    assert len(mine_and_recount("gfd", sample.batches(), support=3, max_edges=1, keep_all=True).rules) > 10


def test_a_graph_without_labels_is_mined_whole():
    sample = Sample()
    for number in range(200):
        sample.node(f"n{number}", zip=number % 20, city=number % 10)
    assert ("SAME n.zip", "SAME n.city") in map(clauses, mine_and_recount("gfd", sample.batches()).rules)


def test_an_empty_graph_has_no_rules():
    assert mine("gfd", []).rules == []


def test_a_spent_budget_is_reported():
    batches = shop(0)[0].batches()
    assert "time budget" in mine("gfd", batches, Settings(seconds=1e-9)).gaps[0]
    assert "memory budget" in mine("gfd", batches, Settings(memory=2**20)).gaps[0]


def test_an_equality_along_edges_is_not_told_again_across_matches():
    rng, sample = random.Random(0), Sample()
    for number in range(400):
        sample.node(f"n{number}", "A", lang=number % 8)
        for _ in range(4):
            sample.edge(f"n{number}", "R", f"n{rng.randrange(50) * 8 + number % 8}")
    required = [clauses(found)[1] for found in mine("gfd", sample.batches()).rules]
    assert "a1.lang = a2.lang" in required
    assert not {"SAME a1.lang", "SAME a2.lang"} & {*required}
