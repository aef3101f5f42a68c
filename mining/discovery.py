"""Mines rules of one kind, or of all, within a budget."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from mining.budget import Budget
from mining.gfd.miner import mine_gfds
from mining.ggd.miner import mine_ggds
from mining.learning import Learnt, learn
from mining.model import MOST_RULES, Discovery, Kind, MinedRule, Scope, Settings
from mining.output.interest import interest_of
from mining.output.sentences import reworded
from mining.output.short_list import Entry, by_label, merged
from mining.patterns.tables import GraphTables
from mining.proposal import Proposal
from mining.scoring import ScoringError, Trial, is_stepwise
from mining.source import Source, batches_of, graph_of
from mining.tgfd.miner import mine_tgfds
from snapshots.events.batch import EventBatch
from snapshots.graph.graph import Graph

_MOST_TRIED = 5 * MOST_RULES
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
    searched = [each for each in searched if not settings.guarantees.cover(each.rule)]
    best = sorted(learnt.proposals, key=lambda each: (-each.interest, [*each.about], each.topic))
    proposed = {each.rule(): each for each in best[: None if settings.keep_all else _MOST_TRIED]}
    proposed = {rule: each for rule, each in proposed.items() if not settings.guarantees.cover(rule)}
    followed = [rule for rule in proposed if is_stepwise(rule)]
    followed += [each.rule for each in searched if each.rule.needs_history and each.score.broken]
    with Trial(history if followed else graph, followed, threads=budget.workers) as trial:
        confirmed = []
        for rule, proposal in proposed.items():
            try:
                mined = MinedRule(rule, trial.score(rule))
            except ScoringError:
                budget.skip(f"the rule {rule.name}")
                continue
            if _is_confirmed(proposal, mined, settings):
                confirmed.append(Entry(mined, proposal.interest, proposal.topic))
        rules = _chosen(kind, confirmed, searched, learnt, settings)
        rules = rules if settings.keep_all else [*map(trial.fitted, rules)]
    if kind == "all":
        return Discovery(rules, budget.gaps(), is_by_label=True)
    return replace(discovery, rules=rules, gaps=budget.gaps())


def _among_all(kind: Kind, settings: Settings) -> Settings:
    if settings.max_edges is None and settings.max_nodes is None:
        settings = replace(settings, max_edges=_EDGES_AMONG_ALL[kind])
    return replace(settings, max_premises=1) if settings.max_premises is None else settings


def _is_confirmed(proposal: Proposal, mined: MinedRule, settings: Settings) -> bool:
    score = mined.score
    if proposal.most_broken is not None and score.broken > proposal.most_broken:
        return False
    if proposal.is_weak and settings.admits_weak:
        return score.scope >= settings.support
    return score.support >= settings.support and score.broken <= settings.allowed_misses(score.scope)


def _chosen(
    kind: Scope, confirmed: Sequence[Entry], searched: Sequence[MinedRule], learnt: Learnt, settings: Settings
) -> list[MinedRule]:
    if settings.keep_all:
        return [*(each.mined for each in confirmed), *searched]
    searched = [replace(each, rule=reworded(each.rule)) for each in searched]
    entries = [Entry(each, interest_of(each, learnt), each.rule.name.rsplit("_", 2)[-2]) for each in searched]
    ranked = merged(confirmed, entries)
    return by_label(ranked) if kind == "all" else [each.mined for each in ranked[: 2 * MOST_RULES]]


def _finished(
    discovery: Discovery, graph: Graph | None, history: Sequence[EventBatch], settings: Settings
) -> Discovery:
    """Without what is guaranteed, and with a tolerance and an example for what is broken."""
    rules = [each for each in discovery.rules if not settings.guarantees.cover(each.rule)]
    broken = [each.rule for each in rules if each.score.broken]
    if broken and not settings.keep_all:
        followed = [rule for rule in broken if rule.needs_history]
        with Trial(history if graph is None else graph, followed, threads=settings.workers) as trial:
            rules = [*map(trial.fitted, rules)]
    return replace(discovery, rules=rules)
