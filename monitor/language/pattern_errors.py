"""Well-known mistakes in patterns and repetitions."""

import re
from itertools import takewhile

from monitor.language import dialect_hints as hints
from monitor.language.errors import RuleError, quoted
from monitor.language.parse_failure import ParseFailure
from monitor.language.tokens import Kind

_BOUNDS = "repeat an edge as in `(a)-[:R*]->(b)`, `(a)-[:R*1..3 {key: 1}]->(b)` or `(a)-[:R]->{1,3}(b)`"
_STEP = "a step stands between two nodes, as in `(a) ((x)-[e:R]->(y) WHERE e.w > 0){1,3} (b)`"
_AFTER_PATHS = ("LET", "WHERE", "REQUIRE", "RETURN", "}")


def pattern_as_condition(at: ParseFailure) -> RuleError | None:
    if not (at.wants_operand or at.follows_operand):
        return None
    recent = takewhile(
        lambda offset: at.spelling(offset) not in _AFTER_PATHS, reversed(at.rule_offsets[-12:])
    )
    for offset in sorted(recent):
        rest = "".join(at.spelling(each) for each in range(offset, offset + 6))
        if re.match(r"\)(<?-\[\w*[:\]*]|<?->|-->|<?--\((\w*:|\)))", rest):
            return at.error("a pattern alone is not a condition", hints.SUBPATTERN, offset + 1, offset + 2)
    if at.spelling(-1) == ":" and at.spelling() == "!":
        return at.error("a label cannot be negated", "write `NOT n:Label`")
    return None


def pattern(at: ParseFailure) -> RuleError | None:
    here, before, after = at.spelling(), at.spelling(-1), at.spelling(1)
    if at.wants_node and after == "=":
        fix = (
            hints.WALK
            if at.spelling(2) in hints.WORDS
            else f"name its nodes and edges; for a walk, {hints.WALK}"
        )
        return at.error("a path cannot have a name", fix, 0, 1)
    if at.wants_node and here in ("ANY", "ALL"):
        return at.error(f"a path cannot start with `{here}`", hints.WALK)
    if at.is_in_element and here == "WHERE":
        return at.error("`WHERE` cannot stand inside a node or an edge", "move it behind the pattern")
    if at.is_in_element and here == "&":
        return at.error(at.complaint, "for a node with both labels, write `(n:A:B)`")
    if here == "!" and before in (":", "|"):
        return at.error("a label cannot be negated", "write `WHERE NOT n:Label`")
    if here == ":" and (before == "|" or (at.is_in_element and "]" in at.expected)):
        return at.error(at.complaint, "for either label, write `:A|B`; an edge has only one")
    if at.is_in_element and at.token().kind is Kind.WORD and after in (")", "]", "{"):
        return at.error(at.complaint, "put `:` before a label, and backticks around a name with a space")
    if here == "=" and at.expected == {":"}:
        return at.error(at.complaint, "write `{key: value}`")
    if at.follows_node and here == "AND":
        return at.error(at.complaint, "part paths with a comma, and start conditions with `WHERE`")
    return None


def repetition(at: ParseFailure) -> RuleError | None:
    here, before = at.spelling(), at.spelling(-1)
    if at.wants_operand or at.follows_operand:
        return None
    if before == "(" and at.expected == {"("}:
        if here in ("-", "<"):
            return at.error("a step starts and ends with a node of its own", _STEP)
        return at.error("this node is not joined to the one before", hints.JOIN_NODES, -1)
    if at.expected == {"+", "*", "{"}:
        return at.error("a step needs `+`, `*` or bounds such as `{1,3}` behind it", _STEP)
    if here == before == "(" and at.is_in_element:
        return at.error("a node must come before this step", _STEP, -1)
    if at.expected == {"("} and before in ("+", "*", "}") and at.token().kind is not Kind.NUMBER:
        return at.error("a node must follow this repetition", _STEP, -1)
    if _is_in_bounds(at) or (at.follows_node and here in ("{", "+", "*")):
        return at.error(f"a repetition cannot have {quoted(at.token().text)} here", _BOUNDS) if here else None
    return None


def _is_in_bounds(at: ParseFailure) -> bool:
    """Whether it tripped in an edge's bounds, or over what is meant for them."""
    if at.spelling() in ("+", "*", "?") and ("]" in at.expected or "+" in at.expected):
        return True
    if at.token().kind is Kind.NUMBER and at.spelling(-1) == "{" and at.spelling(1) in (",", "}", "."):
        return any(at.spelling(offset) == "-" for offset in at.rule_offsets[-7:])
    if at.spelling() == "-" and at.spelling(1) == ">":  # Only its `]` is missing.
        return False
    behind = (at.token(offset) for offset in reversed(at.rule_offsets))
    first = next(
        (token for token in behind if token.kind is not Kind.NUMBER and token.text not in ".,"), None
    )
    is_braced = "NUMBER" in at.expected or {",", "}"} == at.expected or at.expected == {"}"}
    return first is not None and (first.text == "*" or (first.text == "{" and is_braced))
