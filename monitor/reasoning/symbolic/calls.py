"""Functions, uninterpreted but for some axioms, and refined by lemmas wherever a model gets one wrong."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from monitor.expressions.evaluator import call_custom, evaluate
from monitor.expressions.functions.entry import (
    BOOLEAN,
    FRACTION,
    INTEGER,
    LIST,
    NULL,
    OBJECT,
    STRING,
    Function,
    Kind,
)
from monitor.expressions.functions.registry import FUNCTIONS
from monitor.expressions.values import Functions, are_equal, is_number
from monitor.language.model import Expression, Variable
from monitor.reasoning.budget import UndecidedError, undecided_on_failure
from monitor.reasoning.symbolic import arithmetic
from monitor.reasoning.symbolic.samples import samples
from monitor.reasoning.symbolic.solver import Solver, all_of, any_of, real
from monitor.reasoning.symbolic.terms import Term, unknown_result
from monitor.reasoning.symbolic.value_codes import ValueCodes

_MOST_LEMMAS = 8  # For one call. A model can go on being wrong at ever new values.
_MOST_SAMPLED_OPERANDS = 2
_SORTS = {NULL: "Null", BOOLEAN: "Flag", INTEGER: "Number", STRING: "Text", LIST: "Items", OBJECT: "Object"}


@dataclass(frozen=True)
class Callee:
    """A built-in function, a user's, or a loop, whose `body` has the operands as variables `0`, `1`, ..."""

    name: str
    is_custom: bool = False
    body: Expression | None = None

    @property
    def entry(self) -> Function | None:
        return None if self.is_custom or self.body else FUNCTIONS[self.name]

    def apply(self, values: Sequence[Any], functions: Functions) -> Any:
        def read(operand: Expression) -> Any:
            assert isinstance(operand, Variable)
            return values[int(operand.name)]

        with undecided_on_failure():
            if self.body:
                return evaluate(self.body, read, functions=functions)
            return self.entry(*values) if self.entry else call_custom(self.name, list(values), functions)


@dataclass
class _Call:
    callee: Callee
    operands: Sequence[Term]
    result: Term
    lemmas: int = 0


