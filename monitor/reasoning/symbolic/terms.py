"""A value as terms of the solver, and the operators that it knows exactly."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from monitor.reasoning.symbolic.solver import Solver, all_of, any_of


@dataclass(frozen=True)
class Term:
    """Two values are equal when their kinds and numbers are: a string's number is its rank.

    `form` tells apart what is equal but not the same, such as 1 and 1.0. An integer's is 0,
    a double's 1, and that of -0.0 is 2.
    """

    kind: str
    number: str
    form: str = "0"
    truth: tuple[str, str] | None = None  # For a condition: that it is true, and that it is false.
    known: tuple[Any] | None = None  # The value of a constant.

    def is_a(self, *kinds: str) -> str:
        return any_of(f"(= {self.kind} {kind})" for kind in kinds)

    @property
    def is_present(self) -> str:
        return f"(not (= {self.kind} Null))"

    @property
    def is_true(self) -> str:
        return self.truth[0] if self.truth else f"(and (= {self.kind} Flag) (= {self.number} 1.0))"

    @property
    def is_false(self) -> str:
        return self.truth[1] if self.truth else f"(and (= {self.kind} Flag) (= {self.number} 0.0))"

    @property
    def is_storable(self) -> str:
        """What holds of anything that a property or a function can give."""
        of_kind = {
            "Number": f"(or (<= 0 {self.form} 1) (and (= {self.form} 2) (= {self.number} 0.0)))",
            "Text": f"(>= {self.number} 0.0)",
            "Flag": f"(or (= {self.number} 0.0) (= {self.number} 1.0))",
            "Node": "false",
            "Edge": "false",
        }
        return all_of(f"(=> (= {self.kind} {kind}) {holds})" for kind, holds in of_kind.items())

    def equals(self, other: "Term") -> str:
        """Given that one of the two is not null."""
        return f"(and (= {self.kind} {other.kind}) (= {self.number} {other.number}))"

    def is_exactly(self, constant: "Term") -> str:
        if constant.kind == "Null":
            return self.is_a("Null")
        if constant.kind in ("Text", "Flag"):
            return self.equals(constant)
        return f"(and {self.equals(constant)} (= {self.form} {constant.form}))"


def unknown_result(solver: Solver, function: tuple[Any, ...], sorts: str, operands: Sequence[str]) -> Term:
    kind, number, form = (solver.call((*function, s), sorts, operands, s) for s in ("Kind", "Real", "Int"))
    return Term(kind, number, form)


def condition(solver: Solver, is_true: str, is_false: str) -> Term:
    """It is null when it is neither."""
    yes, no = solver.named("Bool", is_true), solver.named("Bool", is_false)
    return Term(f"(ite (or {yes} {no}) Flag Null)", f"(ite {yes} 1.0 0.0)", truth=(yes, no))


def decided(solver: Solver, is_defined: str, holds: str) -> Term:
    return condition(solver, f"(and {is_defined} {holds})", f"(and {is_defined} (not {holds}))")


def chosen(solver: Solver, cases: Sequence[tuple[str, Term]], otherwise: Term) -> Term:
    """The first whose formula holds."""
    for holds, term in reversed(cases):
        otherwise = Term(
            solver.named("Kind", f"(ite {holds} {term.kind} {otherwise.kind})"),
            solver.named("Real", f"(ite {holds} {term.number} {otherwise.number})"),
            solver.named("Int", f"(ite {holds} {term.form} {otherwise.form})"),
        )
    return otherwise


def logic(solver: Solver, name: str, operands: Sequence[Term]) -> Term | None:
    """None for an operator that is no connective, comparison or choice."""
    if not operands:
        return None
    left, right = operands[0], operands[-1]
    match name:
        case "AND":
            return condition(
                solver, all_of(t.is_true for t in operands), any_of(t.is_false for t in operands)
            )
        case "OR":
            return condition(
                solver, any_of(t.is_true for t in operands), all_of(t.is_false for t in operands)
            )
        case "NOT":
            return condition(solver, left.is_false, left.is_true)
        case "IS NULL":
            return decided(solver, "true", left.is_a("Null"))
        case "coalesce":
            return chosen(solver, [(term.is_present, term) for term in operands[:-1]], right)
        case "CASE":
            whens = zip(operands[::2], operands[1::2], strict=False)
            otherwise = right if len(operands) % 2 else Term("Null", "0.0")
            return chosen(solver, [(test.is_true, value) for test, value in whens], otherwise)
        case "=" | "<>":
            holds = left.equals(right) if name == "=" else f"(not {left.equals(right)})"
            return decided(solver, f"(and {left.is_present} {right.is_present})", holds)
        case "<" | "<=":
            is_ordered = f"(and (= {left.kind} {right.kind}) {left.is_a('Number', 'Text')})"
            return decided(solver, is_ordered, f"({name} {left.number} {right.number})")
    return None
