"""Which parts of `REQUIRE` a violation fails, and so which of its values are to be marked."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from monitor.expressions.evaluator import CallFailedError, evaluate
from monitor.expressions.values import Element
from monitor.language.model import Expression, Rule, Variable, conjuncts, is_pair_part, is_read, walk
from monitor.language.printer import expression_text


class Side(Protocol):
    """A violation, or its witness."""

    @property
    def match(self) -> Mapping[str, str]: ...
    @property
    def values(self) -> Mapping[str, Any]: ...


@dataclass(frozen=True)
class Blame:
    parts: list[str]
    reads: frozenset[str]  # The texts of the values and variables in those parts.


def blame(rule: Rule, violation: Side, witness: Side | None) -> Blame:
    parts = conjuncts(rule.require)
    failed = [part for part in parts if not _holds(rule, part, witness or violation, violation)] or parts
    shown = (each for part in failed for each in walk(part) if is_read(each) or each.alias)
    texts = (each.name if isinstance(each, Variable) else expression_text(each) for each in shown)
    return Blame([*map(expression_text, failed)], frozenset(texts))


def required_reads(rule: Rule) -> tuple[list[str], list[str]]:
    """What `REQUIRE` reads of one match: the names in its `values`, and the variables."""
    parts = [part for part in walk(rule.require) if is_read(part) or (part.alias and not is_pair_part(part))]
    values = (expression_text(part) for part in parts if not isinstance(part, Variable))
    return [*dict.fromkeys(values)], [part.name for part in parts if isinstance(part, Variable)]


def _holds(rule: Rule, part: Expression, earlier: Side, later: Side) -> bool:
    """False too where it cannot be told, as with a function of the user's."""

    def read(side: Side, expression: Expression) -> Any:
        if isinstance(expression, Variable):
            is_edge = any(edge.name == expression.name for edge in rule.pattern.edges)
            return Element(is_edge, side.match[expression.name])
        return side.values[expression_text(expression)]

    sides = [earlier] if is_pair_part(part) else [earlier, later]
    try:
        return all(evaluate(part, partial(read, side), partial(read, later)) is True for side in sides)
    except (KeyError, CallFailedError):
        return False
