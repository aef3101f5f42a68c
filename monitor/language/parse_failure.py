"""Where the parser tripped, and what it wanted there."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from monitor.language.errors import RuleError, one_of, quoted
from monitor.language.model import Place
from monitor.language.source import Source
from monitor.language.tokens import Kind, Token

CLOSERS = {"(": ")", "[": "]", "{": "}"}
COMPARISONS = frozenset({"=", "<>", "<", "<=", ">", ">=", "IN", "=~", "STARTS", "ENDS", "CONTAINS"})
_OPERATORS = COMPARISONS | {"+", "-", "*", "/", "%", "||", "AND", "OR", "NOT", "IS", ".", ":", "(", "["}
_KINDS = {"NAME": "a name", "NUMBER": "a duration", "STRING": "a description in quotes"}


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
    def complaint(self) -> str:
        """What was expected, and what was found."""
        token = self.token()
        found = "the end of the text" if token.kind is Kind.END else quoted(token.text)
        if len(token.text) == 1 and not token.text.isascii():
            found += f" (U+{ord(token.text):04X} {unicodedata.name(token.text, 'without a name').lower()})"
        return f"expected {self._wanted}, but found {found}"

    @property
    def _wanted(self) -> str:
        if self.wants_operand:
            return "a value or a condition"
        wanted, groups = self.expected - {"$END"}, []
        if self.follows_operand:
            wanted, groups = wanted - _OPERATORS, ["an operator"]
        elif self.follows_node:
            wanted, groups = wanted - {"-", "<", "("}, ["an edge"]
        return one_of([*groups, *(_KINDS.get(each, f"`{each}`") for each in sorted(wanted))])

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
