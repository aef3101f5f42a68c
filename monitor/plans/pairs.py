"""Plans a pair rule's comparison of an earlier match with a later one."""

from collections.abc import Callable
from dataclasses import replace

from monitor.expressions.sugar import desugared
from monitor.language.model import (
    Call,
    Constant,
    Expression,
    Operation,
    Operator,
    Rule,
    Window,
    conjuncts,
    is_pair_part,
    is_read,
)
from monitor.language.rewriting import rewrite
from monitor.plans.join_conditions import JoinCondition, equated
from monitor.plans.nodes import Node, PairWindow
from monitor.plans.terms import (
    Terms,
    all_of,
    as_key,
    comparisons,
    distinct,
    is_on,
    parts_on,
    reads,
    untrue,
)


def plan_window(rule: Rule, window: Window, shown: Terms, matches: Callable[[Terms], Node]) -> PairWindow:
    """`matches` plans the rule's matches, with the columns that it is given."""
    keys, rest = [], []
    for part in [timed(part, "EARLIER") for part in conjuncts(rule.where) if is_pair_part(part)]:
        if key := equated(part, (_is_earlier, _is_later)) or _admission(part):
            keys.append(key)
        else:
            rest.append(part)
    required = for_both(conjuncts(rule.require))
    parts = tuple(_as_truth(part) if _is_one_sided(part) else part for part in required)
    conditions = (*rest, untrue(all_of(parts)))
    on = JoinCondition(
        tuple(keys),
        None,
        conditions,
        left=tuple(as_key(earlier) for earlier, _ in keys) + parts_on(_is_earlier, (*rest, *parts)),
        right=tuple(as_key(later) for _, later in keys) + parts_on(_is_later, (*rest, *parts)),
    )
    two_sided = [part for part in parts if not _is_one_sided(part)]
    # Equality needs no extremes: of two different earlier values, one differs from any later one.
    only_equalities = all(equated(part, (_is_earlier, _is_later)) for part in two_sided)
    has_extremes = not rest and not only_equalities and all(map(_holds_on_an_interval, two_sided))
    differences = (_difference_in(side) for part in two_sided for side, _, _ in comparisons(part))
    return PairWindow(
        matches(shown + tuple(map(untimed, on.left + on.right))),
        shown[: len(rule.variables)],
        shown,
        window,
        group_keys(rule),
        on,
        extremes=parts_on(_is_earlier, parts) if has_extremes else (),
        subtracts=has_extremes and any(differences),
    )


def for_both(parts: Terms) -> Terms:
    """The parts, `timed`. One without `SAME`, `EARLIER` or `LATER` is asked of each match."""
    of_later = (timed(part, "LATER") for part in parts if not is_pair_part(part))
    return (*(timed(part, "EARLIER") for part in parts), *of_later)


def untimed(expression: Expression) -> Expression:
    """What it reads of one match, without `SAME`, `EARLIER` and `LATER`."""

    def unwrap(part: Expression) -> Expression | None:
        is_wrapper = isinstance(part, Operation) and part.operator in ("SAME", "EARLIER", "LATER")
        return part.operands[0] if isinstance(part, Operation) and is_wrapper else None

    return rewrite(expression, unwrap)


def group_keys(rule: Rule) -> Terms:
    return distinct(
        part.operands[0]
        for part in conjuncts(rule.where)
        if isinstance(part, Operation) and part.operator == "SAME"
    )


def timed(expression: Expression, time: Operator) -> Expression:
    """With each read wrapped, by itself, in `EARLIER` or `LATER`."""
    match expression:
        case _ if is_read(expression):
            return Operation(time, (expression,))
        case Operation(operator="HAS LABELS") if plain := desugared(expression):
            return timed(plain, time)
        case Operation(operator="SAME", operands=(operand,)):
            return Operation("=", (timed(operand, "EARLIER"), timed(operand, "LATER")))
        case Operation(operator="EARLIER" | "LATER", operands=(operand,)):
            return timed(operand, expression.operator)
        case Operation(operands=operands) | Call(operands=operands):
            return replace(expression, operands=tuple(timed(operand, time) for operand in operands))
    return expression


def _is_earlier(read: Expression) -> bool:
    return isinstance(read, Operation) and read.operator == "EARLIER"


def _is_later(read: Expression) -> bool:
    return not _is_earlier(read)


def _is_one_sided(part: Expression) -> bool:
    return len(set(map(_is_earlier, reads(part)))) <= 1


def _as_truth(part: Expression) -> Expression:
    return Operation("NOT", (untrue(part),))


def _admission(part: Expression) -> tuple[Expression, Expression] | None:
    """A condition on one side alone, as a key that is null for the matches that fail it."""
    if not _is_one_sided(part):
        return None
    gate = Operation("OR", (part, Constant(None)))
    return (gate, Constant(True)) if is_on(_is_earlier, part) else (Constant(True), gate)


def _difference_in(expression: Expression) -> bool:
    """Whether it is `e - x`, `x - e` or the `abs` of one, with `e` alone read of the earlier match."""
    match expression:
        case Call(function="abs", operands=(Operation() as operand,)):
            return _difference_in(operand)
        case Operation(operator="-" | "DECIMAL -", operands=operands):
            return any(is_on(_is_earlier, e) and _is_fixed(x) for e, x in (operands, operands[::-1]))
    return False


def _is_fixed(expression: Expression) -> bool:
    return not any(map(_is_earlier, reads(expression)))


def _holds_on_an_interval(part: Expression) -> bool:
    """Whether, for any later match, the earlier values that satisfy it lie between two bounds."""
    for one, operator, other in comparisons(part):
        if operator != "<>" and _is_fixed(other):
            if is_on(_is_earlier, one):
                return True
            if _difference_in(one) and (isinstance(one, Operation) or operator in ("<", "<=")):
                return True
    return False