class Calls:
    def __init__(
        self, solver: Solver, codes: ValueCodes, functions: Functions, parts: Sequence[Expression]
    ) -> None:
        """`parts` are the expressions in use so far, whose constants suggest operands."""
        self._solver, self._codes, self._functions, self._parts = solver, codes, functions, parts
        self._calls: dict[str, _Call] = {}
        self._asked: list[_Call] = []
        self.mispredicted: set[str] = set()  # The functions that the last model got wrong.

    def result(self, callee: Callee, operands: Sequence[Term]) -> Term:
        name = callee.name
        if all(operand.known for operand in operands):
            values = [operand.known[0] for operand in operands if operand.known]
            return self._codes.constant(callee.apply(values, self._functions))
        if name in ("NEGATE", "abs"):
            return arithmetic.signed(self._solver, name, operands[0])
        key = repr((callee, [(operand.kind, operand.number, operand.form) for operand in operands]))
        if key not in self._calls:
            is_arithmetic = name in arithmetic.OPERATORS
            result = arithmetic.calculated(self._solver, name, *operands) if is_arithmetic else None
            self._calls[key] = _Call(callee, operands, result or self._axiomatised(callee, operands))
        return self._calls[key].result

    def terms(self) -> Iterator[Term]:
        """All that `refine` will ask the next model for."""
        self._asked = list(self._calls.values())
        return (term for call in self._asked for term in (*call.operands, call.result))

    def refine(self, value_of: Callable[[Term], Any]) -> bool:
        """Add a lemma for each call that the model gets wrong. Returns whether there was any."""
        wrong = []
        for call in self._asked:
            values = [value_of(operand) for operand in call.operands]
            actual, claimed = call.callee.apply(values, self._functions), value_of(call.result)
            if not are_equal(actual, claimed):
                wrong.append((call, values, actual))
        self.mispredicted = {call.callee.name for call, _, _ in wrong}
        refinable = [lemma for lemma in wrong if lemma[0].lemmas < _MOST_LEMMAS]
        for call, values, actual in refinable:
            self._solver.require(f"(=> {self._given(call, values)} {self._gives(call, actual)})")
            if call.callee.name in arithmetic.OPERATORS:
                self._bound_rounding(call, actual)
            elif not call.lemmas:
                self._prefer_samples(call)
            call.lemmas += 1
        return bool(refinable)

    def _given(self, call: _Call, values: Sequence[Any]) -> str:
        def has(term: Term, value: Any) -> str:
            # A fraction can only be a double, whichever form a model claims for it.
            is_fraction = isinstance(value, float) and not value.is_integer()
            return (term.equals if is_fraction else term.is_exactly)(self._codes.constant(value))

        return all_of(map(has, call.operands, values))

    def _gives(self, call: _Call, value: Any) -> str:
        return call.result.is_exactly(self._codes.constant(value))

    def _bound_rounding(self, call: _Call, actual: Any) -> None:
        if is_number(actual) and abs(actual) <= 2**53 and not call.callee.name.startswith("DECIMAL"):
            left, right = call.operands
            near = {float(actual), float(round(actual))}
            self._solver.require(
                all_of(arithmetic.rounding_bounds(call.callee.name, left, right, call.result, near))
            )
        if not call.lemmas:
            plain = (f"(and (is_int {t.number}) (= {t.form} 0))" for t in call.operands if not t.known)
            self._solver.prefer(all_of(plain))

    def _prefer_samples(self, call: _Call) -> None:
        if sum(not operand.known for operand in call.operands) > _MOST_SAMPLED_OPERANDS:
            return
        pool, rows = samples(call.callee.name, self._parts), []
        for values in product(*(operand.known or pool for operand in call.operands)):
            try:
                result = call.callee.apply(values, self._functions)
            except UndecidedError:  # A user's function need not take every kind of value.
                continue
            rows.append(f"(and {self._given(call, values)} {self._gives(call, result)})")
        self._solver.prefer(any_of(rows))

    def _axiomatised(self, callee: Callee, operands: Sequence[Term]) -> Term:
        result, entry = self._unknown(callee, operands), callee.entry
        self._solver.require(result.is_storable)
        if callee.is_custom:
            self._solver.require(f"(or {all_of(term.is_present for term in operands)} {result.is_a('Null')})")
        if entry:
            self._solver.require(_axioms(entry, operands, result))
        if entry and entry.is_symmetric:
            self._solver.require(result.equals(self._unknown(callee, operands[::-1])))
        if callee.name == "edit_distance":
            self._solver.require(all_of(self._triangles(operands, result)))
        return result

    def _unknown(self, callee: Callee, operands: Sequence[Term]) -> Term:
        # Only a function that can hand a number on can tell 1 from 1.0.
        entry = callee.entry
        sees_forms = not entry or (
            FRACTION in entry.gives and any(FRACTION in kind for kind in entry.takes.values())
        )
        parts = []
        for term in operands:
            form = f"(ite {term.is_a('Text', 'Flag', 'Null')} 0 {term.form})" if sees_forms else "0"
            parts += [term.kind, f"(ite {term.is_present} {term.number} 0.0)", form]
        return unknown_result(self._solver, (callee, len(operands)), "Kind Real Int " * len(operands), parts)

    def _triangles(self, operands: Sequence[Term], result: Term) -> Iterator[str]:
        """A string cannot be near two constants that are far apart."""
        for other in (call for call in self._calls.values() if call.callee.name == "edit_distance"):
            for (a, b), (c, d) in product((operands, operands[::-1]), (other.operands, other.operands[::-1])):
                if b.known and d.known and b.kind == d.kind == "Text":
                    apart = real(FUNCTIONS["edit_distance"](b.known[0], d.known[0]))
                    x, y = result.number, other.result.number
                    bounds = f"(<= (abs (- {x} {y})) {apart} (+ {x} {y}))"
                    yield f"(=> (and {a.is_a('Text')} {a.equals(c)}) {bounds})"


def _is_of(term: Term, kinds: Kind) -> str:
    return term.is_a(*(sort for kind, sort in _SORTS.items() if kind in kinds))


def _axioms(entry: Function, operands: Sequence[Term], result: Term) -> str:
    """What its entry in the registry says, and a little more of a few functions."""
    takes, number = entry.kinds(len(operands)), result.number
    fits = all_of(map(_is_of, operands, takes))
    # An operand that must be whole passes for any number here, and so the result may be null.
    may_be_null = any(INTEGER in kinds and FRACTION not in kinds for kinds in takes)
    axioms = [_is_of(result, entry.gives | NULL if may_be_null else entry.gives)]
    of_numbers = [f"(= {result.form} 0) (is_int {number})"] * (FRACTION not in entry.gives)
    least, most = entry.bounds
    of_numbers += [f"(>= {number} {real(least)})"] if least is not None else []
    of_numbers += [f"(<= {number} {real(most)})"] if most is not None else []
    axioms.append(f"(=> {result.is_a('Number')} {all_of(of_numbers)})")
    left, right = operands[0], operands[-1]
    if entry.name == "edit_distance":
        axioms.append(f"(= (= {number} 0.0) {left.equals(right)})")
    elif entry.name == "jaccard":
        axioms.append(
            f"(= {result.is_present} (= {left.kind} {right.kind})) (=> {left.equals(right)} (= {number} 1.0))"
        )
    elif entry.name == "=~" and right.known and entry("", right.known[0]) is not None:
        axioms.append(result.is_present)
    return f"(ite {fits} {all_of(axioms)} {result.is_a('Null')})"
