"""The graph under the chase: elements that may turn out to be one, with labels and values left open.

An element is an unknown id, and all else about it is a function of that id and a moment. So the solver
keeps the classes of equal elements, and the range of each value.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

from monitor.expressions.values import Element
from monitor.language.model import EdgePattern
from monitor.reasoning.concrete.evaluation import Match
from monitor.reasoning.concrete.graph import PlainGraph, Record
from monitor.reasoning.normal_form import Shape
from monitor.reasoning.symbolic.solver import Solver, all_of, any_of
from monitor.reasoning.symbolic.terms import Term, unknown_result
from monitor.reasoning.symbolic.value_codes import ValueCodes


class Member(NamedTuple):
    id: str
    is_edge: bool
    name: str  # For people.
    moment: str
    is_needed: str  # The formula under which it is part of the graph.
    depth: int  # How many generations it is from a supposed match.


class Site(NamedTuple):
    """A binding at a moment: where a match may be."""

    moment: str
    members: Mapping[str, Member]
    repeatable: bool


@dataclass
class Candidate:
    """The graphs that one model of the solver describes."""

    model: Mapping[str, Any]
    codes: ValueCodes
    graphs: dict[int, PlainGraph]
    members: dict[tuple[int, Element], Member]  # The oldest of each class.
    moments: dict[int, str]

    def value(self, term: Term) -> Any:
        if term.known:
            return term.known[0]
        return self.codes.value(self.model[term.kind], self.model[term.number], self.model[term.form])

    def time(self, moment: str) -> int:
        return int(self.model[moment])

    def element(self, is_edge: bool, id_: str) -> Element:
        return Element(is_edge, self.codes.text(self.model[id_]))

    def match_at(self, site: Site) -> Match | None:
        """None if the model has no use for some of its elements."""
        graph = self.graphs[self.time(site.moment)]
        binding = {name: self.element(member.is_edge, member.id) for name, member in site.members.items()}
        is_there = all(element in graph.records for element in binding.values())
        return Match(graph, binding, site.repeatable) if is_there else None

    def site_of(self, match: Match, time: int) -> Site:
        members = {name: self.members[time, element] for name, element in match.binding.items()}
        return Site(self.moments[time], members, match.repeatable)


class Structure:
    def __init__(self, solver: Solver, codes: ValueCodes) -> None:
        self._solver, self._codes = solver, codes
        self.members: list[Member] = []
        self._made: Counter[bool] = Counter()
        self._edge_facts: dict[Member, tuple[str, str, str]] = {}
        self._edge_labels: dict[str, int] = {}
        # Only what some formula mentions is read from a model. All else is absent.
        self._labels: dict[tuple[str, str, str], str] = {}
        self._properties: dict[tuple[str, bool, str, str], Term] = {}

    def add(
        self, is_edge: bool, name: str, moment: str, is_needed: str, depth: int, is_reused: bool
    ) -> Member:
        """It is preferably an element of its own or, if `is_reused`, an older one."""
        member = Member(self._solver.unknown("Real"), is_edge, name, moment, is_needed, depth)
        self._solver.require(f"(>= {member.id} 0.0)")
        self._made[is_edge] += 1
        if is_reused:
            older = (m for m in self.members if m.is_edge == is_edge and m.depth < depth)
            self._solver.prefer(any_of(f"(and {m.is_needed} (= {member.id} {m.id}))" for m in older))
        own_id = self._codes.rank(f"{'e' if is_edge else 'n'}{self._made[is_edge]}")
        self._solver.prefer(f"(= {member.id} {own_id})")
        self._solver.prefer(f"(> {member.id} 0.0)")
        self.members.append(member)
        if is_edge:
            self._edge_facts[member] = self._facts_of_edge(moment, member.id)
        return member

    def property(self, moment: str, member: Member, key: str) -> Term:
        place = moment, member.is_edge, member.id, key
        if place not in self._properties:
            function = "property", member.is_edge, key
            self._properties[place] = term = unknown_result(
                self._solver, function, "Int Real", (moment, member.id)
            )
            self._solver.require(term.is_storable)
            self._solver.prefer(f"(not {term.is_a('Items', 'Object')})")
        return self._properties[place]

    def metadata(self, moment: str, member: Member, part: str) -> Term:
        """A list, or an edge's label, of which the solver knows nothing more."""
        term = unknown_result(
            self._solver, ("metadata", member.is_edge, part), "Int Real", (moment, member.id)
        )
        self._solver.require(all_of([term.is_storable, term.is_a("Text" if part == "type" else "Items")]))
        return term

    def has_labels(self, site: Site, variable: str, groups: Iterable[Iterable[str]]) -> str:
        """That it has a label of each group."""
        member = site.members[variable]

        def has(label: str) -> str:
            if not member.is_edge:
                return self._has_label(site.moment, member.id, label)
            return f"(= {self._facts_of_edge(site.moment, member.id)[0]} {self._edge_label(label)})"

        return all_of(any_of(map(has, group)) for group in groups)

    def embeds(self, shape: Shape, site: Site) -> str:
        """That the site has the shape's pattern, whatever its conditions say."""
        moment, ids = site.moment, {name: member.id for name, member in site.members.items()}
        facts = []
        for is_edge, elements in ((False, shape.pattern.nodes), (True, shape.pattern.edges)):
            own = [ids[element.name] for element in elements]
            facts += [
                self._solver.call(("exists", is_edge), "Int Real", (moment, id_), "Bool") for id_ in own
            ]
            if len(own) > 1 and not shape.repeatable:
                facts.append(f"(distinct {' '.join(own)})")
        facts += [self.has_labels(site, node.name, node.labels) for node in shape.pattern.nodes]
        return all_of([*facts, *(self._joins(edge, moment, ids) for edge in shape.pattern.edges)])

    def candidate(self, others: Iterable[Term], other_label: str) -> Candidate:
        """Read the solver's model, for the other terms too. No rule mentions the edge label `other_label`."""
        asked = [part for member in self.members for part in (member.id, member.moment, member.is_needed)]
        asked += [*self._labels.values(), *(fact for facts in self._edge_facts.values() for fact in facts)]
        for term in (*self._properties.values(), *others):
            asked += () if term.known else (term.kind, term.number, term.form)
        found = Candidate(self._solver.values(asked), self._codes, {}, {}, {})
        records = self._records(found)
        for member in sorted(self.members, key=lambda member: member.is_edge):
            time, element = found.time(member.moment), found.element(member.is_edge, member.id)
            found.moments.setdefault(time, member.moment)
            graph, record = found.graphs.setdefault(time, PlainGraph()), records[time, element]
            if found.model[member.is_needed] and element not in graph.records:
                if member.is_edge:
                    self._fill_in_edge(found, member, record, other_label)
                if all(end in graph.records for end in record.ends):
                    graph.add(element, record)
                    found.members[time, element] = member
        return found

    def _records(self, found: Candidate) -> dict[tuple[int, Element], Record]:
        records = {(found.time(m.moment), found.element(m.is_edge, m.id)): Record() for m in self.members}
        for (moment, id_, label), holds in self._labels.items():
            record = records.get((found.time(moment), found.element(False, id_)))
            if record is not None and found.model[holds]:
                record.labels = tuple(sorted({*record.labels, label}))
        for (moment, is_edge, id_, key), term in self._properties.items():
            record = records.get((found.time(moment), found.element(is_edge, id_)))
            if record is not None and (value := found.value(term)) is not None:
                record.props[key] = value
        return records

    def _fill_in_edge(self, found: Candidate, member: Member, record: Record, other_label: str) -> None:
        label, *ends = self._edge_facts[member]
        named = (name for name, number in self._edge_labels.items() if number == found.model[label])
        record.labels = (next(named, other_label),)
        record.ends = tuple(found.element(False, end) for end in ends)

    def _has_label(self, moment: str, id_: str, label: str) -> str:
        holds = self._solver.call(("label", label), "Int Real", (moment, id_), "Bool")
        return self._labels.setdefault((moment, id_, label), holds)

    def _edge_label(self, name: str) -> int:
        return self._edge_labels.setdefault(name, len(self._edge_labels) + 1)

    def _facts_of_edge(self, moment: str, id_: str) -> tuple[str, str, str]:
        label, source, target = (
            self._solver.call(("edge", fact), "Int Real", (moment, id_), sort)
            for fact, sort in (("label", "Int"), ("source", "Real"), ("target", "Real"))
        )
        return label, source, target

    def _joins(self, edge: EdgePattern, moment: str, ids: Mapping[str, str]) -> str:
        label, source, target = self._facts_of_edge(moment, ids[edge.name])
        ends = [(edge.source, edge.target)] + ([] if edge.directed else [(edge.target, edge.source)])
        joins = any_of(f"(and (= {source} {ids[one]}) (= {target} {ids[other]}))" for one, other in ends)
        numbers = [self._edge_label(name) for name in edge.labels]
        return f"(and {joins} {any_of(f'(= {label} {n})' for n in numbers)})" if numbers else joins


def unused_label(used: set[str]) -> str:
    return next(label for n in count() if (label := f"OTHER{n or ''}") not in used)
