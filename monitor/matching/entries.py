"""The one kernel through which Python runs a matcher, so that the search is compiled only once."""

from monitor.matching.full import index_graph, match_share
from monitor.matching.model import Matcher
from monitor.matching.updates import match_changes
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
