"""Turns a syntax tree into a rule. It refuses only what the model cannot hold; validation does the rest."""

from collections.abc import Iterator
from typing import Literal, cast

from lark import Token

from monitor.language.annotations import LABEL_PREFIX, label_fault
from monitor.language.errors import RuleError, quoted
from monitor.language.expression_builder import ExpressionBuilder
from monitor.language.literals import duration_value, name_value, number_value, string_value
from monitor.language.model import (
    AggregateKind,
    Mode,
    Pattern,
    Place,
    Rule,
    Subpattern,
    Tolerance,
    Window,
    is_named,
)
from monitor.language.pattern_builder import PatternBuilder
from monitor.language.signatures import Signatures
from monitor.language.source import Source
from monitor.language.trees import Tree, branch, branches, place_of, tokens_of

_NOTHING = Tree("nothing", [])


def build_rules(tree: Tree, source: Source, functions: Signatures) -> Iterator[Rule]:
    for rule in branches(tree):
        yield _Builder(source, functions).rule(rule)


class _Builder:
    """Builds one rule."""

    def __init__(self, source: Source, functions: Signatures) -> None:
        self._source = source
        self._expressions = ExpressionBuilder(source, functions, self._subpattern)
        self._patterns = PatternBuilder(source, self._expressions)

    def rule(self, tree: Tree) -> Rule:
        name, *description = tokens_of(tree)
        clauses = {str(clause.data): clause for clause in branches(tree)}
        annotations = self._annotations(clauses["annotations"]) if "annotations" in clauses else ()
        self._expressions.choose_arithmetic(tree, dict(annotations).get("arithmetic"))
        match = clauses.get("match", _NOTHING)
        pattern = self._patterns.pattern(branches(match)[0], depth=1) if match.children else Pattern(())
        lets = tuple(map(self._expressions.define, branches(clauses["lets"]))) if "lets" in clauses else ()
        where = self._expressions.inside(clauses["where"], depth=1) if "where" in clauses else None
        return Rule(
            name=name_value(name),
            pattern=pattern,
            variables=_variables(pattern),
            where=where,
            require=self._expressions.inside(clauses["require"], depth=1),
            mode=next((Mode(mode.type) for mode in tokens_of(match)), Mode.DISTINCT),
            across=self._window(clauses["across"]) if "across" in clauses else None,
            grace=self._duration(tokens_of(clauses["grace"])[0]) if "grace" in clauses else 0,
            description=string_value(description[0]) if description else "",
            annotations=annotations,
            lets=lets,
            tolerance=self._tolerance(clauses["tolerance"]) if "tolerance" in clauses else None,
            place=self._place(name),
        )

    def _annotations(self, tree: Tree, prefix: str = "") -> tuple[tuple[str, str], ...]:
        annotations: dict[str, str] = {}
        names: set[str] = set()
        for annotation in branches(tree):
            [key], [value] = tokens_of(annotation), branches(annotation)
            name, place = name_value(key), self._place(key)
            if name in names:
                raise RuleError(f"the annotation {quoted(name)} is given twice", place, "remove one of them")
            names.add(name)
            if prefix and (fault := label_fault(name)):
                raise RuleError(f"{quoted(name)} cannot be a label: {fault[0]}", place, fault[1])
            if value.data != "annotations":
                [token] = tokens_of(value)
                annotations[prefix + name] = string_value(token) if token.type == "STRING" else str(token)
            elif name == "labels" and not prefix:
                annotations |= self._annotations(value, LABEL_PREFIX)
            else:
                cause = "an annotation's value is a string, a number or a boolean"
                raise RuleError(
                    cause, self._place(value), 'only `labels` takes braces: `labels: {team: "care"}`'
                )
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

    def _tolerance(self, tree: Tree) -> Tolerance:
        amount, *percent = tokens_of(tree)
        if amount[-1].isalpha():
            fix = "write `TOLERATE 10` or `TOLERATE 2%`; to let a violation last for a while, use `FOR`"
            raise RuleError("`TOLERATE` takes no unit", self._place(amount), fix)
        return Tolerance(number_value(amount, self._place(amount)), bool(percent), place=self._place(tree))

    def _subpattern(self, tree: Tree, depth: int) -> Subpattern:
        where, term = branch(tree, "where"), branch(tree, "term")
        with self._expressions.scope():
            return Subpattern(
                cast(Literal["EXISTS"] | AggregateKind, tokens_of(tree)[0].type),
                self._patterns.pattern(branches(tree)[0], depth + 1),
                self._expressions.inside(where, depth + 1) if where else None,
                self._expressions.inside(term, depth + 1) if term else None,
                is_distinct=bool(term and tokens_of(term)),
                place=self._place(tree),
            )

    def _place(self, part: Tree | Token) -> Place:
        return place_of(part, self._source)


def _variables(pattern: Pattern) -> tuple[str, ...]:
    firsts = sorted((e.place.line, e.place.column, e.name) for e in pattern.elements if e.place is not None)
    return tuple(name for _, _, name in firsts if is_named(name))
