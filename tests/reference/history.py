"""From a log of events, as dictionaries, to the graph at each of its times."""

import math
from itertools import groupby

import networkx as nx

from tests.reference.dates import milliseconds
from tests.reference.kinds import Element, as_item


def in_time_order(events):
    """The events with integer times, stably sorted."""
    timed, ts = [], 0
    for event in events:
        ts = event.get("ts", ts)
        ts = milliseconds(ts) if isinstance(ts, str) else ts
        timed.append({**event, "ts": ts})
    return sorted(timed, key=lambda event: event["ts"])


def graphs_of(events):
    """(t, G(t)) for each time t that has an event.

    Each graph knows its `ts`, the graph `before` it, and when each element was last `written`.
    """
    nodes, edges, written, graphs = {}, {}, {}, []
    for ts, transaction in groupby(in_time_order(events), lambda event: event["ts"]):
        for event in transaction:
            if event["op"] != "tick":
                (_apply_to_node if event["type"] == "node" else _apply_to_edge)(event, nodes, edges)
            if event["op"] in ("put", "patch"):
                written[Element(event["type"], _id_of(event))] = ts
        graph = _graph(nodes, edges)
        graph.graph.update(ts=ts, before=graphs[-1][1] if graphs else None, written=dict(written))
        graphs.append((ts, graph))
    return graphs


def _id_of(event):
    return str(event["id"]) if "id" in event else f"{event['from']}-[{event['label']}]->{event['to']}"


def _apply_to_node(event, nodes, edges):
    node = str(event["id"])
    if event["op"] == "delete":
        nodes.pop(node, None)
        if event.get("detach"):
            for edge in [edge for edge, (ends, _, _) in edges.items() if node in ends]:
                del edges[edge]
        return
    labels, props = nodes[node] if event["op"] == "patch" and node in nodes else ((), {})
    nodes[node] = event.get("labels", labels), _patched(props, event)


def _apply_to_edge(event, _nodes, edges):
    edge = _id_of(event)
    if event["op"] == "delete":
        edges.pop(edge, None)
    elif event["op"] == "patch" and edge in edges:
        ends, label, props = edges[edge]
        edges[edge] = ends, label, _patched(props, event)
    elif {"from", "label", "to"} <= event.keys():
        edges[edge] = (str(event["from"]), str(event["to"])), event["label"], _patched({}, event)


def _patched(props, event):
    return {
        key: as_item(value) if isinstance(value, list | dict) else value
        for key, value in (props | event.get("props", {})).items()
        if value is not None and not (isinstance(value, float) and not math.isfinite(value))
    }


def _graph(nodes, edges):
    """Dormant edges are left out. `graph.graph[kind][id]` holds an element's properties."""
    graph = nx.MultiDiGraph(node={}, edge={}, label={})
    for node, (labels, props) in nodes.items():
        graph.add_node(node, labels=set(labels))
        graph.graph["node"][node] = props
    for edge, ((source, target), label, props) in edges.items():
        if source in nodes and target in nodes:
            graph.add_edge(source, target, key=edge, label=label)
            graph.graph["edge"][edge] = props
            graph.graph["label"][edge] = label
    return graph
