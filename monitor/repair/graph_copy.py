"""The engine's graph as plain objects."""

from monitor.expressions.values import Element
from monitor.reasoning.concrete.graph import PlainGraph, Record
from snapshots.events.event import Op
from snapshots.graph.graph import Graph


def plain_copy(graph: Graph) -> tuple[PlainGraph, set[Element]]:
    """The graph, and the ids that dormant edges hold: their own, and those of the nodes they wait for."""
    copy, reserved = PlainGraph(), set[Element]()
    for batch in graph.export(0):  # All nodes come before the first edge.
        for event in batch:
            if event.op == Op.PUT_NODE:
                copy.add(Element(False, event.id), Record(tuple(sorted(event.labels or ())), event.props))
                continue
            own = Element(True, event.id)
            ends = Element(False, str(event.source)), Element(False, str(event.target))
            if all(end in copy.records for end in ends):
                copy.add(own, Record((str(event.label),), event.props, ends))
            else:
                reserved.update((own, *ends))
    return copy, reserved
