"""Small graphs for the miners, and matching by trying everything."""

import random
from dataclasses import dataclass, field
from itertools import combinations_with_replacement, permutations, product

from mining.discovery import mine
from mining.model import Settings
from mining.output.text import rules_text
from mining.scoring import rescore
from monitor.engine.check import check
from monitor.rules import parse_rules
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op


@dataclass
class Sample:
    nodes: dict = field(default_factory=dict)  # By id: labels and properties.
    edges: dict = field(default_factory=dict)  # By id: source, label, target and properties.

    def node(self, name, /, *labels, **props):
        self.nodes[name] = labels, props

    def edge(self, source, label, target, **props):
        name = f"e{len(self.edges)}"
        self.edges[name] = source, label, target, props
        return name

    def events(self, ts=0):
        for name, (labels, props) in self.nodes.items():
            yield Event(ts, Op.PUT_NODE, name, labels, props=props)
        for name, (source, label, target, props) in self.edges.items():
            yield Event(ts, Op.PUT_EDGE, name, None, label, source, target, props)

    def batches(self):
        return [EventBatch.of(self.events())]

    def props(self, element):
        return (self.nodes.get(element) or self.edges[element])[-1]

    def matches(self, pattern, directed=True, induced=False):
        """Tuples of the nodes and then the edges."""
        labels, links = pattern
        fitting = ([name for name, node in self.nodes.items() if label in node[0]] for label in labels)
        between = {}
        for name, (source, label, target, _) in self.edges.items():
            for ends in {(source, target)} if directed else {(source, target), (target, source)}:
                between.setdefault((*ends, label), []).append(name)
        return [
            nodes + edges
            for nodes in product(*fitting)
            if len(set(nodes)) == len(nodes)
            for edges in product(*(between.get((nodes[s], nodes[t], label), ()) for s, t, label in links))
            if len(set(edges)) == len(edges)
            and not (induced and sum({e[0], e[2]} <= set(nodes) for e in self.edges.values()) > len(edges))
        ]


def random_sample(seed, node_count=9, edge_count=16):
    """With loops, parallel and dormant edges, a node of two labels, absent values, and 1 beside 1.0."""
    rng, sample = random.Random(seed), Sample()
    for number in range(node_count):
        x = rng.choice([1, 1.0, 2, 2, True, None])
        y = rng.choice([2, "2"] if x == 1 else [x, x, x, x, 2])
        sample.node(f"n{number}", *rng.choice(["A", "A", "A", "B", "B", "AB"]), x=x, y=y)
    for _ in range(edge_count):
        source, target = rng.choices([*sample.nodes, "gone"], [*[3] * node_count, 1], k=2)
        sample.edge(source, rng.choice("RRRS"), target, w=rng.choice([1, 2, 2, None]))
    return sample


def all_patterns(most_nodes, most_edges, directed=True):
    """Each connected one, in each of its numberings."""
    for count in range(1, most_nodes + 1):
        ends = [(s, t) for s, t in product(range(count), repeat=2) if directed or s <= t]
        links = [(*pair, label) for pair in ends for label in "RS"]
        for size in range(count - 1, most_edges + 1):
            for labels, chosen in product(
                product("AB", repeat=count), combinations_with_replacement(links, size)
            ):
                if is_connected(count, chosen):
                    yield labels, chosen


def is_connected(count, links):
    reached = {0}
    for _, (source, target, _) in product(range(count), links):
        if reached & {source, target}:
            reached |= {source, target}
    return len(reached) == count


def renumberings(pattern, directed=True):
    """Each other way to write the pattern, with the new number of each element."""
    labels, links = pattern
    for nodes, edges in product(permutations(range(len(labels))), permutations(range(len(links)))):
        moved = [(nodes.index(s), nodes.index(t), label) for s, t, label in (links[n] for n in edges)]
        moved = [link if directed else (*sorted(link[:2]), link[2]) for link in moved]
        numbers = [
            *map(nodes.index, range(len(nodes))),
            *(len(nodes) + edges.index(n) for n in sorted(edges)),
        ]
        yield (tuple(labels[n] for n in nodes), tuple(moved)), numbers


def plain_pattern(pattern, outer=()):
    """A rule's pattern as `matches` takes it, and the number of each name."""
    known = {node.name: node.labels for node in outer}
    numbers = {element.name: number for number, element in enumerate(pattern.elements)}
    labels = tuple((node.labels or known[node.name])[0][0] for node in pattern.nodes)
    links = tuple((numbers[edge.source], numbers[edge.target], edge.labels[0]) for edge in pattern.edges)
    return (labels, links), numbers


def same_value(one, other):
    return one is not None and one == other and isinstance(one, bool) == isinstance(other, bool)


def mine_and_recount(kind, batches, **options):
    """The discovery, once its text has loaded and the checker has agreed with all its figures."""
    discovery = mine(kind, batches, Settings(**options))
    assert not discovery.gaps
    rules = parse_rules(rules_text(discovery)) if discovery.rules else []
    step = {"step": discovery.step} if discovery.step else {}
    recounted = rescore(rules, batches, **step)
    assert {found.rule.name: found.score for found in recounted} == {
        found.rule.name: found.score for found in discovery.rules
    }
    counts = check(rules, batches, report=False).counts
    assert [found.confidence == 1 for found in discovery.rules] == [counts[r.name].opened == 0 for r in rules]
    return discovery
