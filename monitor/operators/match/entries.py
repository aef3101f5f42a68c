"""The one kernel through which Python runs a matcher, so that the search is compiled only once."""

from monitor.operators.match.delta_search import match_changes
from monitor.operators.match.full_search import index_graph, match_share
from monitor.operators.match.model import Matcher
from snapshots.graph.model import GraphData
from snapshots.native.kernel import entry

CHANGES, INDEX, SHARE = range(3)


@entry
def run_matcher(matcher: Matcher, graph: GraphData, task: int, share: int, share_count: int) -> int:
    if task == CHANGES:
        return match_changes(matcher, graph)
    if task == INDEX:
        index_graph(matcher, graph)
    else:
        match_share(matcher, graph, share, share_count)
    return 0
