"""What an element's past holds, found by going back through the graphs."""

from tests.reference.kinds import identity


def updated(element, graph):
    return graph.graph["written"][element]


def previous(element, key, graph):
    values = (one.graph[element.kind][element.id].get(key) for one in _lifetime(element, graph))
    present = identity(next(values))
    return next((value for value in values if identity(value) != present), None)


def samples(element, graph, after):
    """The graphs later than that time in which the element appeared, woke or was written."""
    for one in _lifetime(element, graph):
        if one.graph["ts"] <= after:
            return
        if updated(element, one) == one.graph["ts"] or not _has(one.graph["before"], element):
            yield one


def _lifetime(element, graph):
    """Backwards, until a graph lacks the element."""
    while _has(graph, element):
        yield graph
        graph = graph.graph["before"]


def _has(graph, element):
    return graph is not None and element.id in graph.graph[element.kind]
