"""The routing kernel, as Python drives it."""

from collections.abc import Iterator

import numpy as np

from monitor.plans.estimates import edge_accepts, node_accepts
from monitor.sharding.layout import METADATA_KEYS, Layout
from monitor.sharding.route_kernel import Routes, Ways, route_changes
from monitor.sharding.shares import Lane
from snapshots.events.batch import EventBatch
from snapshots.graph.graph import Graph


class Router:
    def __init__(self, layout: Layout, graph: Graph) -> None:
        self._graph, self._edge_lanes = graph, layout.edge_lanes
        self._roles = {role: graph.name(label) for role, label in layout.roles.items()}
        self._routes = routes = Routes(
            labels_key=graph.name(METADATA_KEYS["labels"]), keys_key=graph.name(METADATA_KEYS["keys"])
        )
        routes.outputs.resize(layout.workers)
        routes.is_reached.resize(layout.workers)
        for ways, keys in ((routes.nodes, layout.node_keys), (routes.edges, layout.edge_keys)):
            ways.keys.assign(map(graph.name, sorted(keys)))
            ways.starts.resize(2)  # An absent element goes nowhere.
        self._firsts: dict[Lane, int] = {}
        workers: list[int] = []
        for lane in dict.fromkeys(
            [role.lane for role in self._roles] + [each.lane for each in self._edge_lanes]
        ):
            self._firsts[lane] = len(workers)
            workers += np.ravel(lane.workers).tolist()
        routes.workers.assign(workers)

    def route(self) -> Iterator[tuple[int, EventBatch]]:
        """For each worker that they concern, the graph's uncommitted changes."""
        self._learn_labels()
        route_changes(self._routes, self._graph.data)
        for worker, events in enumerate(self._routes.outputs):
            if len(events.op):
                yield worker, EventBatch.copy_of(events)
            events.release()

    def _learn_labels(self) -> None:
        nodes, edges = self._routes.nodes, self._routes.edges
        for labels in self._graph.label_sets()[len(nodes.starts) - 1 :]:
            for role, label in self._roles.items():
                if node_accepts(role.node, labels):
                    self._add(nodes, role.lane, role=label)
            nodes.starts.append(len(nodes.lanes))
        for name in self._graph.names()[len(edges.starts) - 1 :]:
            for each in self._edge_lanes:
                if edge_accepts(each.edge, name):
                    self._add(edges, each.lane, is_for_loops=each.is_for_loops)
            edges.starts.append(len(edges.lanes))

    def _add(self, ways: Ways, lane: Lane, **fields: int) -> None:
        ways.lanes.add(
            source_span=lane.source.span,
            source_share=lane.source.share,
            target_span=lane.target.span,
            target_share=lane.target.share,
            copies=lane.copies,
            first=self._firsts[lane],
            **fields,
        )
