"""Where the parser tripped, and what it wanted there."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from monitor.language.errors import RuleError
from monitor.language.model import Place
from monitor.language.source import Source
from monitor.language.tokens import Kind, Token

CLOSERS = {"(": ")", "[": "]", "{": "}"}


@dataclass(frozen=True)
class ParseFailure:
    """Offsets count tokens from the one that the parser refused, which is 0."""

    source: Source
    tokens: Sequence[Token]
    index: int
    expected: frozenset[str]  # Keywords and signs as spelled, and NAME, NUMBER, STRING and $END.

    def token(self, offset: int = 0) -> Token:
        index = self.index + offset
        return self.tokens[index] if 0 <= index < len(self.tokens) else Token(Kind.END, "", 0)

    def spelling(self, offset: int = 0) -> str:
        return self.token(offset).spelling

    def place(self, first: int = 0, last: int | None = None) -> Place:
        return self.source.place(self.token(first).start, self.token(first if last is None else last).end)

    def error(self, cause: str, fix: str, first: int = 0, last: int | None = None) -> RuleError:
        return RuleError(cause, self.place(first, last), fix)

    def touches(self, offset: int = 0) -> bool:
        """Whether no space parts this token from the one before."""
        return self.index + offset > 0 and self.token(offset - 1).end == self.token(offset).start

    @property
    def wants_operand(self) -> bool:
        return {"NAME", "NUMBER", "("} <= self.expected

    @property
    def follows_operand(self) -> bool:
        return "AND" in self.expected

    @property
    def follows_node(self) -> bool:
        return {"-", "<", ","} <= self.expected and not self.follows_operand

    @property
    def wants_node(self) -> bool:
        return "(" in self.expected and "NAME" not in self.expected and not self.follows_operand

    @property
    def is_in_element(self) -> bool:
        """Whether it is inside a pattern's `(...)` or `[...]`, before any properties."""
        return "{" in self.expected and not self.expected.isdisjoint(")]")

    @cached_property
    def rule_offsets(self) -> range:
        """The offsets of the tokens before it in its rule."""
        first = 0
        while self.index + first > 0 and self.spelling(first - 1) != ";":
            first -= 1
        return range(first, 0)

    @cached_property
    def open_bracket(self) -> int | None:
        """The offset of the innermost bracket around it."""
        opened = []
        for offset in self.rule_offsets:
            if self.spelling(offset) in CLOSERS:
                opened.append(offset)
            elif self.spelling(offset) in CLOSERS.values():
                opened.pop()
        return opened[-1] if opened else None
