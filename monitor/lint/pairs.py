"""The traps of pair rules, which compare states and not events."""

from collections.abc import Iterator

from monitor.language.errors import quoted
from monitor.language.literals import name_text
from monitor.language.model import (
    Call,
    Constant,
    Expression,
    Operation,
    Rule,
    conjuncts,
    inline_conditions,
    is_pair_part,
    is_read,
)
from monitor.language.printer import expression_text
from monitor.lint.finding import Finding
from monitor.lint.unchanged import truth_if_unchanged


def pair_warnings(rule: Rule) -> Iterator[Finding]:
    if (window := rule.window) is None:
        return
    if not any(map(_ties, conjuncts(rule.where))):
        example = f"`SAME {name_text(rule.variables[0])}`" if rule.variables else "`SAME n`"
        cause = "`WHERE` has no `SAME`, so every match is compared with every other, related or not"
        fix = f"say which matches belong together: add {example}, or `SAME` and a property, to `WHERE`"
        yield Finding(cause, (rule.where or rule.across or rule).place, fix)
    if window.longest is None:
        cause = "`FOREVER` never forgets: a typo stays a witness even after it is corrected"
        yield Finding(cause, window.place, "end the window, as in `TO 30d`; that also bounds its memory")
    if window.longest != 0:
        yield from _plain_premises(rule)
        yield from _plain_demands(rule)
    yield from _demands_for_change(rule)


def _readings(expression: Expression) -> tuple[set[str], set[str]]:
    """What a part reads of the earlier match, and what of the later one.

    As text, in which two subpatterns that look alike are equal, whatever the numbers of their elements.
    """
    match expression:
        case Operation("SAME" | "LATER" as keyword, (operand,)):
            read, _ = _readings(operand)
            return (read if keyword == "SAME" else set()), read
        case Operation(operands=operands) | Call(operands=operands):
            both = list(map(_readings, operands))
            return set().union(*(first for first, _ in both)), set().union(*(second for _, second in both))
        case _ if is_read(expression):
            return {expression_text(expression)}, set()
    return set(), set()


def _ties(part: Expression) -> bool:
    """Whether it asks that the two matches agree on something."""
    match part:
        case Operation("SAME" | "="):
            return all(_readings(part))
        case Operation("OR", operands):
            return all(any(map(_ties, conjuncts(operand))) for operand in operands)
    return False


def _is_plain_test(part: Expression) -> bool:
    """A test for presence is meant for both matches."""
    is_presence = isinstance(part, Operation) and part.operator == "IS NOT NULL"
    return not is_pair_part(part) and not is_presence


def _plain_premises(rule: Rule) -> Iterator[Finding]:
    """A plain part of `WHERE` drops the later match as soon as it makes the change that the rule is about."""
    where, require = conjuncts(rule.where), conjuncts(rule.require)
    of_later = {text for earlier, later in map(_readings, where + require) if not earlier for text in later}
    demanded = set(map(expression_text, require))
    for part in filter(_is_plain_test, [*inline_conditions(rule.pattern), *where]):
        forms = (part, Operation("SAME", (_pinned(part),)))
        is_demanded = not demanded.isdisjoint(map(expression_text, forms))
        if is_demanded or _readings(part)[0] & of_later:
            cause = "this must hold of both matches, so the rule misses a match for which it stops holding"
            yield Finding(
                cause, part.place, f"for the earlier match alone, {_wrapped(part, 'EARLIER')} in `WHERE`"
            )


def _plain_demands(rule: Rule) -> Iterator[Finding]:
    """A plain part of `REQUIRE` is demanded of the very state that `WHERE` picked as the one before."""
    picking = [_readings(part) for part in conjuncts(rule.where) if is_pair_part(part)]
    of_earlier = {text for earlier, later in picking if not later for text in earlier}
    for part in filter(_is_plain_test, conjuncts(rule.require)):
        if _readings(part)[0] & of_earlier:
            cause = "this is required of both matches, also of the earlier one that `WHERE` picks"
            yield Finding(cause, part.place, f"for the later match alone, {_wrapped(part, 'LATER')}")


def _wrapped(part: Expression, keyword: str) -> str:
    text = expression_text(part)
    return f"write `{keyword}({text if len(text) <= 50 and text.isprintable() else '...'})`"


def _pinned(part: Expression) -> Expression:
    """The expression to which the part leaves only one value."""
    match part:
        case Operation("=", (value, Constant()) | (Constant(), value)) | Operation("NOT", (value,)):
            return value
    return part


def _demands_for_change(rule: Rule) -> Iterator[Finding]:
    if any(truth_if_unchanged(part) is False for part in conjuncts(rule.where)):
        return
    for part in filter(is_pair_part, conjuncts(rule.require)):
        if truth_if_unchanged(part) is False:
            cause = "a value that stays as it is breaks this, since a match is also compared with itself"
            read = min(_readings(part)[1], default="n.version")
            sign = part.operator if isinstance(part, Operation) else None
            allow = f"allow equality with `{sign}=`, or " if sign in ("<", ">") else ""
            fix = f"{allow}look only at changes, with {quoted(f'NOT SAME {read}')} in `WHERE`"
            yield Finding(cause, part.place, fix)
