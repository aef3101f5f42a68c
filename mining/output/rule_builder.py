"""A shape as a rule's pattern, and in words."""

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from mining.patterns.shapes import Shape
from monitor.language.model import (
    EdgePattern,
    Expression,
    Mode,
    NodePattern,
    Operation,
    Pattern,
    Property,
    Rule,
    Variable,
    Window,
)
from monitor.language.path_layout import lay_out
from monitor.language.printer import pattern_text

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")
_LONGEST_STEM = 56


class Term(NamedTuple):
    """A property of an element of a shape or, without a key, the element itself."""

    element: int
    key: str = ""

    def moved(self, placement: Sequence[int]) -> "Term":
        return Term(placement[self.element], self.key)


class RuleBuilder:
    """`names` replaces the variables, and `nouns` what some elements are called in a sentence."""

    def __init__(
        self, shape: Shape, names: Sequence[str] = (), nouns: Mapping[int, str] | None = None
    ) -> None:
        self.shape, self._nouns = shape, nouns or {}
        initials = [initial(shape.label(element)) for element in shape.elements]
        self.names = list(names) or [
            initial + (str(initials[: element + 1].count(initial)) if initials.count(initial) > 1 else "")
            for element, initial in enumerate(initials)
        ]
        self.pattern = pattern_of(shape, self.names)

    @property
    def pattern_text(self) -> str:
        return pattern_text(self.pattern)

    def read(self, term: Term) -> Expression:
        name = self.names[term.element]
        return Property(name, term.key) if term.key else Variable(name)

    def noun(self, element: int) -> str:
        """Such as `Country`, or `second Airport` where there are two."""
        if element in self._nouns:
            return self._nouns[element]
        shape = self.shape
        kind = shape.label(element) + " edge" if shape.is_edge(element) else shape.label(element) or "node"
        alike = [
            other
            for other in shape.elements
            if (shape.label(other), shape.is_edge(other)) == (shape.label(element), shape.is_edge(element))
        ]
        if len(alike) == 1:
            return kind
        if self._nouns.keys() & alike:
            kind, alike = f"other {kind}", [other for other in alike if other not in self._nouns]
            if len(alike) == 1:
                return kind
        rank = alike.index(element)
        return f"{_ORDINALS[rank] if rank < len(_ORDINALS) else f'{rank + 1}th'} {kind}"

    def phrase(self, term: Term) -> str:
        """Without an article."""
        if not term.key:
            return self.noun(term.element)
        return f"{self.noun(term.element)}'s {term.key}" if self.shape.links else term.key

    def situation(self, introduced: Iterable[int] = ()) -> str:
        """Such as `an Airport has an IN edge to a Country`."""
        known = set(introduced)

        def mention(node: int) -> str:
            text = f"the {self.noun(node)}" if node in known else indefinite(self.noun(node))
            known.add(node)
            return text

        verb = "to" if self.shape.directed else "with"
        return listed(
            f"{mention(source)} has {indefinite(label)} edge {verb} "
            + ("itself" if source == target else mention(target))
            for source, target, label in self.shape.links
        )

    def name(self, terms: Iterable[Term], suffix: str, identity: object) -> str:
        """Labels and keys for people, and a hash of `identity` to tell like rules apart."""
        shape = self.shape
        return rule_name([*labels_along(shape), *(term.key for term in terms)], suffix, (shape, identity))

    def rule(
        self,
        name: str,
        sentence: str,
        where: Sequence[Expression],
        require: Sequence[Expression],
        induced: bool = False,
        across: Window | None = None,
    ) -> Rule:
        """With every element named, so that the checker counts matches as the miner does."""
        return Rule(
            name,
            self.pattern,
            variables_in(self.pattern, self.names),
            all_of(require),
            all_of(where) if where else None,
            Mode.INDUCED if induced else Mode.DISTINCT,
            across,
            description=sentence[0].upper() + sentence[1:],
        )


def labels_along(shape: Shape) -> list[str]:
    along = [(shape.labels[source], label, shape.labels[target]) for source, target, label in shape.links]
    return [label for kind in along for label in kind] or [shape.labels[0]]


def pattern_of(shape: Shape, names: Sequence[str]) -> Pattern:
    """Its elements stand in the order in which its text names them."""
    nodes = {
        names[n]: NodePattern(names[n], ((label,),) if label else ()) for n, label in enumerate(shape.labels)
    }
    edges = [
        EdgePattern(names[edge], names[source], names[target], shape.directed, (label,))
        for edge, (source, target, label) in enumerate(shape.links, len(nodes))
    ]
    degrees = {names[node]: len(shape.edges_at(node)) for node in shape.nodes}
    path = _as_paths(edges, degrees)
    order = dict.fromkeys([*(name for _, start, end in path for name in (start, end)), *nodes])
    return Pattern(tuple(nodes[name] for name in order), tuple(edge for edge, _, _ in path))


def _as_paths(edges: list[EdgePattern], degrees: dict[str, int]) -> list[tuple[EdgePattern, str, str]]:
    """Each edge with its left and right end. Paths start at leaves, and follow arrows where they can."""
    steps: list[tuple[EdgePattern, str, str]] = []
    while edges:
        ways = [(edge, edge.source, edge.target) for edge in edges]
        ways += [(edge, edge.target, edge.source) for edge in edges]
        onward = [way for way in ways if steps and way[1] == steps[-1][2]]
        steps.append(onward[0] if onward else min(ways, key=lambda way: degrees[way[1]] != 1))
        edges.remove(steps[-1][0])
    return steps


def variables_in(pattern: Pattern, named: Iterable[str]) -> tuple[str, ...]:
    wanted = set(named)
    written = (name for edge, node in lay_out(pattern) for name in (edge.name if edge else node, node))
    return tuple(name for name in dict.fromkeys(written) if name in wanted)


def rule_name(parts: Iterable[str], suffix: str, identity: object) -> str:
    spaced = (re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", part).lower() for part in parts)
    stem = "_".join(word for part in dict.fromkeys(spaced) for word in re.findall(r"[a-z0-9]+", part))
    if len(stem) > _LONGEST_STEM:
        stem = stem[:_LONGEST_STEM].rsplit("_", 1)[0]
    digest = hashlib.blake2b(repr(_plain((suffix, identity))).encode(), digest_size=4).hexdigest()
    return "_".join(filter(None, ["" if stem[:1].isalpha() else "rule", stem, suffix, digest]))


def _plain(identity: object) -> object:
    """Without the names of classes and fields, which must be free to change while rules keep their names."""
    return [_plain(part) for part in identity] if isinstance(identity, tuple | list) else identity


def all_of(conditions: Sequence[Expression]) -> Expression:
    return conditions[0] if len(conditions) == 1 else Operation("AND", tuple(conditions))


def listed(phrases: Iterable[str], conjunction: str = "and") -> str:
    *others, last = phrases
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def indefinite(noun: str) -> str:
    if noun.startswith("other "):
        return f"an{noun}"
    return f"{'an' if re.match(r'(?i)[aeio]|u(?!ni|s[ae])', noun) else 'a'} {noun}"


def initial(label: str) -> str:
    return next(iter(re.findall(r"[a-z]", label.lower())), "n")
