"""Mines rules of one kind, within a budget."""

from collections.abc import Callable

from mining.budget import Budget
from mining.gfd.miner import mine_gfds
from mining.ggd.miner import mine_ggds
from mining.model import Discovery, Kind, Settings
from mining.source import Source, batches_of, graph_of
from mining.tgfd.miner import mine_tgfds


def mine(
    kind: Kind,
    source: Source,
    settings: Settings | None = None,
    new_budget: Callable[[Settings], Budget] = Budget,
) -> Discovery:
    """`source` is event batches in order of time or, but for TGFDs, a committed graph that nothing changes.

    The budget starts once the source is read.
    """
    settings = settings or Settings()
    if kind == "tgfd":
        batches = list(batches_of(source))
        return mine_tgfds(batches, settings, new_budget(settings))
    graph = graph_of(source)
    return (mine_gfds if kind == "gfd" else mine_ggds)(graph, settings, new_budget(settings))
