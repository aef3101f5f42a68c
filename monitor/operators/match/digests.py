"""What a search remembers of a list of neighbours to which it keeps coming back.

With a digest of their ranks, a comparison between two leaves of a hub is a hash join, and not a loop
in a loop. With one of the nodes, closing a cycle seldom needs the graph's large index.
"""

from monitor.operators.match.model import NONE, Digest, Link, Matcher, RankFilter
from monitor.operators.match.neighbours import gather_neighbours, reach
from snapshots.containers.filters import add_member, may_be_member, open_filter
from snapshots.containers.hashing import first_item, prefetch_item
from snapshots.graph.model import GraphData
from snapshots.graph.versions import hash_ends
from snapshots.native.kernel import inline, kernel

_NEIGHBOURS_PER_PROBE = 4  # Digesting so many costs about as much as one look into the graph's index.
_PROBES_AHEAD = 12


@inline
def _turn_to(matcher: Matcher, digest: Digest, anchor: int, column: int) -> None:
    if digest.search != matcher.search_count or digest.anchor != anchor or digest.column != column:
        digest.search, digest.anchor, digest.column = matcher.search_count, anchor, column
        digest.uses, digest.is_ready = 0, False


@kernel
def _digest(matcher: Matcher, graph: GraphData, link: Link, digest: Digest) -> None:
    found, first = matcher.candidates, len(matcher.candidates)
    gather_neighbours(matcher, graph, link, digest.anchor, NONE, found)
    open_filter(digest.members, len(found) - first)
    least, greatest = 2**63 - 1, -(2**63)
    for position in range(first, len(found)):
        node = found[position].node
        word = node if digest.column == NONE else graph.columns[digest.column].ranks[node]
        add_member(digest.members, word)
        least, greatest = min(least, word), max(greatest, word)
    found.allot(first)
    digest.least, digest.greatest, digest.is_ready = least, greatest, True


@inline
def may_pass(matcher: Matcher, graph: GraphData, link: Link, rank_filter: RankFilter) -> bool:
    """False only if the prepared filter fails for all the neighbours on the link."""
    digest = matcher.elements[link.edge].ranks
    _turn_to(matcher, digest, matcher.elements[link.anchor].bound, rank_filter.column)
    digest.uses += 1
    if digest.uses == 2:
        _digest(matcher, graph, link, digest)
    if not digest.is_ready or digest.least < rank_filter.floor:
        return True
    if rank_filter.fails_inside:
        return digest.least < rank_filter.low or rank_filter.high < digest.greatest
    if rank_filter.low == rank_filter.high:
        return may_be_member(digest.members, rank_filter.low)
    return digest.least <= rank_filter.high and rank_filter.low <= digest.greatest


@inline
def _keep_members(matcher: Matcher, digest: Digest, first: int) -> None:
    found, count = matcher.candidates, first
    for position in range(first, len(found)):
        node = found[position].node
        found[count].node, found[count].edge = node, found[position].edge
        count += int(may_be_member(digest.members, node))
    found.allot(count)


@inline
def _keep_indexed(matcher: Matcher, graph: GraphData, anchor: int, first: int) -> None:
    found, count = matcher.candidates, first
    for position in range(first, min(first + _PROBES_AHEAD, len(found))):
        prefetch_item(graph.edges_by_ends, hash_ends(anchor, found[position].node))
    for position in range(first, len(found)):
        if position + _PROBES_AHEAD < len(found):
            prefetch_item(graph.edges_by_ends, hash_ends(anchor, found[position + _PROBES_AHEAD].node))
        likely, _ = first_item(graph.edges_by_ends, hash_ends(anchor, found[position].node))
        graph.edges.prefetch(likely)
        found[count].node, found[count].edge = found[position].node, found[position].edge
        count += int(likely != 0)
    found.allot(count)


@kernel
def keep_adjacent(matcher: Matcher, graph: GraphData, link: Link, first: int) -> None:
    """Drop the candidates from `first` on that surely have no edge with the link's anchor."""
    anchor, digest = matcher.elements[link.anchor].bound, matcher.elements[link.edge].neighbours
    _turn_to(matcher, digest, anchor, NONE)
    digest.uses += len(matcher.candidates) - first
    if not digest.is_ready and _NEIGHBOURS_PER_PROBE * digest.uses > reach(matcher, graph, link, anchor):
        _digest(matcher, graph, link, digest)
    if digest.is_ready:
        _keep_members(matcher, digest, first)
    else:
        _keep_indexed(matcher, graph, anchor, first)
