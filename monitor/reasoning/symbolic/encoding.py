"""From conditions to formulas."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from monitor.expressions.sugar import desugared
from monitor.language.model import (
    LOOPS,
    Call,
    Constant,
    Expression,
    Metadata,
    Operation,
    Property,
    Subpattern,
    Variable,
    free_items,
    label_test,
)
from monitor.language.rewriting import rewrite
from monitor.plans.pairs import timed
from monitor.reasoning.budget import UndecidedError
from monitor.reasoning.normal_form import Shape, inner_shape, spelling
from monitor.reasoning.symbolic.calls import Callee, Calls
from monitor.reasoning.symbolic.solver import Solver, all_of, any_of
from monitor.reasoning.symbolic.structure import Site, Structure
from monitor.reasoning.symbolic.terms import Term, decided, logic
from monitor.reasoning.symbolic.value_codes import ValueCodes


@dataclass
class MatchCount:
    """How many matches a subpattern has at a site. The chase makes the graph agree with it."""

    subpattern: Subpattern
    shape: Shape
    site: Site  # Of the outer variables that it uses.
    count: str
    is_counted: bool = False  # Otherwise it only matters whether there is a match.
    generated: list[Site] = field(default_factory=list)

    @property
    def term(self) -> Term:
        return Term("Number", f"(to_real {self.count})")


class Encoder:
    def __init__(self, solver: Solver, codes: ValueCodes, structure: Structure, calls: Calls) -> None:
        self._solver, self._codes, self._structure, self._calls = solver, codes, structure, calls
        self.match_counts: dict[str, MatchCount] = {}

    def matches(self, shape: Shape, site: Site) -> str:
        return f"(and {self._structure.embeds(shape, site)} {self.holds(shape.conditions, site, site)})"

    def holds(self, conditions: Iterable[Expression], site: Site, later: Site) -> str:
        return all_of(self._term(condition, site, later).is_true for condition in conditions)

    def _term(self, expression: Expression, site: Site, later: Site) -> Term:
        match expression:
            case Operation("HAS LABELS"):
                read, groups = label_test(expression)
                return decided(self._solver, "true", self._structure.has_labels(site, read.variable, groups))
            case _ if plain := desugared(expression):
                return self._term(plain, site, later)
            case Metadata(variable, part):
                return self._structure.metadata(site.moment, site.members[variable], part)
            case Property(variable, key):
                return self._structure.property(site.moment, site.members[variable], key)
            case Constant(value):
                return self._codes.constant(value)
            case Variable(name):
                return Term("Edge" if site.members[name].is_edge else "Node", site.members[name].id)
            case Subpattern():
                return self._subpattern(expression, site)
            case Operation("SAME", (operand,)):
                return self._applied(
                    Operation("=", (operand, operand)),
                    [self._term(operand, side, side) for side in (site, later)],
                )
            case Operation("EARLIER", (operand,)):
                return self._term(operand, site, site)
            case Operation("LATER", (operand,)):
                return self._term(operand, later, later)
            case Operation("IN", (item, Operation("LIST", items))):
                wanted = self._term(item, site, later)
                is_listed = any_of(wanted.equals(self._term(listed, site, later)) for listed in items)
                return decided(self._solver, wanted.is_present, is_listed)
            case Operation(operator) if operator in LOOPS:
                return self._loop(expression, site, later)
        assert isinstance(expression, Operation | Call)
        return self._applied(
            expression, [self._term(operand, site, later) for operand in expression.operands]
        )

    def _applied(self, applied: Operation | Call, operands: list[Term]) -> Term:
        if isinstance(applied, Call) and applied.is_custom:
            return self._calls.result(Callee(applied.name, is_custom=True), operands)
        if operands and operands[0].kind in ("Node", "Edge") and isinstance(applied, Call):
            return Term("Text", operands[0].number) if applied.name == "id" else self._codes.constant(None)
        return logic(self._solver, applied.name, operands) or self._calls.result(
            Callee(applied.name), operands
        )

    def _loop(self, loop: Operation, site: Site, later: Site) -> Term:
        """The solver knows only that it is a function of the parts in it that read no item."""
        parts: list[Expression] = []

        def parameterise(part: Expression) -> Expression | None:
            if part is body or free_items(part) or isinstance(part, Constant):
                return None
            parts.append(part)
            return Variable(str(len(parts) - 1))

        body = timed(loop, "EARLIER")
        callee = Callee(loop.operator.lower(), body=rewrite(body, parameterise))
        operands = [self._term(part, site, later) for part in parts]
        if any(operand.kind in ("Node", "Edge") for operand in operands):
            raise UndecidedError("it depends on elements inside a quantifier, which are beyond the solver")
        return self._calls.result(callee, operands)

    def _subpattern(self, subpattern: Subpattern, site: Site) -> Term:
        shape = inner_shape(subpattern, site.repeatable)
        outer = {name: site.members[name] for name in shape.variables if name in site.members}
        roles = tuple(outer[name].is_edge if name in outer else None for name in shape.variables)
        operands = site.moment, *(member.id for member in outer.values())
        count = self._solver.call(
            ("count", spelling(shape), roles), "Int" + " Real" * len(outer), operands, "Int"
        )
        if count not in self.match_counts:
            self.match_counts[count] = MatchCount(subpattern, shape, site._replace(members=outer), count)
            self._solver.require(f"(>= {count} 0)")
            self._solver.prefer(f"(= {count} 0)")
        if subpattern.kind == "EXISTS":
            return decided(self._solver, "true", f"(> {count} 0)")
        self.match_counts[count].is_counted = True
        return self.match_counts[count].term
