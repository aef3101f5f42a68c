"""Parses a pattern that RE2 has accepted, so nothing here looks for syntax errors.

`a|b+` becomes `Choice([Sequence([Character(a)]), Sequence([Repeat(Character(b), 1, None)])])`. Captures and
greediness are dropped, since they do not change whether the whole text matches.
"""

import re
from dataclasses import dataclass
from enum import Enum, auto

from monitor.expressions.regex.charsets import ANY, NEWLINE, Charset, between, complement, members, union


class UnsupportedPatternError(Exception):
    """The pattern is valid, but must be left to RE2."""


class Assertion(Enum):
    TEXT_START = auto()
    TEXT_END = auto()
    LINE_START = auto()
    LINE_END = auto()
    WORD_BOUNDARY = auto()
    NOT_WORD_BOUNDARY = auto()


@dataclass
class Character:
    charset: Charset


@dataclass
class Sequence:
    parts: list["Node"]


@dataclass
class Choice:
    branches: list[Sequence]


@dataclass
class Repeat:
    body: "Node"
    least: int
    most: int | None


Node = Assertion | Character | Sequence | Choice | Repeat

_COUNT = "0|[1-9][0-9]{0,8}"  # With a leading zero or more digits, RE2 takes the braces as literals.
_REPEAT = re.compile(rf"(?:(?P<sign>[*+?])|\{{(?P<least>{_COUNT})(?P<comma>,(?P<most>{_COUNT})?)?\}})\??")
_OPENING = re.compile(r"\((?:\?P?<[^>]*>|\?(?P<on>[imsU]*)-?(?P<off>[imsU]*)(?P<end>[:)]))?")
_QUOTATION = re.compile(r"\\Q(.*?)(?:\\E|\Z)", re.DOTALL)
_ASSERTION = re.compile(r"[$^]|\\[AzbB]")
_CLASS_ESCAPE = re.compile(r"\\[dswDSW]|\\[pP](?:\{.*?\}|.)")
_POSIX_CLASS = re.compile(r"\[:(?P<negated>\^?)(?P<name>[a-z]+):\]")
_RANGE_DASH = re.compile(r"-(?!\])")
_LITERAL = re.compile(
    r"\\(?P<octal>[0-7]{1,3})|\\x(?P<hex>\{\w+\}|..)|\\(?P<escaped>.)|(?P<plain>.)", re.DOTALL
)

_SIGNS = {"*": (0, None), "+": (1, None), "?": (0, 1)}
_CONTROLS = {"a": "\a", "f": "\f", "n": "\n", "r": "\r", "t": "\t", "v": "\v"}
_ASSERTIONS = {
    "^": Assertion.TEXT_START,
    "$": Assertion.TEXT_END,
    r"\A": Assertion.TEXT_START,
    r"\z": Assertion.TEXT_END,
    r"\b": Assertion.WORD_BOUNDARY,
    r"\B": Assertion.NOT_WORD_BOUNDARY,
}
_MULTILINE_ASSERTIONS = _ASSERTIONS | {"^": Assertion.LINE_START, "$": Assertion.LINE_END}


def parse(pattern: str) -> Node:
    return _Parser(pattern).parse()


class _Parser:
    def __init__(self, pattern: str) -> None:
        self.pattern, self.position = pattern, 0
        self.flags: set[str] = set()

    def parse(self) -> Node:
        group = Choice([Sequence([])])
        enclosing: list[tuple[Choice, set[str]]] = []  # Each with the flags that it resumes with.
        while self.position < len(self.pattern):
            parts = group.branches[-1].parts
            if repeat := self._take(_REPEAT):
                parts.append(Repeat(parts.pop(), *_counts(repeat)))
            elif opening := self._take(_OPENING):
                if opening["end"] != ")":  # `(?i)` sets flags for the rest of the present group.
                    enclosing.append((group, self.flags))
                    group = Choice([Sequence([])])
                    parts.append(group)
                self.flags = self.flags.union(opening["on"] or "").difference(opening["off"] or "")
            elif self._skip(")"):
                group, self.flags = enclosing.pop()
            elif self._skip("|"):
                group.branches.append(Sequence([]))
            elif quotation := self._take(_QUOTATION):
                parts += (Character(self._between(point, point)) for point in map(ord, quotation[1]))
            elif assertion := self._take(_ASSERTION):
                parts.append((_MULTILINE_ASSERTIONS if "m" in self.flags else _ASSERTIONS)[assertion[0]])
            else:
                parts.append(Character(self._charset()))
        return group

    def _charset(self) -> Charset:
        if self._skip(r"\C"):
            raise UnsupportedPatternError(r"\C matches one byte, which may be part of a character")
        if self._skip("."):
            return ANY if "s" in self.flags else complement(NEWLINE)
        if self._skip("["):
            negated = self._skip("^")
            items = [self._class_item()]  # The first may be a literal `]`.
            while not self._skip("]"):
                items.append(self._class_item())
            return complement(union(items)) if negated else union(items)
        if escape := self._take(_CLASS_ESCAPE):
            return self._escaped_class(escape[0])
        point = self._literal()
        return self._between(point, point)

    def _class_item(self) -> Charset:
        if posix := self._take(_POSIX_CLASS):
            return self._named_class(f"[:{posix['name']}:]", negated=bool(posix["negated"]))
        if escape := self._take(_CLASS_ESCAPE):
            return self._escaped_class(escape[0])
        first = self._literal()
        return self._between(first, self._literal() if self._take(_RANGE_DASH) else first)

    def _escaped_class(self, escape: str) -> Charset:
        r"""A capital negates, as in `\D` and `\PL`, and so does the caret in `\p{^L}`."""
        positive = escape[:2].lower() + escape[2:].replace("^", "")
        return self._named_class(positive, negated=escape[1].isupper() != ("^" in escape))

    def _named_class(self, name: str, negated: bool) -> Charset:
        charset = members(name, "i" in self.flags)
        return complement(charset) if negated else charset

    def _between(self, first: int, last: int) -> Charset:
        return between(first, last, "i" in self.flags)

    def _literal(self) -> int:
        literal = self._take(_LITERAL)
        assert literal is not None
        if literal["octal"]:
            return int(literal["octal"], 8)
        if literal["hex"]:
            return int(literal["hex"].strip("{}"), 16)
        return ord(literal["plain"] or _CONTROLS.get(literal["escaped"], literal["escaped"]))

    def _take(self, token: re.Pattern[str]) -> re.Match[str] | None:
        if found := token.match(self.pattern, self.position):
            self.position = found.end()
        return found

    def _skip(self, text: str) -> bool:
        if found := self.pattern.startswith(text, self.position):
            self.position += len(text)
        return found


def _counts(repeat: re.Match[str]) -> tuple[int, int | None]:
    if repeat["sign"]:
        return _SIGNS[repeat["sign"]]
    most = repeat["most"] if repeat["comma"] else repeat["least"]
    return int(repeat["least"]), int(most) if most else None
