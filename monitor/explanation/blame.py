"""Which parts of `REQUIRE` a violation fails, and which comparisons inside them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

from monitor.engine.violation import Violation
from monitor.explanation.model import Blame, Side
from monitor.expressions.evaluator import CallFailedError, evaluate
from monitor.expressions.sugar import desugared
from monitor.expressions.values import NO_FUNCTIONS, Element, Functions, identity
from monitor.language.model import (
    NOW,
    Constant,
    Expression,
    Operation,
    Rule,
    Variable,
    conjuncts,
    is_pair_part,
    is_read,
    walk,
)
from monitor.language.printer import expression_text
from monitor.plans.scopes import with_scopes

_MOST_REMEMBERED = 10_000
_UNKNOWN = object()
_NO_VALUES: Mapping[str, Any] = {}


@dataclass(frozen=True, eq=False)
class Condition:
    """A part of a rule, or a piece of one, with what is asked of it many times worked out once."""

    expression: Expression
    wanted: bool = True  # The truth that it should have.

    @cached_property
    def text(self) -> str:
        return expression_text(self.expression)

    @cached_property
    def is_pair(self) -> bool:
        return is_pair_part(self.expression)

    @cached_property
    def reads(self) -> dict[str, Expression]:
        """By their names among a violation's values. A variable goes by its own."""
        found = (part for part in walk(self.expression) if is_read(part) or part.alias)
        return {part.name if isinstance(part, Variable) else expression_text(part): part for part in found}

    @cached_property
    def reads_values(self) -> bool:
        return any(is_read(read) and not isinstance(read, Variable) for read in self.reads.values())

    @cached_property
    def is_by_value(self) -> bool:
        """Whether one match's values alone decide it."""
        return not self.is_pair and not any(isinstance(read, Variable) for read in self.reads.values())

    @cached_property
    def branches(self) -> tuple["Condition", ...]:
        """The conditions that it is made of. For `CASE` they are its tests and values, in turn."""
        expression = self.expression
        if isinstance(expression, Operation) and expression.operator == "CASE OF":
            expression = desugared(expression) or expression
        match expression:
            case Operation("NOT", (operand,)):
                return (Condition(operand, not self.wanted),)
            case Operation("AND" | "OR" | "CASE", operands):
                return tuple(Condition(operand, self.wanted) for operand in operands)
        return ()

    @cached_property
    def operator(self) -> str:
        return self.expression.operator if isinstance(self.expression, Operation) else ""


class Failure(NamedTuple):
    """In a part that reads one match, `earlier` and `later` are both the match that fails it."""

    part: Condition
    earlier: Side
    later: Side


