"""Where `now()` may stand, and what `OVER` may read."""

from monitor.language.errors import RuleError
from monitor.language.model import (
    NOW,
    Call,
    Expression,
    History,
    Operation,
    Property,
    Rule,
    Subpattern,
    clock_sign,
    conjuncts,
    expressions_of,
    free_items,
    is_clock_test,
    is_pair_part,
    is_read,
    walk,
)

_CLOCK = "compare it by `<`, `<=`, `>` or `>=`, with only `+` and `-` around it, as in `x.at > now() - 1h`"


def check_clock(rule: Rule) -> None:
    """A comparison that only adds to `now()` turns at one time, for which the engine sets a timer."""
    for part in (*expressions_of(rule.pattern), *conjuncts(rule.where), rule.require):
        _check(part, may_be_clock=False)
    for _, value in rule.lets:
        _check(value, may_be_clock=True)


def _check(expression: Expression, may_be_clock: bool) -> None:
    if expression == NOW and not may_be_clock:
        raise RuleError("`now()` cannot stand here", expression.place, _CLOCK)
    if isinstance(expression, Subpattern):
        for part in expression.expressions:
            _check(part, may_be_clock=False)
    if is_clock_test(expression):
        _check_test(expression)
    if isinstance(expression, Operation | Call):
        for operand in expression.operands:
            _check(operand, is_clock_test(expression) or (may_be_clock and clock_sign(expression) != 0))


def _check_test(test: Expression) -> None:
    inner = {id(part) for read in list(walk(test))[1:] if is_clock_test(read) for part in walk(read)}
    if sum(part == NOW and id(part) not in inner for part in walk(test)) > 1:
        fix = "split it in two, as in `x.at > now() - 1h AND x.at <= now()`"
        raise RuleError("`now()` can stand only once in a comparison", test.place, fix)
    if is_pair_part(test):
        fix = "ask it of one match, as in `LATER(x.at > now() - 1h)`; `ACROSS` bounds the time between two"
        raise RuleError("`now()` cannot stand in a comparison between two matches", test.place, fix)
    if free_items(test):
        fix = "keep the values as nodes or edges, and test those in `EXISTS { ... }`"
        raise RuleError("`now()` cannot be compared with the item of a list", test.place, fix)


def check_history(history: History) -> None:
    parts = [part for part in walk(history.term) if is_read(part) or part == NOW]
    variables = {part.variable if isinstance(part, Property) else None for part in parts}
    if len(variables) != 1 or None in variables or free_items(history.term):
        cause = "what stands before `OVER` reads the properties of one variable, and nothing else"
        fix = "write `AVG(s.value OVER 1h)`; for several elements, `AVG { (s)-->(r) RETURN r.value }`"
        raise RuleError(cause, history.place, fix)
