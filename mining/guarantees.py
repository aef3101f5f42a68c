"""What holds by the way in which tables become a graph. A rule that says it again can never be broken."""

from dataclasses import dataclass

from monitor.language.model import (
    Constant,
    EdgePattern,
    Expression,
    Operation,
    Property,
    Rule,
    Subpattern,
    Variable,
    conjuncts,
    walk,
)

_Term = tuple[str, str | None]  # A variable, and a key or else the element itself.


@dataclass(frozen=True)
class End:
    label: str
    is_holder: bool = False  # Whether its row holds the reference, and so has at most one such edge.
    columns: tuple[str, ...] = ()  # Its properties that tell which node is at the other end.


@dataclass(frozen=True)
class Link:
    """A kind of edge: a foreign key, or a join table."""

    label: str
    source: End
    target: End
    is_single: bool = True  # Whether two nodes have at most one between them.
    copies: tuple[tuple[str, ...], tuple[str, ...]] = ((), ())  # Its own properties that name its two ends.


@dataclass(frozen=True)
class Guarantees:
    keys: tuple[tuple[str, tuple[str, ...]], ...] = ()  # A label, and the properties of which ids are made.
    links: tuple[Link, ...] = ()

    @property
    def references(self) -> set[tuple[str, str]]:
        """The labels and keys of the properties that hold another node's key."""
        ends = (end for link in self.links for end in (link.source, link.target))
        copies = {(link.label, key) for link in self.links for keys in link.copies for key in keys}
        return copies | {(end.label, key) for end in ends for key in end.columns}

    def cover(self, rule: Rule) -> bool:
        if not self.keys and not self.links:
            return False
        known = _Known(self, rule)
        return all(map(known.holds, conjuncts(rule.require))) or known.are_ends(rule.require)


NO_GUARANTEES = Guarantees()


class _Known:
    """The guarantees on one pattern: which terms are equal, and which fix others."""

    def __init__(self, guarantees: Guarantees, rule: Rule) -> None:
        self._rule, self._links, self._keys = rule, guarantees.links, dict(guarantees.keys)
        self._labels = {node.name: node.labels[0][0] for node in rule.pattern.nodes if node.labels}
        self._equal: list[set[_Term]] = []
        self._present: set[_Term] = set()
        self._fixes: list[tuple[set[_Term], _Term]] = []
        for name, label in self._labels.items():
            self._note_key(name, label)
        for edge in rule.pattern.edges:
            self._note_key(edge.name, edge.labels[0] if edge.labels else "")
            self._fixes += [({(edge.name, None)}, (end, None)) for end in (edge.source, edge.target)]
            if link := self._link(edge, self._labels):
                self._note_link(edge, link)

    def holds(self, demand: Expression) -> bool:
        match demand:
            case Operation("IS NOT NULL", (read,)):
                return _term(read) in self._present
            case Operation("=", (Property() as left, Property() as right)):
                return self._are_equal(left, right)
            case Operation("SAME", (read,)):
                return self._is_fixed(_term(read))
            case Operation("<=", (Subpattern("COUNT") as counted, Constant(1))):
                return self._is_single(counted)
            case Constant(False):
                return self._has_two_of_one()
        return False

    def are_ends(self, demand: Expression) -> bool:
        """Whether it only tests the labels at the ends of a mapped edge."""
        edges = self._rule.pattern.edges
        if len(edges) != 1 or self._labels or not any(edges[0].labels == (e.label,) for e in self._links):
            return False
        return all(
            (isinstance(part, Operation) and part.operator in ("AND", "OR"))
            or (isinstance(part, Subpattern) and not part.pattern.edges and not part.expressions)
            for part in walk(demand)
        )

    def _link(self, edge: EdgePattern, labels: dict[str, str]) -> Link | None:
        kind = labels.get(edge.source), edge.labels, labels.get(edge.target)
        found = [e for e in self._links if (e.source.label, (e.label,), e.target.label) == kind]
        return found[0] if len(found) == 1 and edge.directed else None

    def _note_key(self, name: str, label: str) -> None:
        if key := self._keys.get(label):
            terms: set[_Term] = {(name, each) for each in key}
            self._present |= terms
            self._fixes.append((terms, (name, None)))

    def _note_link(self, edge: EdgePattern, link: Link) -> None:
        ends = (edge.source, link.source), (edge.target, link.target)
        if link.is_single:
            self._fixes.append(({(edge.source, None), (edge.target, None)}, (edge.name, None)))
        for (near, end), (far, other), copies in zip(ends, ends[::-1], link.copies[::-1], strict=True):
            if end.is_holder:
                self._fixes.append(({(near, None)}, (edge.name, None)))
            for owner, columns in ((near, end.columns), (edge.name, copies)):
                terms: list[_Term] = [(owner, each) for each in columns]
                self._present.update(terms)
                self._fixes += [({(far, None)}, term) for term in terms]
                self._fixes += [(set(terms), (far, None))] if terms else []
                key = self._keys.get(other.label, ())
                self._equal += [{term, (far, each)} for term, each in zip(terms, key, strict=False)]

    def _are_equal(self, left: Property, right: Property) -> bool:
        equal = {_term(left)}
        for _ in self._equal:
            equal = equal.union(*(pair for pair in self._equal if pair & equal))
        return _term(right) in equal

    def _is_fixed(self, term: _Term) -> bool:
        """Over time, a row can change all but its key."""
        where = (part for part in conjuncts(self._rule.where) if isinstance(part, Operation))
        fixed = {_term(part.operands[0]) for part in where if part.operator == "SAME"}
        is_lasting = self._rule.across is not None
        fixes = [
            (keys, one) for keys, one in self._fixes if not is_lasting or keys <= self._key_terms(one[0])
        ]

        def is_fixed(each: _Term) -> bool:
            follows = not is_lasting or each in self._key_terms(each[0])
            return each in fixed or (follows and (each[0], None) in fixed)

        while new := {one for keys, one in fixes if not is_fixed(one) and all(map(is_fixed, keys))}:
            fixed |= new
        return is_fixed(term)

    def _key_terms(self, name: str) -> set[_Term]:
        return {(name, each) for each in self._keys.get(self._labels.get(name, ""), ())}

    def _is_single(self, counted: Subpattern) -> bool:
        labels = self._labels | {
            node.name: node.labels[0][0] for node in counted.pattern.nodes if node.labels
        }
        if len(counted.pattern.edges) != 1 or not (link := self._link(counted.pattern.edges[0], labels)):
            return False
        return (link.source if counted.pattern.edges[0].source in self._labels else link.target).is_holder

    def _has_two_of_one(self) -> bool:
        """Whether the pattern has two edges where there can be only one."""
        places: list[object] = []
        for edge in self._rule.pattern.edges:
            if link := self._link(edge, self._labels):
                ends = (edge.source, link.source), (edge.target, link.target)
                places += [(link, name, end) for name, end in ends if end.is_holder]
                places += [(link, edge.source, edge.target)] * link.is_single
        return len(set(places)) < len(places)


def _term(read: Expression) -> _Term:
    if isinstance(read, Property):
        return read.variable, read.key
    return (read.name if isinstance(read, Variable) else ""), None
