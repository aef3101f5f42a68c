"""Which fixes may have opened a violation."""

from collections.abc import Iterable, Mapping

from monitor.expressions.values import Element
from monitor.language.model import Property, Rule, Subpattern, walk_rule
from monitor.plans.pattern_graphs import pieces_of
from monitor.reasoning.concrete.graph import PlainGraph
from monitor.reasoning.fragment import construct_in_rule
from monitor.repair.draft import Cause, Draft
from monitor.repair.model import Cell


def causes_of(rule: Rule, binding: Mapping[str, Element], draft: Draft) -> list[Cause]:
    """Those at the match itself or, failing that, all that its aggregates and walks could have seen."""
    reads = [part for part in walk_rule(rule) if isinstance(part, Property)]
    own = (Cell(binding[read.variable], read.key) for read in reads if read.variable in binding)
    if (causes := draft.causes(binding, own)) or not construct_in_rule(rule):
        return causes
    keys = {read.key for read in reads if read.variable not in binding}
    radius = _radius(rule)
    near = None if radius is None else _within(radius, binding.values(), draft.graph)
    cells = (cell for cell in draft.settled if cell.key in keys and (near is None or cell.element in near))
    changed = (element for element in draft.touched if near is None or element in near)
    return [*map(draft.settled.__getitem__, cells)] or [
        cause for element in changed for cause in draft.touched[element]
    ]


def _radius(rule: Rule) -> int | None:
    """How many edges away from a match the rule can look. None is without bound."""
    inner = [part.pattern for part in walk_rule(rule) if isinstance(part, Subpattern)]
    pieces = (piece for pattern in inner for piece in pieces_of(pattern))
    is_tied = all(any(element.name in rule.variables for element in piece.elements) for piece in pieces)
    patterns = [rule.pattern, *dict.fromkeys(inner)]
    if not is_tied or any(pattern.walks for pattern in patterns):
        return None
    return max(len(pattern.edges) for pattern in patterns)


def _within(radius: int, elements: Iterable[Element], graph: PlainGraph) -> set[Element]:
    near = {found for e in elements if e in graph.records for found in (e, *graph.records[e].ends)}
    for _ in range(radius):
        edges = {edge for node in near for edge in graph.edges_at(node)}
        near |= edges | {end for edge in edges for end in graph.records[edge].ends}
    return near
