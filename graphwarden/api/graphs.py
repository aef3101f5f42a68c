"""Checking a networkx graph."""

import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date
from itertools import chain, islice
from typing import Any, NamedTuple

from networkx import Graph

from graphwarden.api.events import time_of
from graphwarden.api.functions import functions_of, properties_read, reads_all_keys, reads_clock
from graphwarden.api.rules import rule_set
from graphwarden.api.suspensions import RuleSuspendedError, reasons_of
from graphwarden.api.values import plain
from ingest.decoding.objects import EventError, event_of
from monitor.engine.check import check
from monitor.engine.violation import Violation
from monitor.language.model import EdgePattern, Expression, History, Pattern, Rule, Subpattern, walk_rule
from monitor.language.rewriting import rewrite, rewrite_inside, rewrite_rule
from snapshots.errors import GraphwardenError
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event

_BATCH_SIZE = 32768
_NO_LABEL = "EDGE"


class _Keys(NamedTuple):
    read: set[str]
    lists_all: bool  # Whether a rule calls `keys`.


def check_graph(
    rules: Iterable[Rule],
    graph: "Graph[Any]",
    *,
    node_labels: str | None = None,
    edge_label: str = "label",
    at: int | str | date | None = None,
) -> list[Violation]:
    """The violations in a `Graph`, `DiGraph`, `MultiGraph` or `MultiDiGraph`, all put at the time `at`, or 0.

    `node_labels` names the attribute with a node's label or labels (default: `labels`, or else `label`), and
    `edge_label` that with an edge's. Attributes are properties. In an undirected graph, arrows are ignored.
    """
    if not isinstance(graph, Graph):
        raise TypeError(f"graph must be a networkx graph, not {type(graph).__name__}")
    listed = rule_set(rules)
    for rule in listed:
        if rule.grace or (rule.across and rule.across.shortest):
            warnings.warn(f"rule {rule.name} needs time to pass, so one graph never breaks it", stacklevel=2)
        if at is None and reads_clock([rule]):
            warnings.warn(f"rule {rule.name} reads now(), which is 0 unless `at` is given", stacklevel=2)
        if any(isinstance(part, History) for part in walk_rule(rule)):
            warnings.warn(f"rule {rule.name} reads past values, and one graph has none", stacklevel=2)
    if not graph.is_directed():
        listed = [_without_arrows(rule) for rule in listed]
    keys = _Keys(properties_read(listed), reads_all_keys(listed))
    ts = 0 if at is None else time_of(at)
    events = chain(_node_events(graph, node_labels, keys, ts), _edge_events(graph, edge_label, keys, ts))
    batches = map(EventBatch.of, iter(lambda: list(islice(events, _BATCH_SIZE)), []))
    findings = check(listed, batches, ts, functions=functions_of(listed))
    if findings.suspensions:
        raise RuleSuspendedError(reasons_of(findings.suspensions), findings.violations)
    return findings.violations


def _node_events(graph: "Graph[Any]", labels_key: str | None, keys: _Keys, ts: int) -> Iterator[Event]:
    owners: dict[str, Hashable] = {}
    for node, attributes in graph.nodes(data=True):
        labels = attributes.get(labels_key or ("labels" if "labels" in attributes else "label"))
        fields = {"ts": ts, "id": str(node), "labels": [labels] if isinstance(labels, str) else labels}
        yield _put("node", node, fields, attributes, keys, owners)


def _edge_events(graph: "Graph[Any]", label_key: str, keys: _Keys, ts: int) -> Iterator[Event]:
    owners: dict[str, Hashable] = {}
    # An edge may name its end as 1.0 or np.int64(1), where the graph has the node 1.
    node_ids = {node: str(node) for node in graph}
    options = {"data": True, "keys": True} if graph.is_multigraph() else {"data": True}
    edges: Any = graph.edges
    for source, target, *key, attributes in edges(**options):
        label, edge_id = attributes.get(label_key), attributes.get("id")
        label = _NO_LABEL if label is None else label
        if edge_id is None:
            edge_id = "#".join([f"{node_ids[source]}-[{label}]->{node_ids[target]}", *map(str, key)])
        ends = {"from": node_ids[source], "to": node_ids[target]}
        fields = {"ts": ts, "id": str(edge_id), "label": label, **ends}
        yield _put("edge", (source, target, *key), fields, attributes, keys, owners)


def _put(
    kind: str,
    element: Hashable,
    fields: dict[str, Any],
    attributes: Mapping[str, Any],
    keys: _Keys,
    owners: dict[str, Hashable],
) -> Event:
    if (owner := owners.setdefault(fields["id"], element)) is not element:
        raise GraphwardenError(f"the {kind}s {owner!r} and {element!r} would share the id {fields['id']!r}")
    # Only what a rule reads is converted, so other attributes may hold any object.
    present = (key for key, value in attributes.items() if isinstance(key, str) and value is not None)
    props = {key: attributes[key] for key in keys.read if key in attributes}
    props = (dict.fromkeys(present, True) if keys.lists_all else {}) | props
    try:
        return event_of(plain({"op": "put", "type": kind, "props": props, **fields}), 0)
    except EventError as error:
        raise GraphwardenError(f"{kind} {element!r}: {error}") from None


def _without_arrows(rule: Rule) -> Rule:
    def undirected(pattern: Pattern) -> Pattern:
        return replace(pattern, edges=tuple(map(undirected_edge, pattern.edges)))

    def undirected_edge(edge: EdgePattern) -> EdgePattern:
        if (repetition := edge.repetition) is None:
            return replace(edge, directed=False)
        return replace(edge, repetition=replace(repetition, step=undirected(repetition.step)))

    def inside(part: Expression) -> Expression | None:
        if not isinstance(part, Subpattern):
            return None
        return rewrite_inside(
            replace(part, pattern=undirected(part.pattern)), lambda each: rewrite(each, inside)
        )

    return rewrite_rule(replace(rule, pattern=undirected(rule.pattern)), inside)
