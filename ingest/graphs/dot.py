"""Graphviz's DOT language. The attribute `label` is an element's label, and the others are its properties."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import Any, NamedTuple

from ingest.decoding.errors import quoted
from ingest.decoding.values import MAX_DEPTH
from ingest.graphs.records import NO_LABEL, DumpRecord, edge, node
from ingest.text.cells import is_shortest_number, number_or_text
from ingest.text.errors import UnreadableError

_TOKEN = re.compile(
    r"""(?: \s | //[^\n]*+ | /\*.*?\*/ | ^\#[^\n]*+ )*+
    (?: (?P<sign> -[->] | [{}\[\]=;,:+] )
      | (?P<word> (?: [A-Za-z_\x80-\U0010ffff][0-9A-Za-z_\x80-\U0010ffff]*+
                    | -?(?:\.[0-9]++|[0-9]++(?:\.[0-9]*+)?+)(?:[eE][+-]?[0-9]++)?+ ) (?![\w.]) )
      | "(?P<string> (?:[^"\\]++|\\.)*+ )"
      | (?P<other> [\w.]++ | . | \Z ) )""",
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
# Most lists are this plain, and are read at once. Any other is left to the parser.
_PLAIN_NAME = r"(?!(?i:strict|graph|digraph|subgraph|node|edge)\b)[A-Za-z_][0-9A-Za-z_]*+"
_PLAIN_WORD = rf"(?:{_PLAIN_NAME}|-?[0-9]++(?:\.[0-9]++)?+)(?=[ =,;\]])"
_PLAIN_LIST = re.compile(rf'(?: *+{_PLAIN_WORD} *+= *+(?:{_PLAIN_WORD}|"[^"\\]*+") *+[,;]?+ *+)++\]')
# So are most statements: a node or one edge, such a list, and a semicolon.
_PLAIN_STATEMENT = re.compile(
    rf"(\s*+)([0-9]++|{_PLAIN_NAME}) *+(?:(-[->]) *+([0-9]++|{_PLAIN_NAME}) *+)?+"
    rf"\[({_PLAIN_LIST.pattern}) *+;"
)
_PLAIN_PAIR = re.compile(r'(-?[\w.]++) *+= *+(?:"([^"]*+)"|(-?[\w.]++))')
_ESCAPE = re.compile(r"\\.", re.DOTALL)
_ESCAPED = {'\\"': '"', "\\\n": ""}  # DOT keeps every other backslash.
_ANGLE = re.compile("[<>]")
_KEYWORDS = frozenset(("strict", "graph", "digraph", "subgraph", "node", "edge"))
_ID, _STATEMENT, _END = "id", "statement", "end"
_NODE_NAME = "\\N"  # The label that Graphviz writes where there is none.

_Attributes = dict[str, str]


class _Token(NamedTuple):
    kind: str  # A sign, a keyword, `_ID`, `_STATEMENT` or `_END`.
    text: str
    line: int
    attributes: _Attributes | None = None  # If this stands for a whole list, or a statement with one.
    target: str | None = None  # Of an edge's statement, whose `text` is the source.


@dataclass
class _Scope:
    defaults: dict[str, _Attributes]  # For "node", "edge" and "graph".
    members: dict[str, None] = field(default_factory=dict)


def read_dot(text: str, keys: Collection[str] = ()) -> Iterator[DumpRecord]:
    """An undirected edge runs from its left end to its right. Raises `UnreadableError`.

    The attributes in `keys` identify nodes, so 2.10 is not read as 2.1 there.
    """
    graph = _Parser(text)
    graph.parse()
    for name, (line, attributes) in graph.nodes.items():
        label = attributes.pop("label", "")
        yield DumpRecord(
            line,
            node(
                name, [] if label == _NODE_NAME else [label], _typed(attributes) | _as_keys(attributes, keys)
            ),
        )
    for line, source, target, attributes in graph.edges:
        label = attributes.pop("label", "") or NO_LABEL
        yield DumpRecord(line, edge("", source, label, target, _typed(attributes)))


def _as_keys(attributes: _Attributes, keys: Collection[str]) -> _Attributes:
    return {key: text for key in keys if (text := attributes.get(key)) and not is_shortest_number(text)}


def _typed(attributes: _Attributes) -> dict[str, Any]:
    """DOT makes no difference between 10 and "10", and takes an empty value for none."""
    return {key: number_or_text(value) for key, value in attributes.items() if value}


def _plain_attributes(listed: str) -> _Attributes:
    return {key: string or bare for key, string, bare in _PLAIN_PAIR.findall(listed)}


def _tokens(text: str) -> Iterator[_Token]:
    at, line, counted, arrow, word, kind = 0, 1, 0, "--", "", ""
    while True:
        while kind == "sign" and word == ";" and (whole := _PLAIN_STATEMENT.match(text, at)):
            _, name, own_arrow, target, listed = whole.groups()
            if own_arrow not in (None, arrow):
                break
            line, counted, at = line + text.count("\n", counted, whole.end(1)), whole.end(1), whole.end()
            yield _Token(_STATEMENT, name, line, _plain_attributes(listed), target)
        token = _TOKEN.match(text, at)
        assert token  # It takes any character.
        kind, at = str(token.lastgroup), token.end()
        word, start = token[kind], token.start(kind)
        line, counted = line + text.count("\n", counted, start), start
        if kind == "sign" and word == "[" and (plain := _PLAIN_LIST.match(text, at)):
            at = plain.end()
            yield _Token(word, word, line, _plain_attributes(plain[0]))
        elif kind == "sign":
            yield _Token(word, word, line)
        elif kind == "word":
            arrow = "->" if word.lower() == "digraph" else arrow
            yield _Token(word.lower() if word.lower() in _KEYWORDS else _ID, word, line)
        elif kind == "string":
            yield _Token(_ID, _ESCAPE.sub(lambda escape: _ESCAPED.get(escape[0], escape[0]), word), line)
        elif word == "<":
            at = _end_of_html(text, start, line)
            yield _Token(_ID, text[start + 1 : at - 1], line)
        elif word == '"':
            raise UnreadableError("not valid DOT: this quote is never closed", line)
        elif word:
            raise UnreadableError(f"not valid DOT: {quoted(word)} must stand inside quotes", line)
        else:
            yield _Token(_END, "", line)


def _end_of_html(text: str, start: int, line: int) -> int:
    depth = 0
    for angle in _ANGLE.finditer(text, start):
        depth += 1 if angle[0] == "<" else -1
        if depth == 0:
            return angle.end()
    raise UnreadableError('not valid DOT: this "<" is never closed', line)


class _Parser:
    def __init__(self, text: str) -> None:
        self.nodes: dict[str, tuple[int, _Attributes]] = {}
        self.edges: list[tuple[int, str, str, _Attributes]] = []
        self._tokens = _tokens(text)
        self._line, self._next = 1, next(self._tokens)  # The line is that of the token before.
        self._is_strict = self._take("strict")
        self._arrow = "->" if self._next.kind == "digraph" else "--"
        self._strict_edges: dict[tuple[str, ...], _Attributes] = {}
        self._subgraphs: dict[str, _Scope] = {}

    def parse(self) -> None:
        if not self._take("digraph"):
            self._expect("graph", '"graph" or "digraph"')
        self._take(_ID)
        self._body(_Scope({"node": {}, "edge": {}, "graph": {}}), 1)
        self._expect(_END, "the end of the file, which holds one graph")

    def _body(self, scope: _Scope, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise UnreadableError(f"subgraphs are nested more than {MAX_DEPTH} deep", self._next.line)
        self._expect("{", '"{"')
        while self._next.kind != "}":
            if self._next.kind == _STATEMENT:
                self._plain_statement(scope)
            elif not self._take(";"):
                self._statement(scope, depth)
        self._take("}")

    def _plain_statement(self, scope: _Scope) -> None:
        _, name, line, attributes, target = self._next
        self._take(_STATEMENT)
        self._meet(name, scope)
        if target is None:
            self.nodes[name][1].update(attributes or {})
        else:
            self._meet(target, scope)
            self._edge(line, name, target, scope, attributes or {})

    def _meet(self, name: str, scope: _Scope) -> None:
        if name not in self.nodes:
            self.nodes[name] = self._line, dict(scope.defaults["node"])
        scope.members[name] = None

    def _statement(self, scope: _Scope, depth: int) -> None:
        kind, line = self._next.kind, self._next.line
        if kind in scope.defaults:
            self._take(kind)
            scope.defaults[kind] |= self._attributes()
            return
        first = self._id() if kind == _ID else None
        if first is not None and self._take("="):
            self._id()  # An attribute of the graph.
            return
        ends = [self._end(first, scope, depth)]
        while self._take(self._arrow):
            ends.append(self._end(self._id() if self._next.kind == _ID else None, scope, depth))
        if self._next.kind in ("--", "->"):
            raise self._unexpected(f'"{self._arrow}", as the graph\'s first line says')
        attributes = self._attributes()
        if len(ends) == 1 and first is not None:
            for name in ends[0]:
                self.nodes[name][1].update(attributes)
        for sources, targets in pairwise(ends):
            for source, target in product(sources, targets):
                self._edge(line, source, target, scope, attributes)

    def _end(self, name: str | None, scope: _Scope, depth: int) -> list[str]:
        """The nodes of a list that starts with `name`, or else those of a subgraph."""
        names = self._subgraph(scope, depth) if name is None else []
        while name is not None:
            names.append(name)
            self._meet(name, scope)
            while self._take(":"):
                self._id()  # A port only says where to draw.
            name = self._id() if self._take(",") else None
        scope.members |= dict.fromkeys(names)
        return names

    def _subgraph(self, outer: _Scope, depth: int) -> list[str]:
        if self._next.kind not in ("subgraph", "{"):
            raise self._unexpected('a node, a subgraph or "}"')
        scope = _Scope({kind: dict(attributes) for kind, attributes in outer.defaults.items()})
        if self._take("subgraph") and self._next.kind == _ID:
            scope = self._subgraphs.setdefault(self._id(), scope)
        self._body(scope, depth + 1)
        return list(scope.members)

    def _edge(self, line: int, source: str, target: str, scope: _Scope, given: _Attributes) -> None:
        attributes = scope.defaults["edge"] | given
        if self._is_strict:
            ends = (source, target) if self._arrow == "->" else tuple(sorted((source, target)))
            if (known := self._strict_edges.setdefault(ends, attributes)) is not attributes:
                known.update(given)
                return
        self.edges.append((line, source, target, attributes))

    def _attributes(self) -> _Attributes:
        attributes: _Attributes = {}
        while self._next.kind == "[":
            plain = self._next.attributes
            self._take("[")
            attributes |= plain or {}
            while plain is None and not self._take("]"):
                key = self._id('an attribute or "]"')
                if not self._take("="):
                    raise self._unexpected(f'"=" after {quoted(key)}')
                attributes[key] = self._id()
                if not self._take(","):
                    self._take(";")
        return attributes

    def _id(self, expected: str = "a name, a number or a string") -> str:
        text = self._expect(_ID, expected)
        while self._take("+"):
            text += self._expect(_ID, "a string")
        return text

    def _take(self, kind: str) -> bool:
        if self._next.kind != kind:
            return False
        self._line, self._next = self._next.line, next(self._tokens)
        return True

    def _expect(self, kind: str, expected: str) -> str:
        text = self._next.text
        if not self._take(kind):
            raise self._unexpected(expected)
        return text

    def _unexpected(self, expected: str) -> UnreadableError:
        found = "the end of the file" if self._next.kind == _END else quoted(self._next.text)
        return UnreadableError(f"not valid DOT: expected {expected}, but found {found}", self._next.line)
