"""What miners read: a graph, or the events that make one."""

from collections.abc import Iterable, Iterator

from snapshots.events.batch import EventBatch
from snapshots.graph.graph import Graph

Source = Graph | Iterable[EventBatch]

_EVENTS_IN_A_STEP = 2**14


def graph_of(source: Source) -> Graph:
    if isinstance(source, Graph):
        return source
    graph = Graph()
    for step in in_steps(source):
        graph.apply(step)
        graph.commit()
    return graph


def batches_of(source: Source) -> Iterable[EventBatch]:
    return source.export(0) if isinstance(source, Graph) else source


def in_steps(batches: Iterable[EventBatch]) -> Iterator[EventBatch]:
    """Few enough at a time that their versions stay in the processor's caches."""
    for batch in batches:
        for start in range(0, len(batch), _EVENTS_IN_A_STEP):
            yield batch.slice(start, start + _EVENTS_IN_A_STEP)
