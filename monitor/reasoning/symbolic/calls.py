"""Functions, of which the solver knows some laws, and learns values wherever a model gets one wrong."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from monitor.expressions.host import Functions
from monitor.language.model import Expression
from monitor.language.signatures import BUILT_IN
from monitor.reasoning.budget import UndecidedError
from monitor.reasoning.concrete.operators import apply, are_equal, is_number
from monitor.reasoning.symbolic import arithmetic
from monitor.reasoning.symbolic.samples import samples
from monitor.reasoning.symbolic.solver import Solver, all_of, any_of, real
from monitor.reasoning.symbolic.terms import Term, unknown_result
from monitor.reasoning.symbolic.value_codes import ValueCodes

_MOST_LESSONS = 8  # For one call. A model can go on being wrong at ever new values.
_MOST_SAMPLED_OPERANDS = 2


@dataclass
class _Call:
    name: str
    operands: Sequence[Term]
    result: Term
    lessons: int = 0


class Calls:
    def __init__(
        self, solver: Solver, numbering: ValueCodes, functions: Functions, parts: Sequence[Expression]
    ) -> None:
        """`parts` are the expressions in use so far, whose constants suggest operands."""
        self._solver, self._numbering, self._functions, self._parts = solver, numbering, functions, parts
        self._calls: dict[str, _Call] = {}
        self._asked: list[_Call] = []
        self.misjudged: set[str] = set()  # The functions that the last model got wrong.

    def result(self, name: str, operands: Sequence[Term]) -> Term:
        if all(operand.known for operand in operands):
            values = [operand.known[0] for operand in operands if operand.known]
            return self._numbering.constant(apply(name, values, self._functions))
        if name in ("NEGATE", "abs"):
            return arithmetic.signed(self._solver, name, operands[0])
        key = repr((name, [(operand.kind, operand.number, operand.form) for operand in operands]))
        if key not in self._calls:
            is_arithmetic = name in arithmetic.OPERATORS
            result = arithmetic.calculated(self._solver, name, *operands) if is_arithmetic else None
            self._calls[key] = _Call(name, operands, result or self._lawful(name, operands))
        return self._calls[key].result

    def terms(self) -> Iterator[Term]:
        """All that `correct` will ask the next model for."""
        self._asked = list(self._calls.values())
        return (term for call in self._asked for term in (*call.operands, call.result))

    def correct(self, value_of: Callable[[Term], Any]) -> bool:
        """Teach the solver where its model is wrong. Returns whether there was anything to teach."""
        wrong = []
        for call in self._asked:
            values = [value_of(operand) for operand in call.operands]
            actual, claimed = apply(call.name, values, self._functions), value_of(call.result)
            if not are_equal(actual, claimed):
                wrong.append((call, values, actual))
        self.misjudged = {call.name for call, _, _ in wrong}
        teachable = [lesson for lesson in wrong if lesson[0].lessons < _MOST_LESSONS]
        for call, values, actual in teachable:
            self._solver.require(f"(=> {self._given(call, values)} {self._gives(call, actual)})")
            if call.name in arithmetic.OPERATORS:
                self._bound_rounding(call, actual)
            elif not call.lessons:
                self._wish_for_samples(call)
            call.lessons += 1
        return bool(teachable)

    def _given(self, call: _Call, values: Sequence[Any]) -> str:
        constants = map(self._numbering.constant, values)
        return all_of(
            term.is_exactly(constant) for term, constant in zip(call.operands, constants, strict=True)
        )

    def _gives(self, call: _Call, value: Any) -> str:
        return call.result.is_exactly(self._numbering.constant(value))

    def _bound_rounding(self, call: _Call, actual: Any) -> None:
        if is_number(actual) and abs(actual) <= 2**53:
            left, right = call.operands
            near = {float(actual), float(round(actual))}
            self._solver.require(
                all_of(arithmetic.rounding_bounds(call.name, left, right, call.result, near))
            )
        if not call.lessons:
            plain = (f"(and (is_int {t.number}) (= {t.form} 0))" for t in call.operands if not t.known)
            self._solver.wish(all_of(plain))

    def _wish_for_samples(self, call: _Call) -> None:
        if sum(not operand.known for operand in call.operands) > _MOST_SAMPLED_OPERANDS:
            return
        pool, rows = samples(call.name, self._parts), []
        for values in product(*(operand.known or pool for operand in call.operands)):
            try:
                result = apply(call.name, values, self._functions)
            except UndecidedError:  # A user's function need not take every kind of value.
                continue
            rows.append(f"(and {self._given(call, values)} {self._gives(call, result)})")
        self._solver.wish(any_of(rows))

    def _lawful(self, name: str, operands: Sequence[Term]) -> Term:
        result = self._unknown(name, operands)
        self._solver.require(all_of([result.is_storable, *_laws(name, operands, result)]))
        if name in ("edit_distance", "jaccard"):
            self._solver.require(result.equals(self._unknown(name, operands[::-1])))
        if name == "edit_distance":
            self._solver.require(all_of(self._triangles(operands, result)))
        return result

    def _unknown(self, name: str, operands: Sequence[Term]) -> Term:
        sees_forms = name not in BUILT_IN and name not in ("=~", "IN")
        parts = []
        for term in operands:
            form = f"(ite {term.is_a('Text', 'Flag')} 0 {term.form})" if sees_forms else "0"
            parts += [term.kind, term.number, form]
        return unknown_result(self._solver, (name, len(operands)), "Kind Real Int " * len(operands), parts)

    def _triangles(self, operands: Sequence[Term], result: Term) -> Iterator[str]:
        """A string cannot be near two constants that are far apart."""
        for other in (call for call in self._calls.values() if call.name == "edit_distance"):
            for (a, b), (c, d) in product((operands, operands[::-1]), (other.operands, other.operands[::-1])):
                if b.known and d.known and b.kind == d.kind == "Text":
                    apart = real(apply("edit_distance", (b.known[0], d.known[0]), {}))
                    x, y = result.number, other.result.number
                    bounds = f"(<= (abs (- {x} {y})) {apart} (+ {x} {y}))"
                    yield f"(=> (and {a.is_a('Text')} {a.equals(c)}) {bounds})"


def _laws(name: str, operands: Sequence[Term], result: Term) -> Iterator[str]:
    left, right, number = operands[0], operands[-1], result.number
    texts = all_of(operand.is_a("Text") for operand in operands)
    is_whole = f"(and {result.is_a('Number')} (= {result.form} 0))"
    is_count = f"(and {is_whole} (>= {number} 0.0) (is_int {number}))"
    match name:
        case "LIST":
            takes, gives = "true", result.is_a("Items")
        case "lower" | "upper" | "trim":
            takes, gives = texts, result.is_a("Text")
        case "size":
            takes, gives = left.is_a("Text", "Items"), is_count
        case "datetime":
            takes, gives = texts, f"(or {result.is_a('Null')} {is_whole})"
        case "edit_distance":
            takes, gives = texts, f"(and {is_count} (= (= {number} 0.0) {left.equals(right)}))"
        case "jaccard":
            takes = f"(and (= {left.kind} {right.kind}) {left.is_a('Text', 'Items')})"
            is_share = f"(and {result.is_a('Number')} (<= 0.0 {number} 1.0))"
            gives = f"(and {is_share} (=> {left.equals(right)} (= {number} 1.0)))"
        case "=~":
            takes, gives = texts, result.is_a("Flag", "Null")
            if right.known and apply(name, ("", right.known[0]), {}) is not None:
                gives = result.is_a("Flag")
        case "IN":
            takes, gives = f"(and {left.is_present} {right.is_a('Items')})", result.is_a("Flag")
        case _:
            takes, gives = all_of(operand.is_present for operand in operands), "true"
    yield f"(ite {takes} {gives} {result.is_a('Null')})"
