"""Turns a syntax tree into a rule. It refuses only what the model cannot hold; validation does the rest."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Literal, cast

from lark import Token

from monitor.language.errors import RuleError, quoted
from monitor.language.limits import MOST_DEPTH
from monitor.language.literals import duration_value, name_value, number_value, string_value
from monitor.language.model import (
    Call,
    Constant,
    EdgePattern,
    Expression,
    Mode,
    NodePattern,
    Operation,
    Operator,
    Pattern,
    Place,
    Property,
    Rule,
    Subpattern,
    Variable,
    Window,
    is_named,
    unnamed,
)
from monitor.language.source import Source
from monitor.language.syntax import Tree
from monitor.language.validation import check_name, too_deep

_OPERATORS: dict[str, Operator] = {
    "expression": "OR",
    "conjunction": "AND",
    "not": "NOT",
    "is_null": "IS NULL",
    "is_not_null": "IS NOT NULL",
    "negate": "NEGATE",
    "list": "LIST",
    "same": "SAME",
    "earlier": "EARLIER",
    "later": "LATER",
}
_KEYWORD_VALUES = {"TRUE": True, "FALSE": False, "NULL": None}


def build_rules(tree: Tree, source: Source) -> Iterator[Rule]:
    for rule in _branches(tree):
        yield _Builder(source).rule(rule)


def _branches(tree: Tree, kind: str | None = None) -> list[Tree]:
    return [child for child in tree.children if not isinstance(child, Token) and kind in (None, child.data)]


def _branch(tree: Tree, kind: str) -> Tree | None:
    return next(iter(_branches(tree, kind)), None)


def _tokens(tree: Tree) -> list[Token]:
    return [child for child in tree.children if isinstance(child, Token)]


class _Builder:
    """Builds one rule."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._unnamed_numbers = count()

    def rule(self, tree: Tree) -> Rule:
        name, *description = _tokens(tree)
        clauses = {str(clause.data): clause for clause in _branches(tree)}
        [paths] = _branches(clauses["match"])
        pattern = self._pattern(paths, depth=1)
        where = self._condition(clauses["where"], depth=1) if "where" in clauses else None
        return Rule(
            name=name_value(name),
            pattern=pattern,
            variables=_variables(pattern),
            where=where,
            require=self._condition(clauses["require"], depth=1),
            mode=next((Mode(mode.type) for mode in _tokens(clauses["match"])), Mode.DISTINCT),
            across=self._window(clauses["across"]) if "across" in clauses else None,
            grace=self._duration(_tokens(clauses["grace"])[0]) if "grace" in clauses else 0,
            description=string_value(description[0]) if description else "",
            annotations=self._annotations(clauses["annotations"]) if "annotations" in clauses else (),
            place=self._place(name),
        )

    def _annotations(self, tree: Tree) -> tuple[tuple[str, str], ...]:
        annotations: dict[str, str] = {}
        for annotation in _branches(tree):
            [key], [value] = _tokens(annotation), _tokens(_branches(annotation)[0])
            if name_value(key) in annotations:
                cause = f"the annotation {quoted(name_value(key))} is given twice"
                raise RuleError(cause, self._place(key), "remove one of them")
            annotations[name_value(key)] = string_value(value) if value.type == "STRING" else str(value)
        return tuple(annotations.items())

    def _window(self, tree: Tree) -> Window:
        shortest, longest = _tokens(tree)
        return Window(
            self._duration(shortest),
            None if longest.type == "FOREVER" else self._duration(longest),
            place=self._place(tree),
        )

    def _duration(self, token: Token) -> int:
        return duration_value(str(token), self._place(token))

    def _pattern(self, paths: Tree, depth: int) -> Pattern:
        steps = _branches(paths)
        # Nodes are numbered before edges, so that the numbers do not depend on how paths are cut.
        mentions = {index: self._node(step, depth) for index, step in enumerate(steps) if step.data == "node"}
        edges = tuple(
            self._edge(step, mentions[index - 1].name, mentions[index + 1].name, depth)
            for index, step in enumerate(steps)
            if step.data == "edge"
        )
        nodes: dict[str, NodePattern] = {}
        for mention in mentions.values():
            known = nodes.get(mention.name, NodePattern(mention.name, place=mention.place))
            labels = tuple(dict.fromkeys(known.labels + mention.labels))
            nodes[known.name] = replace(
                known, labels=labels, properties=known.properties + mention.properties
            )
        return Pattern(tuple(nodes.values()), edges)

    def _node(self, tree: Tree, depth: int) -> NodePattern:
        labels = tuple(map(_labels, _branches(tree, "labels")))
        return NodePattern(self._variable(tree), labels, self._entries(tree, depth), place=self._place(tree))

    def _edge(self, tree: Tree, left: str, right: str, depth: int) -> EdgePattern:
        heads = [head.type for head in _tokens(tree)]
        if len(heads) == 2:
            fix = "for either direction, leave out both arrowheads, as in `(a)-[:R]-(b)`"
            raise RuleError("an edge cannot point both ways", self._place(tree), fix)
        source, target = (right, left) if heads == ["LEFT"] else (left, right)
        detail = _branch(tree, "detail") or Tree("detail", [])
        labels = _branch(detail, "labels")
        return EdgePattern(
            self._variable(detail),
            source,
            target,
            directed=bool(heads),
            labels=_labels(labels) if labels else (),
            properties=self._entries(detail, depth),
            place=self._place(tree),
        )

    def _variable(self, element: Tree) -> str:
        for token in _tokens(element):
            return self._name(token)
        return unnamed(next(self._unnamed_numbers))

    def _name(self, variable: Token) -> str:
        """Checked here already, since a name in backticks could pose as an unnamed element."""
        check_name(name := name_value(variable), "variable", self._place(variable))
        return name

    def _entries(self, element: Tree, depth: int) -> tuple[tuple[str, Expression], ...]:
        return tuple(
            (name_value(_tokens(entry)[0]), self._condition(entry, depth))
            for properties in _branches(element, "properties")
            for entry in _branches(properties)
        )

    def _condition(self, clause: Tree, depth: int) -> Expression:
        return self._expression(_branches(clause)[0], depth)

    def _expression(self, tree: Tree, depth: int) -> Expression:
        while tree.data == "group":
            [tree] = _branches(tree)
        place, tokens = self._place(tree), _tokens(tree)
        if depth > MOST_DEPTH:
            raise too_deep(place)
        match tree.data, _branches(tree):
            case "literal", _:
                return Constant(self._value(tokens[0]), place=place)
            case "negate", [operand] if operand.data == "literal" and _tokens(operand)[0].type == "NUMBER":
                return Constant(-number_value(str(_tokens(operand)[0]), place), place=place)
            case "variable", _:
                return Variable(self._name(tokens[0]), place=place)
            case "property", _:
                return Property(self._name(tokens[0]), name_value(tokens[1]), place=place)
            case "subpattern", [paths, *clauses]:
                pattern = self._pattern(paths, depth + 1)
                where = self._condition(clauses[0], depth + 1) if clauses else None
                return Subpattern(
                    cast(Literal["EXISTS", "COUNT"], tokens[0].type), pattern, where, place=place
                )
        operands = tuple([self._expression(operand, depth + 1) for operand in _branches(tree)])
        if tree.data == "call":
            return Call(name_value(tokens[0]).lower(), operands, place=place)
        if tree.data == "binary":
            operator = "<>" if tokens[0].type == "UNEQUAL" else tokens[0].upper()
            return Operation(cast(Operator, operator), operands, place=place)
        return Operation(_OPERATORS[tree.data], operands, place=place)

    def _value(self, literal: Token) -> bool | int | float | str | None:
        if literal.type == "NUMBER":
            return number_value(str(literal), self._place(literal))
        return string_value(literal) if literal.type == "STRING" else _KEYWORD_VALUES[literal.type]

    def _place(self, part: Tree | Token) -> Place:
        span = part if isinstance(part, Token) else part.meta
        assert span.start_pos is not None
        assert span.end_pos is not None
        return self._source.place(span.start_pos, span.end_pos)


def _labels(tree: Tree) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name_value(label) for label in _tokens(tree)))


def _variables(pattern: Pattern) -> tuple[str, ...]:
    firsts = sorted((e.place.line, e.place.column, e.name) for e in pattern.elements if e.place is not None)
    return tuple(name for _, _, name in firsts if is_named(name))
