"""A rule's plan in words, with sizes estimated from how many elements have each label."""

import math
from collections.abc import Iterator

from monitor.language.literals import duration_text
from monitor.language.model import (
    Call,
    Constant,
    Expression,
    Pattern,
    Property,
    Rule,
)
from monitor.language.printer import expression_text, pattern_text
from monitor.plans.cost_warnings import INDEXED_FORMS
from monitor.plans.estimates import Estimates
from monitor.plans.join_conditions import Band, Edits, JoinCondition, Overlap
from monitor.plans.nodes import Count, Join, Pairing, Search, parts_of
from monitor.plans.order import NODES_FOR_FULL_INDEX, NODES_FOR_LOCAL_INDEX, binding_order, choose_root
from monitor.plans.pairs import untimed
from monitor.plans.pattern_graphs import among, names_of
from monitor.plans.planner import plan_rule
from monitor.plans.terms import UNTRUE, reads, variables_of

_LARGE = 10**7  # From here on, a number of rows deserves advice.


def explain_rule(rule: Rule, estimates: Estimates) -> str:
    plan = plan_rule(rule)
    parts = list(parts_of(plan.rows))
    number = {id(part): position for position, part in enumerate(parts, 1)}
    steps = [
        list(_search(part, estimates) if isinstance(part, Search) else _stage(part, number, estimates))
        for part in parts
    ]
    if plan.pairing:
        steps.append(list(_pairing(plan.pairing)))
    if rule.grace:
        steps.append([f"Open a violation once it has lasted {duration_text(rule.grace)}."])
    lines = [f"RULE {rule.name}"]
    for position, (heading, *details) in enumerate(steps, 1):
        lines += [f"  {position}. {heading}", *(f"     {detail}" for detail in details)]
    return "\n".join(lines)


def _search(search: Search, estimates: Estimates) -> Iterator[str]:
    pattern, sizes = search.pattern, estimates.sizes(search.pattern)
    matches = estimates.matches(pattern)
    yield f"Search for {pattern_text(pattern)}: about {_counted(matches, 'match')} before conditions."
    absent = [":".join(map("|".join, node.labels)) for node in pattern.nodes if not sizes[node.name]]
    absent += ["|".join(edge.labels) for edge in pattern.edges if not sizes[edge.name]]
    for labels in dict.fromkeys(filter(None, absent)):
        yield f"Nothing in the graph has :{labels}. Check its spelling."
    order, waiting = binding_order(search, [choose_root(search, sizes)], sizes), list(search.conditions)
    for count, name in enumerate(order, 1):
        bound = among(pattern, order[:count])
        ready = [part for part in waiting if variables_of(part) <= names_of(bound)]
        waiting = [part for part in waiting if part not in ready]
        kept = f"; keep those where {_all_text(ready)}" if ready else ""
        node = pattern_text(among(Pattern(pattern.nodes), [name]))
        if count == 1:
            yield f"A full check starts at {node}, {_counted(sizes[name], 'node')}{kept}."
        else:
            yield f"Then {node}, about {_counted(estimates.matches(bound), 'partial match')}{kept}."
    if len(order) > NODES_FOR_FULL_INDEX:
        searches = "a full check or a change" if len(order) > NODES_FOR_LOCAL_INDEX else "a full check"
        yield f"If {searches} tries many candidates, a path index prunes them."
    keys = sorted(
        {
            read.key
            for part in search.conditions + search.columns
            for read in reads(part)
            if isinstance(read, Property)
        }
    )
    yield "A change is searched from its own element. " + (
        f"The properties that matter: {', '.join(keys)}." if keys else "No property matters."
    )
    if matches >= _LARGE:
        yield "That is many matches: add labels, or a condition on a node that is bound early."


def _stage(stage: Join | Count, number: dict[int, int], estimates: Estimates) -> Iterator[str]:
    left, right = number[id(stage.left)], number[id(stage.right)]
    if isinstance(stage, Join):
        yield f"Join steps {left} and {right}, keeping the rows of both."
    else:
        yield f"Count the rows of step {right} for each of step {left}: {expression_text(stage.subpattern)}."
    yield from _indexes(stage.tie)
    if stage.tie.conditions:
        yield f"Each candidate pair is tested: {_all_text(stage.tie.conditions)}."
    if not stage.tie.is_indexed and (isinstance(stage, Join) or stage.tie.conditions):
        pairs = estimates.rows(stage.left) * estimates.rows(stage.right)
        yield f"No index applies, so all pairs are tried: about {pairs:,}. An index serves {INDEXED_FORMS}."
    if isinstance(stage, Count):
        if stage.subpattern.kind == "COUNT" and not stage.cuts:
            yield "Each change of a count judges all its rows again. A comparison with a constant would not."
        if stage.conditions:
            yield f"Keep those where {_all_text(stage.conditions)}."


def _indexes(tie: JoinCondition) -> Iterator[str]:
    if tie.keys:
        keys = [_text(one) if one == other else f"{_text(one)} = {_text(other)}" for one, other in tie.keys]
        yield f"Hash index on {', '.join(keys)}."
    if tie.near:
        sides = f"{_text(tie.near.left)} and {_text(tie.near.right)}"
        match tie.near:
            case Band(low=low, high=high):
                yield f"Ordered index on {sides}." + (
                    " It is bounded on one side only; bound both if you can."
                    if math.isinf(high - low)
                    else ""
                )
            case Edits(most=most):
                yield f"Segment index on {sides}, for up to {most} edits. Fewer edits are faster."
            case Overlap(least=least):
                yield f"Word index on {sides}, for a similarity from {least:g}. A higher one is faster."


def _pairing(pairing: Pairing) -> Iterator[str]:
    shortest, longest = pairing.window.shortest, pairing.window.longest
    when = "at the same time"
    if longest != 0:
        farthest = "any time" if longest is None else duration_text(longest)
        when = f"from {duration_text(shortest)} to {farthest} before"
    yield f"Compare each match with those {when}."
    keys = [_text(untimed(one)) for one, other in pairing.tie.keys if Constant(True) not in (one, other)]
    yield (
        f"Hash index on {', '.join(keys)}."
        if keys
        else "All matches are one group: add SAME to WHERE to split it."
    )
    if pairing.extremes:
        yield "Only a group's least and greatest earlier values are tried."
    else:
        yield "A group's distinct earlier values are tried until one breaks the rule."
    if longest is None:
        yield "FOREVER keeps every distinct value in memory."


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('h') else 's'}"


def _all_text(conditions: tuple[Expression, ...] | list[Expression]) -> str:
    return " AND ".join(map(_text, conditions))


def _text(expression: Expression) -> str:
    if isinstance(expression, Call) and expression.function == UNTRUE:
        return f"{_text(expression.operands[0])} is not true"
    return expression_text(expression)
