"""What a plan says about a rule's cost, without any data."""

from collections.abc import Iterator

from monitor.language.model import Rule, Subpattern
from monitor.language.printer import expression_text, pattern_text
from monitor.plans.nodes import Aggregate, Cycles, Join, Node, PairWindow, Reach, Search, nodes_of
from monitor.plans.planner import plan_rule
from monitor.plans.sensitivity import sensitivity_of
from monitor.plans.terms import variables_of
from monitor.plans.walks import repetition_of, walk_text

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


def operator_warnings(rule: Rule) -> list[tuple[str, str]]:
    """The same for each aggregate or walk whose cost does not follow the change."""
    return list(dict.fromkeys(each for part in nodes_of(plan_rule(rule).root) for each in warnings_for(part)))


def warnings_for(node: Node) -> Iterator[tuple[str, str]]:
    if isinstance(node, Reach) and not node.forgets_seeds:
        narrowed = any(getattr(each, "conditions", ()) for each in nodes_of(node.seeds))
        if repetition_of(node.walk).most is None and not narrowed:
            fix = "narrow one end by a condition, bound the walk, or ask for it in `EXISTS` with one end free"
            yield f"`{walk_text(node.walk)}` keeps every pair of nodes that a walk connects", fix
    if not isinstance(node, Aggregate) or node.read.kind == "EXISTS":
        return
    text = expression_text(node.read)
    if node.term and isinstance(node.read, Subpattern) and variables_of(node.term) & node.read.outer:
        fix = "take that factor out, as in `a.rate * SUM { ... }`"
        yield f"the terms of `{text}` read an outer value, so a change of it sums them all again", fix
    if not node.on.keys and patterns_text(node.left) and sensitivity_of(node).is_costly:
        fix = "compare one value of the match with one aggregate, as in `x.a <= 2 * AVG { ... }`"
        yield f"each change of `{text}` judges every match again", fix


def step_text(node: Node) -> str:
    """A few words that let a rule's author find the step."""
    if sides := _unindexed_sides(node):
        return f"the join of {sides}, which no index serves"
    match node:
        case Search():
            return f"the search for `{patterns_text(node)}`"
        case Join():
            return f"the join of `{patterns_text(node.left)}` to `{patterns_text(node.right)}`"
        case Aggregate():
            return f"`{expression_text(node.read)}`"
        case Reach() | Cycles():
            return f"the walk `{walk_text(node.walk)}`"
        case PairWindow():
            return f"the comparison of pairs of `{patterns_text(node)}`"
    return f"the matches of `{patterns_text(node)}`"


def patterns_text(node: Node) -> str:
    """The patterns that the node's rows are matches of."""
    if isinstance(node, Search):
        return pattern_text(node.pattern)
    sources = (
        () if isinstance(node, Reach | Cycles) else node.inputs if isinstance(node, Join) else node.inputs[:1]
    )
    return ", ".join(filter(None, map(patterns_text, sources)))


def _unindexed_sides(part: Node) -> str | None:
    if isinstance(part, Join) and not part.on.is_indexed:
        return f"`{patterns_text(part.left)}` to `{patterns_text(part.right)}`"
    if isinstance(part, Aggregate) and part.on.conditions and not part.on.is_indexed:
        return f"`{expression_text(part.read)}` to `{patterns_text(part.left)}`"
    return None
