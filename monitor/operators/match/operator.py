"""The leaves of a plan: the matches of a connected pattern, as the graph changes.

The scheduler does not run them. A `ChangeMatcher` searches a whole batch ahead of it, and gives each row
the time of the change that caused it.
"""

from collections.abc import Iterator

from monitor.language.model import Metadata, Pattern, Property
from monitor.language.printer import pattern_text
from monitor.operators.interface import Operator, StepNumber
from monitor.plans.estimates import Estimates
from monitor.plans.nodes import Search
from monitor.plans.order import NODES_FOR_FULL_INDEX, NODES_FOR_LOCAL_INDEX, binding_order, choose_root
from monitor.plans.pattern_graphs import among, names_of
from monitor.plans.terms import conditions_text, reads, variables_of
from snapshots.plurals import counted

_LARGE = 10**7  # From here on, a number of rows deserves advice.


class MatchOperator(Operator[Search]):
    node_type = Search

    @classmethod
    def explain(cls, node: Search, number: StepNumber, estimates: Estimates) -> Iterator[str]:
        pattern, sizes = node.pattern, estimates.sizes(node.pattern)
        matches = estimates.matches(pattern)
        yield f"Search for {pattern_text(pattern)}: about {counted(matches, 'match')} before conditions."
        absent = [":".join(map("|".join, each.labels)) for each in pattern.nodes if not sizes[each.name]]
        absent += ["|".join(edge.labels) for edge in pattern.edges if not sizes[edge.name]]
        for labels in dict.fromkeys(filter(None, absent)):
            yield f"Nothing in the graph has :{labels}. Check its spelling."
        yield from _full_check(node, estimates)
        read = [each for part in node.conditions + node.columns for each in reads(part)]
        keys = sorted({each.key for each in read if isinstance(each, Property)})
        keys += sorted(
            {
                "when it was updated" if each.part == "updated" else f"which {each.part} it has"
                for each in read
                if isinstance(each, Metadata) and each.part != "type"
            }
        )
        yield "A change is searched from its own element. " + (
            f"The properties that matter: {', '.join(keys)}." if keys else "No property matters."
        )
        if matches >= _LARGE:
            yield "That is many matches: add labels, or a condition on a node that is bound early."


def _full_check(search: Search, estimates: Estimates) -> Iterator[str]:
    pattern, sizes = search.pattern, estimates.sizes(search.pattern)
    order, waiting = binding_order(search, [choose_root(search, sizes)], sizes), list(search.conditions)
    for count, name in enumerate(order, 1):
        bound = among(pattern, order[:count])
        ready = [part for part in waiting if variables_of(part) <= names_of(bound)]
        waiting = [part for part in waiting if part not in ready]
        kept = f"; keep those where {conditions_text(ready)}" if ready else ""
        node = pattern_text(among(Pattern(pattern.nodes), [name]))
        if count == 1:
            yield f"A full check starts at {node}, {counted(sizes[name], 'node')}{kept}."
        else:
            yield f"Then {node}, about {counted(estimates.matches(bound), 'partial match')}{kept}."
    if len(order) > NODES_FOR_FULL_INDEX:
        searches = "a full check or a change" if len(order) > NODES_FOR_LOCAL_INDEX else "a full check"
        yield f"If {searches} tries many candidates, a path index prunes them."
