"""Runs the grammar over the tokens. No keyword is reserved: it is a name wherever it cannot be more."""

from collections.abc import Container, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import lark
from lark.lexer import Lexer
from lark.parsers.lalr_interactive_parser import InteractiveParser

from monitor.language.model import AGGREGATES
from monitor.language.parse_failure import CLOSERS, ParseFailure
from monitor.language.source import Source
from monitor.language.syntax_errors import syntax_error
from monitor.language.tokens import SOFT_KEYWORDS, Kind, Token, tokenize
from monitor.language.trees import Tree

_BY_KIND = {Kind.QUOTED_NAME: "NAME", Kind.NUMBER: "NUMBER", Kind.STRING: "STRING", Kind.END: "$END"}
_BRACKETED = ("EXISTS", "COUNT", "EARLIER", "LATER")
_NO_OPERAND_FOLLOWS = frozenset(
    {
        "AND", "OR", "NOT", "IN", "IS", "STARTS", "ENDS", "CONTAINS", "THEN", "ELSE", "END",
        "WHERE", "REQUIRE", "FOR", "TOLERATE", "RETURN", "OVER",
    }
)  # fmt: skip


class _FedByHand(Lexer):
    """Keeps lark from compiling a lexer of its own."""

    def __init__(self, settings: Any) -> None:
        pass

    def lex(self, *state: Any) -> Iterator[lark.Token]:
        return iter(())


@cache
def _grammar() -> lark.Lark:
    text = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    return lark.Lark(text, parser="lalr", lexer=_FedByHand, propagate_positions=True)


@cache
def _terminals() -> dict[str, str]:
    """Lark's name for each keyword and sign."""
    return {terminal.pattern.value: terminal.name for terminal in _grammar().terminals}


def syntax_tree(source: Source) -> Tree:
    tokens = list(tokenize(source.text))
    parser = _grammar().parse_interactive("")
    fed: list[lark.Token] = []
    for index, token in enumerate(tokens):
        terminal = _terminal(tokens, index, parser.choices())  # type: ignore[no-untyped-call]
        fed.append(lark.Token(terminal, token.text, start_pos=token.start, end_pos=token.end))
        try:
            tree: Tree = parser.feed_token(fed[-1])
        except lark.UnexpectedToken:
            raise syntax_error(_failure(source, tokens, fed)) from None
    return tree


def _terminal(tokens: Sequence[Token], index: int, possible: Container[str]) -> str:
    token = tokens[index]
    if token.kind in _BY_KIND:
        return _BY_KIND[token.kind]
    terminal = _terminals().get(token.spelling)
    if token.kind is Kind.SIGN:
        return terminal or "STRAY"
    if terminal is None or ("NAME" in possible and _is_name(tokens, index, terminal in possible)):
        return "NAME"
    return terminal


def _is_name(tokens: Sequence[Token], index: int, fits_as_keyword: bool) -> bool:
    """Whether a keyword is a name, at a place where a name could stand."""
    keyword, following = tokens[index].spelling, tokens[index + 1].spelling
    if not fits_as_keyword:
        return following != "(" or keyword in SOFT_KEYWORDS
    if keyword in AGGREGATES and (keyword != "COUNT" or (following == "(" and _has_over(tokens, index + 2))):
        return following != "{"
    if keyword == "DISTINCT":
        is_in_place = tokens[index - 1].spelling == "RETURN" or _has_over(tokens, index)
        return not (is_in_place and _starts_operand(tokens[index + 1]))
    if keyword in _BRACKETED:
        return following not in ("(", "{")
    if keyword == "CASE":
        return not _opens_case(tokens, index)
    if keyword in ("NOT", "SAME"):
        return following in (".", ":", "=", "<>", ")")
    return following in (".", ":")


def _starts_operand(token: Token) -> bool:
    if token.kind is Kind.SIGN:
        return token.text in ("(", "[", "-")
    return token.kind is not Kind.END and (
        token.spelling == "NOT" or token.spelling not in _NO_OPERAND_FOLLOWS
    )


def _has_over(tokens: Sequence[Token], index: int) -> bool:
    """Whether the parentheses around this token end with `OVER` and a duration."""
    depth = 0
    for position in range(index, len(tokens)):
        depth += (tokens[position].text in CLOSERS) - (tokens[position].text in CLOSERS.values())
        if depth < 0 or tokens[position].text == ";":
            return tokens[position - 2].spelling == "OVER" and tokens[position - 3].text != "."
    return False


def _opens_case(tokens: Sequence[Token], index: int) -> bool:
    """`case` can be a name too. It is the keyword if an operand, or a `WHEN` of its own, follows."""
    first = tokens[index + 1]
    if first.kind is Kind.END or (first.kind is Kind.SIGN and first.text not in ("(", "[", "-")):
        return False
    if first.kind is not Kind.SIGN and first.spelling not in _NO_OPERAND_FOLLOWS:
        return True
    depth = 0
    for position in range(index + 1, len(tokens)):
        word = tokens[position].spelling
        depth += (word in CLOSERS) - (word in CLOSERS.values())
        is_bare = depth == 0 and tokens[position - 1].text not in (".", ":", "|")
        if word == "WHEN" and depth == 0 and _wants_operand(tokens, position - 1):
            continue
        if depth < 0 or (is_bare and word in ("WHEN", "CASE", "THEN", "REQUIRE", ";")):
            return word == "WHEN" and tokens[position + 1].text not in (".", "=", "<>", "!=", ";")
    return False


def _wants_operand(tokens: Sequence[Token], index: int) -> bool:
    """Whether this token is an operator, so that a word behind it is a name."""
    token = tokens[index]
    if token.kind is Kind.SIGN:
        return token.text not in CLOSERS.values()
    is_operator = token.spelling in ("AND", "OR", "NOT", "IN", "SAME", "WHERE")
    return is_operator and tokens[index - 1].text not in (".", ":", "|")


def _failure(source: Source, tokens: Sequence[Token], fed: Sequence[lark.Token]) -> ParseFailure:
    index = len(fed) - 1
    # In `WHERE REQUIRE a.x`, the parser takes REQUIRE for a variable, and trips only over `a`.
    if index >= 2 and fed[index - 1].type == "NAME" and tokens[index - 1].spelling in _terminals():
        is_key_or_label = tokens[index - 2].text in (".", ":", "|")
        if not is_key_or_label and tokens[index].kind is not Kind.SIGN:
            index -= 1
    spellings = {terminal: spelling for spelling, terminal in _terminals().items()}
    accepted = _parser_after(fed[:index]).accepts()  # type: ignore[no-untyped-call]
    expected = frozenset(spellings.get(name, name) for name in accepted)
    return ParseFailure(source, tokens, index, expected)


def _parser_after(fed: Sequence[lark.Token]) -> InteractiveParser:
    """A fresh parser, since one that failed may have given up choices while it reduced."""
    parser = _grammar().parse_interactive("")
    for token in fed:
        parser.feed_token(token)
    return parser
