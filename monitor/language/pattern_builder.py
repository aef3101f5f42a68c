"""Turns the syntax trees of one rule's paths into patterns."""

from dataclasses import replace
from itertools import count

from lark import Token

from monitor.language.errors import RuleError, quoted
from monitor.language.expression_builder import ExpressionBuilder
from monitor.language.limits import MOST_REPEATS
from monitor.language.literals import name_value
from monitor.language.model import EdgePattern, Expression, NodePattern, Pattern, Place, Repetition, unnamed
from monitor.language.source import Source
from monitor.language.trees import Tree, branch, branches, labels_of, place_of, tokens_of

_NO_DETAIL = Tree("detail", [])


class PatternBuilder:
    def __init__(self, source: Source, expressions: ExpressionBuilder) -> None:
        self._source, self._expressions = source, expressions
        self._unnamed_numbers = count()

    def pattern(self, paths: Tree, depth: int) -> Pattern:
        """Its variables are declared in the present scope."""
        return self._with_path(paths, depth)[0]

    def _with_path(self, paths: Tree, depth: int) -> tuple[Pattern, tuple[str, ...]]:
        """The pattern, and its elements' names as they stand in the text."""
        parts = branches(paths)
        for part in parts:  # First, since a `{key: value}` can read a variable that comes after it.
            for token in tokens_of(part if part.data == "node" else branch(part, "detail") or _NO_DETAIL):
                self._expressions.declare(token, is_edge=part.data == "edge")
        # Nodes are numbered before edges, so that the numbers do not depend on how paths are cut.
        mentions = {index: self._node(part, depth) for index, part in enumerate(parts) if part.data == "node"}
        edges = {
            index: (self._edge if part.data == "edge" else self._step)(
                part, mentions[index - 1].name, mentions[index + 1].name, depth
            )
            for index, part in enumerate(parts)
            if part.data != "node"
        }
        nodes: dict[str, NodePattern] = {}
        for mention in mentions.values():
            known = nodes.get(mention.name, NodePattern(mention.name, place=mention.place))
            labels = tuple(dict.fromkeys(known.labels + mention.labels))
            nodes[known.name] = replace(
                known, labels=labels, properties=known.properties + mention.properties
            )
        path = tuple((mentions.get(index) or edges[index]).name for index in range(len(parts)))
        return Pattern(tuple(nodes.values()), tuple(edges.values())), path

    def _node(self, tree: Tree, depth: int) -> NodePattern:
        labels = tuple(map(labels_of, branches(tree, "labels")))
        return NodePattern(self._variable(tree), labels, self._entries(tree, depth), place=self._place(tree))

    def _edge(self, tree: Tree, left: str, right: str, depth: int) -> EdgePattern:
        heads, place = [head.type for head in tokens_of(tree)], self._place(tree)
        if len(heads) == 2:
            fix = "for either direction, leave out both arrowheads, as in `(a)-[:R]-(b)`"
            raise RuleError("an edge cannot point both ways", place, fix)
        source, target = (right, left) if heads == ["LEFT"] else (left, right)
        detail = branch(tree, "detail") or _NO_DETAIL
        labels = next(map(labels_of, branches(detail, "labels")), ())
        if not (bounds := branches(detail, "star") + branches(tree, "bounds")):
            name, entries = self._variable(detail), self._entries(detail, depth)
            return EdgePattern(name, source, target, bool(heads), labels, entries, place=place)
        if len(bounds) > 1:
            raise RuleError("this edge is repeated twice", place, "keep one of the two")
        for variable in tokens_of(detail):
            fix = "to test each edge, write a step: `(a) ((x)-[e:R]->(y) WHERE e.w > 0)+ (b)`"
            raise RuleError(f"a repeated edge cannot be named {quoted(variable)}", self._place(variable), fix)
        path = start, name, end = self._unnamed(), self._unnamed(), self._unnamed()
        with self._expressions.scope(is_step=True):
            edge = EdgePattern(
                name, start, end, bool(heads), labels, self._entries(detail, depth), place=place
            )
        step = Pattern((NodePattern(start), NodePattern(end)), (edge,))
        repetition = Repetition(*self._bounds(bounds[0]), step, path)
        return EdgePattern(self._unnamed(), source, target, bool(heads), repetition=repetition, place=place)

    def _step(self, tree: Tree, left: str, right: str, depth: int) -> EdgePattern:
        paths, *where, bounds = branches(tree)
        with self._expressions.scope(is_step=True):
            step, path = self._with_path(paths, depth + 1)
            condition = self._expressions.inside(where[0], depth + 1) if where else None
        if not step.edges or len(path) != 2 * len(step.edges) + 1:
            fix = "write it as `((x)-[:R]->(y))+`, and put other paths into its `WHERE EXISTS { ... }`"
            raise RuleError("a step is one path, of one edge or more", self._place(paths), fix)
        repetition = Repetition(*self._bounds(bounds), step, path, condition)
        return EdgePattern(
            self._unnamed(), left, right, False, repetition=repetition, place=self._place(tree)
        )

    def _bounds(self, tree: Tree) -> tuple[int, int | None]:
        """Of Cypher's `*1..3`, or of GQL's `{1,3}`, `+` and `*`."""
        text = "".join(tokens_of(tree))
        for token in tokens_of(tree):
            if token.type == "NUMBER" and not (
                token.isdigit() and len(token) < 9 and int(token) <= MOST_REPEATS
            ):
                cause = f"a bound is a whole number, and at most {MOST_REPEATS}"
                raise RuleError(cause, self._place(token), "for no upper bound, leave it out, as in `*2..`")
        low, comma, high = text.strip("*+{}").replace("..", ",").partition(",")
        least = int(low) if low else int(tree.data == "star" or text == "+")
        return least, int(high) if high else least if low and not comma else None

    def _unnamed(self) -> str:
        return unnamed(next(self._unnamed_numbers))

    def _variable(self, element: Tree) -> str:
        for token in tokens_of(element):
            return self._expressions.name(token)
        return self._unnamed()

    def _entries(self, element: Tree, depth: int) -> tuple[tuple[str, Expression], ...]:
        return tuple(
            (name_value(tokens_of(entry)[0]), self._expressions.inside(entry, depth))
            for properties in branches(element, "properties")
            for entry in branches(properties)
        )

    def _place(self, part: Tree | Token) -> Place:
        return place_of(part, self._source)
