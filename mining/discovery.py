"""Mines rules of one kind, or of all, within a budget."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from mining.budget import Budget
from mining.gfd.miner import mine_gfds
from mining.ggd.miner import mine_ggds
from mining.learning import Learnt, learn
from mining.model import MOST_RULES, Discovery, Entry, Kind, MinedRule, Scope, Settings
from mining.output.interest import interest_of
from mining.output.sentences import reworded
from mining.output.short_list import by_label, merged
from mining.patterns.tables import GraphTables
from mining.scoring import Trial
from mining.source import Source, batches_of, graph_of
from mining.tgfd.miner import mine_tgfds
from snapshots.events.batch import EventBatch
from snapshots.graph.graph import Graph

_SHARE_FOR_EVENTS = 4  # Of the memory limit, one part in so many.
_EDGES_AMONG_ALL: dict[Kind, int] = {"ggd": 1, "tgfd": 0}  # Larger ones seldom reach the one short list.


def mine(
    kind: Scope,
    source: Source,
    settings: Settings | None = None,
    new_budget: Callable[[Settings], Budget] = Budget,
) -> Discovery:
    """`source` is event batches in order of time, or a committed graph that nothing changes.

    A graph gives no rule on changes. The budget starts once the source is read.
    """
    settings = settings or Settings()
    if kind == "tgfd":
        history = list(batches_of(source))
        return _finished(mine_tgfds(history, settings, new_budget(settings)), None, history, settings)
    if kind == "ggd":
        graph = graph_of(source)
        return _finished(mine_ggds(graph, settings, new_budget(settings)), graph, [], settings)
    graph, kept = _graph_and_history(source, settings.memory // _SHARE_FOR_EVENTS)
    discovery = _mine_together(kind, graph, kept or [], settings, new_budget(settings))
    if kept is None:
        gap = "The events do not fit the memory budget beside the graph, so no rule on changes was sought."
        return replace(discovery, gaps=(*discovery.gaps, gap))
    return discovery


def _graph_and_history(source: Source, most_bytes: int) -> tuple[Graph, list[EventBatch] | None]:
    """No history if it is too large, and an empty one if all is of one time."""
    if isinstance(source, Graph):
        return source, []
    kept: list[EventBatch] = []
    size, times = 0, set[int]()

    def keeping(batches: Iterable[EventBatch]) -> Iterator[EventBatch]:
        nonlocal size
        for batch in filter(len, batches):
            size += sum(column.nbytes for column in vars(batch).values())
            times.update((int(batch.ts[0]), int(batch.ts[-1])))
            kept.append(batch) if size <= most_bytes else kept.clear()
            yield batch

    graph = graph_of(keeping(source))
    return graph, [] if len(times) < 2 else kept or None


def _mine_together(
    kind: Scope, graph: Graph, history: Sequence[EventBatch], settings: Settings, budget: Budget
) -> Discovery:
    tables = GraphTables(graph, settings.support)
    learnt = budget.once("learnt", partial(learn, tables, history, settings, budget))
    discovery = mine_gfds(tables, settings, budget)
    searched = list(discovery.rules)
    if kind == "all":
        searched += mine_ggds(graph, _among_all("ggd", settings), budget).rules
        searched += mine_tgfds(history, _among_all("tgfd", settings), budget).rules if history else []
        discovery = Discovery([], is_by_label=not settings.keep_all)
    searched = [each for each in searched if not settings.guarantees.cover(each.rule)]
    rules = _chosen(kind, learnt, searched, settings)
    return _finished(replace(discovery, rules=rules, gaps=budget.gaps()), graph, history, settings)


def _among_all(kind: Kind, settings: Settings) -> Settings:
    if settings.max_edges is None and settings.max_nodes is None:
        settings = replace(settings, max_edges=_EDGES_AMONG_ALL[kind])
    return replace(settings, max_premises=1) if settings.max_premises is None else settings


def _chosen(
    kind: Scope, learnt: Learnt, searched: Sequence[MinedRule], settings: Settings
) -> list[MinedRule]:
    if settings.keep_all:
        return [*(each.mined for each in learnt.entries), *searched]
    entries = [
        Entry(
            replace(each, rule=reworded(each.rule)), interest_of(each, learnt), each.rule.name.split("_")[-2]
        )
        for each in searched
    ]
    ranked = merged(learnt.entries, entries)
    return by_label(ranked) if kind == "all" else [each.mined for each in ranked[: 2 * MOST_RULES]]


def _finished(
    discovery: Discovery, graph: Graph | None, history: Sequence[EventBatch], settings: Settings
) -> Discovery:
    """Without what is guaranteed, and with a tolerance and an example for what is broken."""
    rules = [each for each in discovery.rules if not settings.guarantees.cover(each.rule)]
    broken = [each.rule for each in rules if each.score.broken and not each.rule.tolerance]
    if broken and not settings.keep_all:
        followed = [rule for rule in broken if rule.needs_history]
        source = history if followed or graph is None else graph
        with Trial(source, followed, threads=settings.workers) as trial:
            rules = [each if each.rule.tolerance else trial.fitted(each) for each in rules]
    return replace(discovery, rules=rules)