class RuleReader:
    """Evaluates a rule's conditions on the values that its violations carry."""

    def __init__(self, rule: Rule, functions: Functions = NO_FUNCTIONS) -> None:
        self.rule, self._functions = with_scopes(rule), functions
        self.parts = [*map(Condition, conjuncts(self.rule.require))]
        self._premises = [Condition(each, False) for each in conjuncts(self.rule.where)]
        self._edges = {edge.name for edge in rule.pattern.edges}
        self._truths: dict[object, Any] = {}
        self._texts: dict[int, tuple[Expression, str]] = {}  # By `id`, since hashing an expression is slow.

    def element(self, side: Side, variable: str) -> Element:
        return Element(variable in self._edges, side.match[variable])

    def binding(self, side: Side) -> dict[str, Element]:
        return {name: self.element(side, name) for name in side.match}

    def blame(self, violation: Violation) -> Blame:
        failures, undecided = self.failures(violation)
        leaves = (leaf for failure in failures for leaf in self.leaves(failure))
        reads = {text for leaf in leaves for text in leaf.reads}
        # A name of `LET` for a whole condition is at fault along with what fails inside it.
        for text, read in (item for failure in failures for item in failure.part.reads.items()):
            if not is_read(read) and not reads.isdisjoint(Condition(read).reads):
                reads.add(text)
        texts = dict.fromkeys(failure.part.text for failure in failures)
        return Blame([*texts], frozenset(reads), [*dict.fromkeys(each.part.text for each in undecided)])

    def failures(self, violation: Violation) -> tuple[list[Failure], list[Failure]]:
        """Those that are sure, and those that cannot be told."""
        witness = violation.witness
        cases = [
            Failure(part, witness if witness and part.is_pair else violation, violation)
            for part in self.parts
        ]
        if witness and (witness.ts, witness.match) != (violation.ts, violation.match):
            cases += [Failure(part, witness, witness) for part in self.parts if not part.is_pair]
        if len(cases) == 1:
            return cases, []
        truths = [*map(self._remembered, cases)]
        # Something fails, so a user's function need not be called again if it is all that can.
        if self._functions and sum(truth is not True for truth in truths) > 1:
            truths = [
                self._truth(case.part, case, self._functions) if truth is _UNKNOWN else truth
                for case, truth in zip(cases, truths, strict=True)
            ]
        failed = [case for case, truth in zip(cases, truths, strict=True) if truth in (False, None)]
        unknown = [case for case, truth in zip(cases, truths, strict=True) if truth is _UNKNOWN]
        if not failed and len({case.part for case in unknown}) == 1:
            return unknown[:1], []
        return failed, unknown if failed or unknown else cases

    def leaves(self, failure: Failure) -> list[Condition]:
        """The innermost conditions that keep the part from holding. For `false`, the parts of `WHERE`."""
        part = failure.part
        if isinstance(part.expression, Constant):
            premises = (each for each in self._premises if not each.is_pair)
            return [leaf for each in premises for leaf in self._leaves(each, failure) if leaf.reads_values]
        if not part.branches:
            return [part]
        # A test of ids alone, as in `id(a) >= id(b) OR ...`, only says which matches the rest is about.
        leaves = [*self._leaves(part, failure)]
        return [leaf for leaf in leaves if leaf.reads_values] or leaves

    def value(
        self, expression: Expression, earlier: Side, later: Side, instead: Mapping[str, Any] = _NO_VALUES
    ) -> Any:
        """`instead` replaces some of the values. Null if a user's function is not at hand."""
        value = self._value(expression, earlier, later, self._functions, instead)
        return None if value is _UNKNOWN else value

    def _leaves(self, condition: Condition, failure: Failure) -> Iterator[Condition]:
        branches = condition.branches
        if not branches:
            yield condition
            return
        if condition.operator in ("CASE", "CASE OF"):
            whens = zip(branches[::2], branches[1::2], strict=False)
            taken = (value for test, value in whens if self._truth(test, failure, self._functions) is True)
            chosen = next(taken, branches[-1] if len(branches) % 2 else None)
            if chosen is None or isinstance(chosen.expression, Constant):
                yield condition
                return
            branches = (chosen,)
        elif condition.operator == ("AND" if condition.wanted else "OR"):
            branches = tuple(b for b in branches if self._truth(b, failure, self._functions) is not b.wanted)
        for branch in branches:
            yield from self._leaves(branch, failure)

    def _remembered(self, case: Failure) -> Any:
        """Without the user's functions. Many violations read the same few values."""
        part = case.part
        if not part.is_by_value:
            return self._truth(part, case, NO_FUNCTIONS)
        key = part, *(identity(case.later.values.get(text, _UNKNOWN)) for text in part.reads)
        if key not in self._truths:
            if len(self._truths) == _MOST_REMEMBERED:
                self._truths.clear()
            self._truths[key] = self._truth(part, case, NO_FUNCTIONS)
        return self._truths[key]

    def _truth(self, condition: Condition, failure: Failure, functions: Functions) -> Any:
        value = self._value(condition.expression, failure.earlier, failure.later, functions, _NO_VALUES)
        return value if value is _UNKNOWN or isinstance(value, bool) else None

    def _value(
        self,
        expression: Expression,
        earlier: Side,
        later: Side,
        functions: Functions,
        instead: Mapping[str, Any],
    ) -> Any:
        readers = partial(self._read, earlier, instead), partial(self._read, later, instead)
        try:
            return evaluate(expression, *readers, functions)
        except (KeyError, CallFailedError):  # A stored line may be of an earlier text of the rule.
            return _UNKNOWN

    def _read(self, side: Side, instead: Mapping[str, Any], read: Expression) -> Any:
        if isinstance(read, Variable):
            return self.element(side, read.name)
        if id(read) not in self._texts:
            if read == NOW:
                return side.ts
            self._texts[id(read)] = read, expression_text(read)
        text = self._texts[id(read)][1]
        return instead[text] if text in instead else side.values[text]


def required_reads(rule: Rule) -> tuple[list[str], list[str]]:
    """What `REQUIRE` reads of one match: the names in its `values`, and the variables."""
    parts = [part for part in walk(rule.require) if is_read(part) or (part.alias and not is_pair_part(part))]
    values = (expression_text(part) for part in parts if not isinstance(part, Variable))
    return [*dict.fromkeys(values)], [part.name for part in parts if isinstance(part, Variable)]
