"""Explains a syntax error."""

from collections.abc import Sequence
from dataclasses import dataclass

from monitor.rules.errors import RuleError, one_of, quoted
from monitor.rules.source import Source
from monitor.rules.tokens import Token


@dataclass(frozen=True)
class Stumble:
    source: Source
    tokens: Sequence[Token]
    index: int
    expected: frozenset[str]


def syntax_error(stumble: Stumble) -> RuleError:
    token = stumble.tokens[stumble.index]
    cause = f"expected {one_of(sorted(stumble.expected))}, but found {quoted(token.text)}"
    return RuleError(cause, stumble.source.place(token.start, token.end))
