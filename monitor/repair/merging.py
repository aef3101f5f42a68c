"""Makes one node of two that a rule says are the same: the chase's step for `x = x'`."""

from collections.abc import Iterable

from monitor.expressions.values import Element, are_equal
from monitor.reasoning.concrete.graph import PlainGraph, Record
from monitor.repair.draft import Cause, Draft
from monitor.repair.model import Cell


def survivor(nodes: Iterable[Element], draft: Draft) -> Element:
    """One of the user's own before a generated one, then the one with most edges, then the first by id."""
    return min(nodes, key=lambda node: (node in draft.made, -len(draft.graph.edges_at(node)), node))


def merge(kept: Element, gone: Element, draft: Draft, cause: Cause) -> None:
    """`kept` gets the other's edges and labels, and the properties that it lacks."""
    graph, reason = draft.graph, f"`{gone.id}` is merged into `{kept.id}`"
    ours, theirs, dropped = graph.records[kept], graph.records[gone], []
    for key, value in theirs.props.items():
        cell = Cell(kept, key)
        if draft.vote(Cell(gone, key)) is None or are_equal(draft.value(cell), value):
            continue
        if draft.value(cell) is None and cell not in draft.settled:
            draft.assign(cell, value, cause, reason)
        else:
            dropped.append(key)
    if labels := [label for label in theirs.labels if label not in ours.labels]:
        draft.add_labels(kept, labels, cause, reason)
    bare = _bare_edges(graph, kept)
    for edge in list(graph.edges_at(gone)):
        record = graph.records[edge]
        ends = tuple(kept if end == gone else end for end in record.ends)
        if not record.props and {*record.ends} == {kept, gone}:
            draft.delete(edge, cause, f"{reason}, and this edge joined the two")
        elif not record.props and (record.labels, ends) in bare:
            draft.delete(edge, cause, f"{reason}, which has such an edge")
        else:
            draft.move(edge, Record(record.labels, dict(record.props), ends), cause, reason)
    draft.touched[kept].append(cause)
    draft.delete(gone, cause, reason + (f", which keeps its own {', '.join(dropped)}" if dropped else ""))


def _bare_edges(graph: PlainGraph, node: Element) -> set[tuple[tuple[str, ...], tuple[Element, ...]]]:
    records = (graph.records[edge] for edge in graph.edges_at(node))
    return {(record.labels, record.ends) for record in records if not record.props}
