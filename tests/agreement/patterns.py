"""Random patterns that are likely to match, but not so often that the reference crawls."""

from dataclasses import dataclass, field
from itertools import count, pairwise

from tests.agreement.logs import EDGE_LABELS, NODE_LABEL_SHARE

# Each with the share of elements that it lets through.
NODE_FILTERS = [
    *[("", 1)] * 6,
    *[(":A", NODE_LABEL_SHARE), (":B", NODE_LABEL_SHARE)] * 2,
    (":A|B", 0.84),
    (":A:C", 0.36),
    (":A:B|C", 0.5),
    (" {x: 1}", 0.45),
    (":C {ok: true}", 0.3),
]
EDGE_FILTERS = [
    *[("", 1)] * 4,
    *[(f":{label}", 0.5) for label in EDGE_LABELS] * 2,
    (":R|S", 1),
    (":S|T", 0.5),
    (" {x: 1.0}", 0.45),
]


@dataclass
class Scope:
    """The variables that a condition may use."""

    nodes: list = field(default_factory=list)
    edges: list = field(default_factory=list)

    @property
    def elements(self):
        return self.nodes + self.edges

    def __add__(self, other):
        return Scope(self.nodes + other.nodes, self.edges + other.edges)


def edge_text(inside, arrow):
    detail = f"[{inside}]" if inside else ""
    return f"<-{detail}-" if arrow == "<-" else f"-{detail}{arrow}"


def pattern(rng, size, mode, node_counts, most_matches, split_share=0.1):
    """The text of some paths, and their variables."""
    for attempt in count():
        if attempt % 200 == 0:
            node_count = rng.choice(node_counts)
        text, scope, expected_matches = _any_pattern(rng, size, mode, node_count, split_share)
        if 1 <= expected_matches <= most_matches and (scope.elements or rng.random() < 0.1):
            return text, scope
    raise AssertionError("unreachable")


def _any_pattern(rng, size, mode, node_count, split_share):
    links = [(rng.randrange(node), node) for node in range(1, node_count) if rng.random() >= split_share]
    for _ in range(rng.choice([0, 0, 1, 1, 2])):  # Cycles, parallel edges and loops.
        links.append((rng.randrange(node_count), rng.randrange(node_count)))
    rng.shuffle(links)

    paths = []
    for left, right in links:
        if paths and paths[-1][-1] in (left, right):
            paths[-1].append(left + right - paths[-1][-1])
        else:
            paths.append([left, right])
    paths += [[node] for node in range(node_count) if not any(node in link for link in links)]
    mentions = [node for path in paths for node in path]

    density = 0.9 * size.edges / size.nodes**2
    scope, written, expected = Scope(), set(), 1.0
    if mode == "INDUCED":
        expected *= 2.7 ** (-density * node_count**2)

    def node_text(node):
        nonlocal expected
        name = "" if mentions.count(node) == 1 and rng.random() < 0.2 else "abcdef"[node]
        is_new = node not in written
        if is_new:
            expected *= max(0, 0.9 * size.nodes - (mode != "REPEATABLE") * len(written))
            written.add(node)
            scope.nodes += [name] if name else []
        text, share = rng.choice(NODE_FILTERS) if is_new or rng.random() < 0.1 else ("", 1)
        expected *= share
        return f"({name}{text})"

    def link_text(is_loop):
        nonlocal expected
        name = f"r{len(scope.edges)}" if rng.random() < 0.35 else ""
        scope.edges += [name] if name else []
        (text, share), arrow = rng.choice(EDGE_FILTERS), rng.choice(["->", "<-", "-"])
        expected *= share * density * (0.6 if is_loop else 2 if arrow == "-" else 1)
        return edge_text(name + text, arrow)

    texts = []
    for path in paths:
        text = node_text(path[0])
        for before, node in pairwise(path):
            text += link_text(before == node) + node_text(node)
        texts.append(text)
    return ", ".join(texts), scope, expected
