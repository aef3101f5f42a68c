"""What a plan says about a rule's cost, without any data."""

from monitor.language.model import Rule
from monitor.language.printer import expression_text, pattern_text
from monitor.plans.nodes import Aggregate, Join, Node, Search, nodes_of
from monitor.plans.planner import plan_rule

INDEXED_FORMS = (
    "`a.x = b.y`, `a.x <= b.y`, `abs(a.x - b.y) <= 5`, `edit_distance(a.x, b.y) <= 2` "
    "or `jaccard(a.x, b.y) >= 0.8`"
)


def join_warnings(rule: Rule) -> list[tuple[str, str]]:
    """A message and a fix for each join that no index can serve."""
    fix = f"connect them by an edge, or add to WHERE, outside any OR, a condition such as {INDEXED_FORMS}"
    cost = "so each change to one is tried against every match of the other"
    return [
        (f"no index ties {sides}, {cost}", fix)
        for part in nodes_of(plan_rule(rule).root)
        if (sides := _unindexed_sides(part))
    ]


def patterns_text(node: Node) -> str:
    """The patterns that the node's rows are matches of."""
    if isinstance(node, Search):
        return pattern_text(node.pattern)
    return ", ".join(map(patterns_text, node.inputs if isinstance(node, Join) else node.inputs[:1]))


def _unindexed_sides(part: Node) -> str | None:
    if isinstance(part, Join) and not part.on.is_indexed:
        return f"`{patterns_text(part.left)}` to `{patterns_text(part.right)}`"
    if isinstance(part, Aggregate) and part.on.conditions and not part.on.is_indexed:
        return f"`{expression_text(part.subpattern)}` to `{patterns_text(part.left)}`"
    return None
