"""Literals that are written as in another language, and mean something else here."""

import re
import unicodedata
from collections.abc import Iterator

from monitor.expressions.functions.registry import FUNCTIONS
from monitor.language.errors import quoted
from monitor.language.model import Call, Constant, Expression, Operation, Rule
from monitor.language.printer import expression_text, operator_text
from monitor.language.scopes import scopes
from monitor.lint.finding import Finding

# After an even number of backslashes, so that one which is doubled on purpose passes.
_UNICODE_ESCAPE = re.compile(r"(?<!\\)(?:\\\\)*(\\(?:u[0-9a-fA-F]{4}|U000[0-9a-fA-F]{5}))")


def literal_warnings(rule: Rule) -> Iterator[Finding]:
    arithmetic = dict(rule.annotations).get("arithmetic", "double")
    if arithmetic not in ("decimal", "double"):
        cause = f"the annotation `arithmetic` is {quoted(arithmetic)}, which has no effect"
        yield Finding(cause, rule.place, 'write `{arithmetic: "decimal"}` or `{arithmetic: "double"}`')
    for part in (part for scope in scopes(rule) for part in scope.parts):
        if finding := _unicode_escape(part) or _foreign_literal(part):
            yield finding


def _unicode_escape(part: Expression) -> Finding | None:
    if not (isinstance(part, Constant) and isinstance(part.value, str) and part.place):
        return None
    if (
        found := _UNICODE_ESCAPE.search(part.place.line_text[part.place.column - 1 :][: part.place.width])
    ) is None:
        return None
    character = chr(int(found[1][2:], 16))
    name = unicodedata.name(character, "").lower()
    itself = quoted(character) if character.isprintable() else name or "which has no name"
    cause = f"`{found[1]}` is no escape here: the string has these {len(found[1])} characters"
    return Finding(
        cause, part.place, f"write the character itself, {itself}; for these, double the backslash"
    )


def _foreign_literal(part: Expression) -> Finding | None:
    match part:
        case Operation("=~", (_, Constant(str(text)) as pattern)) if _is_like_pattern(text):
            cause = "in a regular expression `%` is only a per cent sign"
            return Finding(cause, pattern.place, "for any text write `.*`, and for the sign itself `[%]`")
        case Operation(
            _, (Operation(_, (Constant(int(year)), Constant(int(month)))) as first, Constant(int(day)))
        ):
            if (
                operator_text(part) == operator_text(first) == "-"
                and 1900 <= year <= 2200
                and 1 <= month <= 12
                and 1 <= day <= 31
            ):
                cause = f"this is a subtraction, which gives {year - month - day}"
                return Finding(cause, part.place, f'put a date in quotes: `"{year}-{month:02}-{day:02}"`')
        case Call("datetime", (Constant(str(text)) as date,)) if FUNCTIONS["datetime"](text) is None:
            cause = f"{quoted(expression_text(date))} is not an ISO 8601 time, so this is null"
            return Finding(cause, date.place, 'write it as `"2026-01-05"` or `"2026-01-05T10:00:00Z"`')
    return None


def _is_like_pattern(text: str) -> bool:
    return "%" in (text[:1], text[-1:]) and set(text).isdisjoint("\\[*+?")
