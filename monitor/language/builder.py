"""Turns a syntax tree into a rule. It refuses only what the model cannot hold; validation does the rest."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Literal, cast

from lark import Token

from monitor.language.errors import RuleError, quoted
from monitor.language.expression_builder import ExpressionBuilder
from monitor.language.literals import duration_value, name_value, string_value
from monitor.language.model import (
    EdgePattern,
    Expression,
    Mode,
    NodePattern,
    Pattern,
    Place,
    Rule,
    Subpattern,
    Window,
    is_named,
    unnamed,
)
from monitor.language.signatures import Signatures
from monitor.language.source import Source
from monitor.language.trees import Tree, branch, branches, labels_of, place_of, tokens_of

_NO_DETAIL = Tree("detail", [])


def build_rules(tree: Tree, source: Source, functions: Signatures) -> Iterator[Rule]:
    for rule in branches(tree):
        yield _Builder(source, functions).rule(rule)


class _Builder:
    """Builds one rule."""

    def __init__(self, source: Source, functions: Signatures) -> None:
        self._source = source
        self._expressions = ExpressionBuilder(source, functions, self._subpattern)
        self._unnamed_numbers = count()

    def rule(self, tree: Tree) -> Rule:
        name, *description = tokens_of(tree)
        clauses = {str(clause.data): clause for clause in branches(tree)}
        annotations = self._annotations(clauses["annotations"]) if "annotations" in clauses else ()
        self._expressions.choose_arithmetic(tree, dict(annotations).get("arithmetic"))
        [paths] = branches(clauses["match"])
        pattern = self._pattern(paths, depth=1)
        lets = tuple(map(self._expressions.define, branches(clauses["lets"]))) if "lets" in clauses else ()
        where = self._expressions.inside(clauses["where"], depth=1) if "where" in clauses else None
        return Rule(
            name=name_value(name),
            pattern=pattern,
            variables=_variables(pattern),
            where=where,
            require=self._expressions.inside(clauses["require"], depth=1),
            mode=next((Mode(mode.type) for mode in tokens_of(clauses["match"])), Mode.DISTINCT),
            across=self._window(clauses["across"]) if "across" in clauses else None,
            grace=self._duration(tokens_of(clauses["grace"])[0]) if "grace" in clauses else 0,
            description=string_value(description[0]) if description else "",
            annotations=annotations,
            lets=lets,
            place=self._place(name),
        )

    def _annotations(self, tree: Tree) -> tuple[tuple[str, str], ...]:
        annotations: dict[str, str] = {}
        for annotation in branches(tree):
            [key], [value] = tokens_of(annotation), tokens_of(branches(annotation)[0])
            if name_value(key) in annotations:
                cause = f"the annotation {quoted(name_value(key))} is given twice"
                raise RuleError(cause, self._place(key), "remove one of them")
            annotations[name_value(key)] = string_value(value) if value.type == "STRING" else str(value)
        return tuple(annotations.items())

    def _window(self, tree: Tree) -> Window:
        shortest, longest = tokens_of(tree)
        return Window(
            self._duration(shortest),
            None if longest.type == "FOREVER" else self._duration(longest),
            place=self._place(tree),
        )

    def _duration(self, token: Token) -> int:
        return duration_value(str(token), self._place(token))

    def _pattern(self, paths: Tree, depth: int) -> Pattern:
        steps = branches(paths)
        for step in steps:  # First, since a `{key: value}` can read a variable that comes after it.
            for token in tokens_of(step if step.data == "node" else branch(step, "detail") or _NO_DETAIL):
                self._expressions.declare(token, is_edge=step.data == "edge")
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
        labels = tuple(map(labels_of, branches(tree, "labels")))
        return NodePattern(self._variable(tree), labels, self._entries(tree, depth), place=self._place(tree))

    def _edge(self, tree: Tree, left: str, right: str, depth: int) -> EdgePattern:
        heads = [head.type for head in tokens_of(tree)]
        if len(heads) == 2:
            fix = "for either direction, leave out both arrowheads, as in `(a)-[:R]-(b)`"
            raise RuleError("an edge cannot point both ways", self._place(tree), fix)
        source, target = (right, left) if heads == ["LEFT"] else (left, right)
        detail = branch(tree, "detail") or _NO_DETAIL
        labels = branch(detail, "labels")
        return EdgePattern(
            self._variable(detail),
            source,
            target,
            directed=bool(heads),
            labels=labels_of(labels) if labels else (),
            properties=self._entries(detail, depth),
            place=self._place(tree),
        )

    def _variable(self, element: Tree) -> str:
        for token in tokens_of(element):
            return self._expressions.name(token)
        return unnamed(next(self._unnamed_numbers))

    def _entries(self, element: Tree, depth: int) -> tuple[tuple[str, Expression], ...]:
        return tuple(
            (name_value(tokens_of(entry)[0]), self._expressions.inside(entry, depth))
            for properties in branches(element, "properties")
            for entry in branches(properties)
        )

    def _subpattern(self, tree: Tree, depth: int) -> Subpattern:
        paths, *clauses = branches(tree)
        with self._expressions.scope():
            pattern = self._pattern(paths, depth + 1)
            where = self._expressions.inside(clauses[0], depth + 1) if clauses else None
        kind = cast(Literal["EXISTS", "COUNT"], tokens_of(tree)[0].type)
        return Subpattern(kind, pattern, where, place=self._place(tree))

    def _place(self, part: Tree | Token) -> Place:
        return place_of(part, self._source)


def _variables(pattern: Pattern) -> tuple[str, ...]:
    firsts = sorted((e.place.line, e.place.column, e.name) for e in pattern.elements if e.place is not None)
    return tuple(name for _, _, name in firsts if is_named(name))
