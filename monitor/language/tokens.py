"""Cuts text into tokens. It never fails: what fits nowhere is a token that the grammar refuses."""

import re
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

KEYWORDS = frozenset(
    {
        "RULE", "MATCH", "INDUCED", "REPEATABLE", "ACROSS", "TO", "FOREVER", "WHERE", "REQUIRE", "FOR",
        "OR", "AND", "NOT", "IN", "IS", "NULL", "TRUE", "FALSE",
        "SAME", "EARLIER", "LATER", "EXISTS", "COUNT",
    }
)  # fmt: skip
# These can also be the names of functions.
SOFT_KEYWORDS = frozenset(
    {
        "LET", "CASE", "WHEN", "THEN", "ELSE", "END", "STARTS", "ENDS", "WITH", "CONTAINS",
        "SUM", "MIN", "MAX", "AVG", "STDDEV", "RETURN", "DISTINCT", "OVER", "TOLERATE",
    }
)  # fmt: skip


class Kind(Enum):
    WORD = auto()
    QUOTED_NAME = auto()
    NUMBER = auto()
    STRING = auto()
    SIGN = auto()
    END = auto()


class Token(NamedTuple):
    kind: Kind
    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)

    @property
    def spelling(self) -> str:
        """A word or sign as the grammar spells it."""
        if self.kind is Kind.WORD and self.text.isascii():
            return self.text.upper()
        return "<>" if self.text == "!=" else self.text


# A number takes the letters that follow it along, for its unit. Signs of other languages are
# one token, so that an error can name them. A quote that is never closed ends up as a sign.
_TOKEN = re.compile(
    r"""
      (?P<SPACE>       [\s\ufeff\u200b]+ | //[^\r\n]* )
    | (?P<NUMBER>      (?: [0-9]+(?:\.[0-9]+)? | (?<![\w`.])\.[0-9]+ ) (?:[eE][+-]?[0-9]+)? \w* )
    | (?P<WORD>        [^\W\d]\w* )
    | (?P<QUOTED_NAME> `(?:[^`]|``)*+` )
    | (?P<STRING>      "(?:[^"\\]|\\.)*+" | '(?:[^'\\]|\\.)*+' )
    | (?P<SIGN>        ===? | !== | =[<>] | [<>!]= | <> | [=!]~ | && | \|\| | /\* | \*\* | . )
    """,
    re.VERBOSE | re.DOTALL,
)


def tokenize(text: str) -> Iterator[Token]:
    """The tokens of the text, and last an `END` right behind them."""
    start = last_end = 0
    while found := _TOKEN.match(text, start):
        end = _word_end(text, found.end()) if found.lastgroup == "WORD" else found.end()
        if found.lastgroup != "SPACE":
            yield Token(Kind[str(found.lastgroup)], text[start:end], start)
            last_end = end
        start = end
    yield Token(Kind.END, "", last_end)


def _word_end(text: str, end: int) -> int:
    """To `re`, accents and the vowel signs of Indic scripts are no part of a word. To people they are."""
    while end < len(text) and f"_{text[end]}".isidentifier():
        end += 1
    return end


def is_plain_name(name: str) -> bool:
    """Whether the name is one word, which needs no backticks."""
    if name.isascii():
        return name.isidentifier()
    return next(tokenize(name)) == Token(Kind.WORD, name, 0)
