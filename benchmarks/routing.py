"""How the real router divides the last Twitch graph among workers, and how fast one dispatcher deals.

But for that time, the figures are the same on every machine.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from benchmarks.measuring import Amount, Figure, Setting, expect, seconds_of
from ingest.files.log import SortedLog
from monitor.engine.engine import Engine
from monitor.language.model import Constant, Rule
from monitor.rules import load_rules
from monitor.sharding.dispatcher import Dispatcher
from monitor.sharding.layout import Layout
from monitor.sharding.local import MemoryListState
from monitor.sharding.messages import Message, Outbox, Progress, Step, Task, worker_of
from monitor.sharding.router import Router
from monitor.sharding.search_stage import SearchStage
from monitor.sharding.stage import passes
from snapshots.events.batch import EventBatch, Int64s
from snapshots.events.event import Op
from snapshots.graph.graph import Graph
from snapshots.store.segments import encode_segment

WORKERS = (4, 16, 64, 256)
BATCH_SIZE = 50_000


@dataclass(frozen=True)
class Shares:
    """By worker."""

    nodes: Int64s
    edges: Int64s
    matches: Int64s


def run(setting: Setting, worker_counts: Sequence[int] = WORKERS) -> Iterator[Figure | Amount]:
    rules = load_rules(setting.data_file("twitch/shapes.rules"))
    with SortedLog.read([str(setting.data_file("twitch/events.jsonl.gz"))]) as log:
        batches = list(log.batches(BATCH_SIZE))
    batches = batches[: setting.scaled(len(batches))]
    graph = _last_graph(batches)
    # Shares follow from the pattern alone. Like this every match is a row, and a narrow one.
    counting = [replace(rule, variables=(), where=None, require=Constant(False)) for rule in rules]
    alone = {
        rule.name: {count: _searched(rule, count, graph) for count in (1, *worker_counts)}
        for rule in counting
    }
    together = {
        count: replace(
            _held(Layout(counting, count), graph),
            matches=np.sum([each[count].matches for each in alone.values()], axis=0),
        )
        for count in (1, *worker_counts)
    }
    for name, by_count in (alone | {"all together": together}).items():
        yield from _figures(name, by_count, together[1])
    yield _dispatching(setting, rules, batches)


def _last_graph(batches: Sequence[EventBatch]) -> list[EventBatch]:
    graph = Graph()
    for batch in batches:
        graph.apply(batch)
        graph.commit()
    return [events for batch in graph.export(0) for events in passes(batch)]


def _routed(layout: Layout, puts: Sequence[EventBatch]) -> Iterator[tuple[int, EventBatch]]:
    graph = Graph()
    router = Router(layout, graph)
    for batch in puts:
        graph.apply(batch)
        yield from router.route()
        graph.commit()


def _held(layout: Layout, puts: Sequence[EventBatch]) -> Shares:
    nodes, edges, matches = np.zeros((3, layout.workers), np.int64)
    for worker, events in _routed(layout, puts):
        nodes[worker] += np.count_nonzero(events.op == Op.PUT_NODE)
        edges[worker] += np.count_nonzero(events.op == Op.PUT_EDGE)
    return Shares(nodes, edges, matches)


def _searched(rule: Rule, workers: int, puts: Sequence[EventBatch]) -> Shares:
    """The workers take turns, so that only one's graph is in memory."""
    layout, step = Layout([rule], workers), Step(0, Task.FOLLOW, 0, False)
    outboxes = [Outbox(step, sender, workers) for sender in range(workers)]
    early = outboxes[0].post((worker, encode_segment(events)) for worker, events in _routed(layout, puts))
    mail: dict[int, list[Message]] = defaultdict(list)
    for bucket, payload in chain(early, *(outbox.close(Progress()) for outbox in outboxes)):
        mail[worker_of(bucket, workers)].append((bucket, payload))
    nodes, edges, matches = np.zeros((3, workers), np.int64)
    for worker in range(workers):
        stage = SearchStage(layout, worker, most_rows=0)
        for bucket, payload in mail.pop(worker):
            list(stage.receive(bucket, payload, None))
        nodes[worker], edges[worker] = stage.graph.data.node_count, stage.graph.data.edge_count
        matches[worker] = stage.rows_added()[rule.name]
    return Shares(nodes, edges, matches)


def _figures(name: str, by_count: dict[int, Shares], whole: Shares) -> Iterator[Amount]:
    """The target is the share at the count before."""
    before, matches = 1.0, by_count[1].matches[0]
    for workers, shares in list(by_count.items())[1:]:
        expect(f"matches of {name} on {workers} workers", shares.matches.sum(), matches)
        edges, nodes = shares.edges / whole.edges[0], shares.nodes / whole.nodes[0]
        what = (
            f"{name}, {workers} workers: {edges.sum():.1f} copies of an edge; "
            f"the busiest has {edges.max():.1%} of the edges, {nodes.max():.1%} of the nodes, "
            f"{shares.matches.max() / max(matches, 1):.1%} of the matches"
        )
        yield Amount(what, 100 * edges.max(), "% of edges", 100 * before)
        before = edges.max()


def _dispatching(setting: Setting, rules: Sequence[Rule], batches: Sequence[EventBatch]) -> Figure:
    layout = Layout(rules, 16)

    def dispatch() -> None:
        dispatcher, state = Dispatcher(layout), MemoryListState()
        for batch in batches:
            list(dispatcher.feed(batch, state))

    def judge() -> None:
        with Engine(rules, threads=1) as engine:
            for batch in batches:
                engine.feed(batch)

    own, single = (setting.best(partial(seconds_of, work)) for work in (dispatch, judge))
    what = f"Dealing {sum(map(len, batches)):,} events to 16 workers, with the journal"
    return Figure(what, own, "the engine, on one thread", single)
