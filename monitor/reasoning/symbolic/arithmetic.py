"""What is certain of arithmetic, which is exact on integers and rounds, or overflows, on doubles."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

from monitor.language.model import DECIMAL_OPERATORS
from monitor.reasoning.symbolic.solver import Solver, real
from monitor.reasoning.symbolic.terms import Term, unknown_result

# Decimal arithmetic is within the same bounds: a short number is one rounding from its decimal.
OPERATORS = (*DECIMAL_OPERATORS, *DECIMAL_OPERATORS.values())

_EXACT_UP_TO = 2**53  # An integer up to this size becomes a double unchanged.
_RELATIVE_ERROR = real(Fraction(1, 2**50))  # Of three roundings: each operand's, and the result's.
_TINY = real(Fraction(1, 2**200))  # More than underflow can lose.
_HUGE = real(2**200)  # Operands between the two cannot overflow.


def signed(solver: Solver, name: str, operand: Term) -> Term:
    """`NEGATE` and `abs` never round. They can change a double's form, since zero has a sign."""
    kind = solver.named("Kind", f"(ite {operand.is_a('Number')} Number Null)")
    number = solver.named("Real", f"({'abs' if name == 'abs' else '-'} {operand.number})")
    changed = solver.call((name, "form"), "Real Int", (operand.number, operand.form), "Int")
    return Term(kind, number, solver.named("Int", f"(ite (= {operand.form} 0) 0 {changed})"))


def calculated(solver: Solver, name: str, left: Term, right: Term) -> Term:
    result, exact = _result(solver, name, left, right), _exact(name, left, right)
    a, b, is_number = left.number, right.number, result.is_a("Number")
    is_defined = f"(and {left.is_a('Number')} {right.is_a('Number')})"
    is_safe = f"(and (<= (abs {a}) {_HUGE}) (<= (abs {b}) {_HUGE}))"
    sign = name[-1]
    if sign == "/":
        is_defined = f"(and {is_defined} (not (= {b} 0.0)))"
        is_safe = f"(and {is_safe} (>= (abs {b}) {_TINY}))"
    else:
        are_integers = f"(and {is_defined} (= {left.form} 0) (= {right.form} 0))"
        solver.require(
            f"(=> {are_integers} (and {is_number} (= {result.number} {exact}) (= {result.form} 0)))"
        )
        mirror = _result(solver, name, right, left)
        mirrored = f"(- {mirror.number})" if sign == "-" else mirror.number
        solver.require(
            f"(and (= {result.kind} {mirror.kind}) (=> {is_number} (= {result.number} {mirrored})))"
        )
    size = f"(+ (abs {a}) (abs {b}))" if sign in "+-" else f"(abs {exact})"
    error = f"(+ (* {_RELATIVE_ERROR} {size}) {_TINY})"
    solver.require(result.is_storable)
    solver.require(f"(or {result.is_a('Null')} (and {is_defined} {is_number}))")
    solver.require(f"(=> (and {is_defined} {is_safe}) {is_number})")
    solver.require(f"(=> {is_number} (<= (abs (- {result.number} {exact})) {error}))")
    solver.prefer(f"(=> {is_defined} (and {is_number} (= {result.number} {exact})))")
    return result


def rounding_bounds(name: str, left: Term, right: Term, result: Term, near: Iterable[float]) -> Iterator[str]:
    """Rounding never takes a result past a double."""
    small = " ".join(f"(<= (abs {operand.number}) {real(_EXACT_UP_TO)})" for operand in (left, right))
    exact = _exact(name, left, right)
    for bound in map(real, near):
        sides = " ".join(f"(=> ({by} {exact} {bound}) ({by} {result.number} {bound}))" for by in ("<=", ">="))
        yield f"(=> (and {result.is_a('Number')} {small}) (and {sides}))"


def _exact(name: str, left: Term, right: Term) -> str:
    return f"({name[-1]} {left.number} {right.number})"


def _result(solver: Solver, name: str, left: Term, right: Term) -> Term:
    operands = [part for term in (left, right) for part in (term.kind, term.number, term.form)]
    return unknown_result(solver, (name,), "Kind Real Int Kind Real Int", operands)
