"""Reading lark's syntax trees."""

import lark
from lark import Token

from monitor.language.literals import name_value
from monitor.language.model import Place
from monitor.language.source import Source

Tree = lark.Tree[Token]


def branches(tree: Tree, kind: str | None = None) -> list[Tree]:
    return [child for child in tree.children if not isinstance(child, Token) and kind in (None, child.data)]


def branch(tree: Tree, kind: str) -> Tree | None:
    return next(iter(branches(tree, kind)), None)


def tokens_of(tree: Tree) -> list[Token]:
    return [child for child in tree.children if isinstance(child, Token)]


def labels_of(tree: Tree) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name_value(label) for label in tokens_of(tree)))


def place_of(part: Tree | Token, source: Source) -> Place:
    span = part if isinstance(part, Token) else part.meta
    assert span.start_pos is not None
    assert span.end_pos is not None
    return source.place(span.start_pos, span.end_pos)
