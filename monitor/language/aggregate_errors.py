"""Well-known mistakes in subpatterns, aggregates and `OVER`."""

from monitor.language import dialect_hints as hints
from monitor.language.errors import RuleError, one_of, quoted
from monitor.language.model import AGGREGATES
from monitor.language.parse_failure import ParseFailure
from monitor.language.suggestions import nearest

_ONE_TERM = (
    "a subpattern ends with `RETURN` and one value, as in `SUM { (o)-->(l) WHERE l.ok RETURN l.price }`"
)


def subquery(at: ParseFailure) -> RuleError | None:
    keyword = at.spelling(-1)
    if keyword in ("EXISTS", "COUNT") and at.expected == {"{"}:
        fix = hints.PRESENCE if keyword == "EXISTS" else hints.COUNT
        return at.error(f"`{keyword}` takes a pattern in braces", fix, -1, 0)
    if at.open_bracket is None or at.spelling(at.open_bracket - 1) not in ("EXISTS", *AGGREGATES):
        return None
    if at.spelling() == "MATCH":
        cause = f"a subpattern has no `{at.spelling()}`"
        return at.error(cause, "leave it out, as in `EXISTS { (a)-->(b) WHERE b.age > 1 }`")
    if at.spelling(at.open_bracket) == "(":
        is_pattern = at.spelling(at.open_bracket + 1) == "(" and at.spelling() in (">", "*", ":", "RETURN")
        if is_pattern or "DISTINCT" in (at.spelling(-1), at.spelling()):
            cause = f"`{at.spelling(at.open_bracket - 1)}` takes a pattern in braces"
            return at.error(cause, hints.TOTAL, at.open_bracket - 1, at.open_bracket)
        return None
    if at.open_bracket == -1:
        return at.error(at.complaint, hints.TOTAL) if at.spelling(-2) in AGGREGATES else None
    if at.spelling(-1) == "RETURN" or (at.follows_node and at.spelling() == "|"):
        return at.error(at.complaint, _ONE_TERM)
    has_term = any(at.spelling(offset) == "RETURN" for offset in range(at.open_bracket, 0))
    if has_term and at.spelling() in (",", "AS", "WHERE", "ORDER", "LIMIT"):
        return at.error(at.complaint, _ONE_TERM)
    return None


def unknown_aggregate(at: ParseFailure) -> RuleError | None:
    """A word before a pattern in braces passes for a variable."""
    if not (at.follows_operand and ":" in at.expected and at.spelling() == "{"):
        return None
    meant = (
        "AVG" if at.spelling(-1) in ("MEAN", "AVERAGE") else nearest(at.spelling(-1), ("EXISTS", *AGGREGATES))
    )
    fix = f"did you mean `{meant}`?" if meant else f"use {one_of(map(quoted, ('EXISTS', *AGGREGATES)))}"
    return at.error(f"rules have no {quoted(at.token(-1).text)}", fix, -1)


def over(at: ParseFailure) -> RuleError | None:
    if at.spelling() == "OVER" and at.follows_operand:
        if at.spelling(1) == "(":
            return at.error("rules have no window functions", hints.PARTITION)
        return at.error("`OVER` stands inside the parentheses of an aggregate", hints.OVER)
    if at.spelling(-1) == "OVER" and at.expected == {"NUMBER"} and at.spelling() == "(":
        return at.error("rules have no window functions", hints.PARTITION, -1)
    if at.spelling() == "*" and at.spelling(1) == "OVER":
        return at.error("`OVER` takes the samples of a property", "write `COUNT(s.value OVER 1h)`")
    return None
