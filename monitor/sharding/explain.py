"""A layout in words."""

from collections import Counter
from collections.abc import Iterator

from monitor.language.model import Pattern
from monitor.language.printer import expression_text, pattern_text
from monitor.sharding.keys import Whole
from monitor.sharding.layout import Layout, SplitRule, SplitSearch
from snapshots.plurals import counted


def explain_layout(layout: Layout) -> str:
    return "\n\n".join(
        "\n  ".join([f"RULE {name}, on {counted(layout.workers, 'worker')}", *_rule(rule)])
        for name, rule in layout.rules.items()
    )


def most_copies(rule: SplitRule) -> int:
    """To how many workers the rule sends one edge, at most."""
    lanes = {lane for search in rule.searches for lane in search.edge_lanes}
    by_label: Counter[str] = Counter()
    for each in lanes:
        by_label.update(dict.fromkeys(each.edge.labels, each.lane.copies))
    unlabelled = sum(each.lane.copies for each in lanes if not each.edge.labels)
    cells = max(search.grid.cells for search in rule.searches)
    return min(unlabelled + max(by_label.values(), default=0), cells)


def _rule(rule: SplitRule) -> Iterator[str]:
    for search in rule.searches:
        yield from _search(search)
    copies = most_copies(rule)
    yield (
        f"Replication: an edge goes to at most {counted(copies, 'worker')}."
        if copies
        else "Replication: it needs no edges."
    )
    if isinstance(rule.key, Whole):
        yield f"What the searches find is judged whole on one worker: {rule.key.reason}."
        return
    yield f"What the searches find is judged by {', '.join(map(expression_text, rule.key.terms))}."
    for search, columns in zip(rule.searches, rule.key.columns, strict=True):
        if not columns:
            text = pattern_text(search.search.pattern)
            yield f"  Every worker gets all matches of {text}, which lack that key."


def _search(split: SplitSearch) -> Iterator[str]:
    pattern, grid = split.search.pattern, split.grid
    texts = {node.name: pattern_text(Pattern((node,))) for node in pattern.nodes}
    shares = ", ".join(f"{axis.share} ways by {texts[name]}" for name, axis in grid.axes.items())
    yield f"Search for {pattern_text(pattern)}: " + (f"split {shares}." if shares else "on one worker.")
    if grid.axes and len(texts) > 1:
        copies = [f"{grid.lane(name).copies} as {text}" for name, text in texts.items()]
        yield f"  Copies of a node: {', '.join(copies)}."
    if split.search.induced and grid.cells > 1:
        yield "  INDUCED needs the edges of every label between any two of its nodes."
