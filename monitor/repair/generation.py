"""Gives a subpattern one more match, from what exists as far as possible."""

from collections.abc import Iterator
from typing import Any

from monitor.expressions.values import Element
from monitor.language.model import (
    Call,
    EdgePattern,
    Expression,
    NodePattern,
    Operation,
    Property,
    Subpattern,
    Variable,
    variables_in,
    walk,
)
from monitor.language.printer import expression_text
from monitor.reasoning.concrete.embeddings import edges_from, has_labels
from monitor.reasoning.concrete.evaluation import Evaluator, Match
from monitor.reasoning.concrete.graph import PlainGraph, Record
from monitor.reasoning.normal_form import inner_shape
from monitor.repair.draft import PLACEHOLDER, Cause, Draft
from monitor.repair.model import CannotFixError
from monitor.repair.placeholders import PlaceholderSolver


class Generation:
    """A node is reused if an edge of the subpattern leads to it, or the subpattern names one of its values.

    Any other node is left alone, even if it has the labels.
    """

    def __init__(self, subpattern: Subpattern, match: Match, draft: Draft, evaluator: Evaluator) -> None:
        self._subpattern, self._draft, self._evaluator = subpattern, draft, evaluator
        self._shape, self._outer = inner_shape(subpattern, match.repeatable), match
        self._bound = dict(match.binding)  # The elements that exist.
        self._own = [element.name for element in subpattern.pattern.elements]

    def apply(self, solver: PlaceholderSolver, cause: Cause, generation: int) -> None:
        existing = [found.binding for found in self._evaluator.inner_matches(self._subpattern, self._outer)]
        # Another match must differ from those that there are, so it shares none of their own elements.
        self._reuse({found[name] for found in existing for name in self._own if name not in self._bound})
        records, invented = self._new_records(solver)
        lacking = self._lacking_labels()
        self._check_would_match(records, lacking)
        if not records and not lacking:
            raise CannotFixError(f"{expression_text(self._subpattern)} has no element to add")
        reason = f"{expression_text(self._subpattern)} has {'too few matches' if existing else 'no match'}"
        for node, labels in lacking.items():
            self._draft.add_labels(node, labels, cause, reason)
        for element in (element for element in self._shape.pattern.elements if element.name in records):
            record = records[element.name]
            record.ends = _ends(element, self._bound)
            self._bound[element.name] = self._draft.make(
                record, generation, invented[element.name], cause, reason
            )

    def _reuse(self, used: set[Element]) -> None:
        def bind_first(name: str, candidates: Iterator[Element]) -> bool:
            in_use = {self._bound[own] for own in self._own if own in self._bound}
            for found in candidates:
                is_free = found not in used and (self._shape.repeatable or found not in in_use)
                if is_free and self._allows(name, found):
                    self._bound[name] = found
                    return True
            return False

        nodes = self._shape.pattern.nodes
        while any(
            bind_first(node.name, self._candidates(node)) for node in nodes if node.name not in self._bound
        ):
            pass
        for edge in self._shape.pattern.edges:
            if edge.name not in self._bound and {edge.source, edge.target} <= self._bound.keys():
                source, target = _ends(edge, self._bound)
                between = edges_from(self._draft.graph, edge, edge.source, source, target)
                bind_first(edge.name, (found for found, _ in between))

    def _candidates(self, node: NodePattern) -> Iterator[Element]:
        """Those with the most fitting edges first. It refuses to choose among nodes with only the value."""
        graph, ties = self._draft.graph, dict[Element, int]()
        for edge in self._shape.pattern.edges:
            for near, far in ((edge.source, edge.target), (edge.target, edge.source)):
                if far == node.name and near in self._bound:
                    for end in {end for _, end in edges_from(graph, edge, near, self._bound[near])}:
                        ties[end] = ties.get(end, 0) + 1
        named = {
            found
            for key, value in self._determined(node.name).items()
            for found in self._draft.nodes_with(key, value)
            if has_labels(graph, found, node) and self._allows(node.name, found)
        }
        named |= {Element(False, id_) for id_ in self._named_ids(node.name)}
        yield from (
            end for end in sorted(ties, key=lambda end: (-ties[end], end)) if has_labels(graph, end, node)
        )
        if len(named) > 1:
            raise CannotFixError(
                f"{len(named):,} nodes fit {expression_text(self._subpattern)}, and none is tied to it"
            )
        yield from (found for found in named if has_labels(graph, found, node))

    def _allows(self, name: str, element: Element) -> bool:
        bound = {**self._bound, name: element}
        testable = (
            c for c in self._shape.conditions if name in (read := {*variables_in(c)}) and read <= bound.keys()
        )
        return self._evaluator.holds(testable, self._outer._replace(binding=bound))

    def _equations(self) -> Iterator[tuple[Expression, Expression, Any]]:
        """Each thing that a condition equates with something known, what that is, and its value."""
        for condition in self._shape.conditions:
            if isinstance(condition, Operation) and condition.operator == "=":
                for left, right in (condition.operands, condition.operands[::-1]):
                    if {*variables_in(right)} <= self._bound.keys() and (
                        value := self._known(right)
                    ) is not None:
                        yield left, right, value

    def _determined(self, name: str) -> dict[str, Any]:
        return {
            left.key: value
            for left, _, value in self._equations()
            if isinstance(left, Property) and left.variable == name and not isinstance(value, Element)
        }

    def _named_ids(self, name: str) -> list[str]:
        own_id = Call("id", (Variable(name),))
        return [value for left, _, value in self._equations() if left == own_id and isinstance(value, str)]

    def _known(self, expression: Expression) -> Any:
        return self._evaluator.value(expression, self._outer._replace(binding=self._bound))

    def _new_records(self, solver: PlaceholderSolver) -> tuple[dict[str, Record], dict[str, list[str]]]:
        """By variable, the elements to make, and what is invented of each."""
        records, invented = {}, dict[str, list[str]]()
        for element in (
            element for element in self._shape.pattern.elements if element.name not in self._bound
        ):
            if isinstance(element, EdgePattern):
                labels, guessed = element.labels[:1] or (PLACEHOLDER,), ["label"] * (len(element.labels) != 1)
            else:
                labels = tuple(dict.fromkeys(group[0] for group in element.labels))
                guessed = ["labels"] * any(len(group) > 1 for group in element.labels)
            records[element.name], invented[element.name] = (
                Record(labels, self._determined(element.name)),
                guessed,
            )
        for left, right, _ in self._equations():
            is_made_up = self._draft.reads_invented(right, self._bound)
            if is_made_up and isinstance(left, Property) and left.variable in records:
                invented[left.variable].append(f"props.{left.key}")
        reads = (part for c in self._shape.conditions for part in walk(c) if isinstance(part, Property))
        unknowns = [
            *dict.fromkeys(
                r for r in reads if r.variable in records and r.key not in records[r.variable].props
            )
        ]
        if unknowns:
            hypothetical = self._hypothetical_match(records, {})
            open_ = [c for c in self._shape.conditions if any(part in unknowns for part in walk(c))]
            for read, value in solver.values(
                open_, unknowns, lambda part: self._evaluator.value(part, hypothetical)
            ).items():
                records[read.variable].props[read.key] = value
                invented[read.variable].append(f"props.{read.key}")
        return records, invented

    def _lacking_labels(self) -> dict[Element, list[str]]:
        """Those that the subpattern asks of the rule's own nodes."""
        lacking = {}
        for node in (node for node in self._shape.pattern.nodes if node.name in self._bound):
            present = {*self._draft.graph.records[self._bound[node.name]].labels}
            if labels := [*dict.fromkeys(group[0] for group in node.labels if present.isdisjoint(group))]:
                lacking[self._bound[node.name]] = labels
        return lacking

    def _hypothetical_match(self, records: dict[str, Record], lacking: dict[Element, list[str]]) -> Match:
        """The match as it would be, in a graph of its own."""
        graph, bound = PlainGraph(), dict(self._bound)
        for element in bound.values():
            old = self._draft.graph.records[element]
            graph.add(element, Record((*old.labels, *lacking.get(element, ())), old.props, old.ends))
        for new in (element for element in self._shape.pattern.elements if element.name in records):
            bound[new.name] = Element(isinstance(new, EdgePattern), f"{PLACEHOLDER}:{len(bound)}")
            graph.add(
                bound[new.name], Record(records[new.name].labels, records[new.name].props, _ends(new, bound))
            )
        return Match(graph, bound, self._shape.repeatable)

    def _check_would_match(self, records: dict[str, Record], lacking: dict[Element, list[str]]) -> None:
        hypothetical = self._hypothetical_match(records, lacking)
        if not any(self._evaluator.matches(self._shape, hypothetical.graph, hypothetical.binding)):
            raise CannotFixError(f"no new element can give {expression_text(self._subpattern)} a match")


def _ends(element: NodePattern | EdgePattern, bound: dict[str, Element]) -> tuple[Element, ...]:
    return (bound[element.source], bound[element.target]) if isinstance(element, EdgePattern) else ()
