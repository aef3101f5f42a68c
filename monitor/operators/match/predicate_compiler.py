"""Compiles the conditions of a step. Those that are plain comparisons also become filters."""

from collections.abc import Iterator, Mapping, Set
from contextlib import contextmanager
from dataclasses import dataclass

from monitor.expressions.compiler import CHEAP, ExpressionCompiler, cost_of
from monitor.expressions.host import Host
from monitor.language.model import UNTRUE, Call, Constant, Expression, Metadata, Operation, Property
from monitor.operators.match.model import DATE, IDENTITY, KEYS, LABELS, TYPE, Code, Condition, Matcher, Step
from monitor.operators.match.rank_filter import ABOVE, ALIKE, BELOW, UNLIKE
from monitor.plans.terms import Terms, comparisons, variables_of
from snapshots.graph.graph import Graph

_PASSING = {"=": ALIKE, "<>": UNLIKE, "<": BELOW, "<=": BELOW | ALIKE, ">": ABOVE, ">=": ABOVE | ALIKE}


@dataclass(frozen=True)
class _Comparison:
    column: int
    passing: int
    operand: Expression
    is_negated: bool


class PredicateCompiler:
    """Each stretch of code loads what it needs, since which others ran depends on the rules and the ranks."""

    def __init__(self, matcher: Matcher, graph: Graph, host: Host, numbers: Mapping[str, int]) -> None:
        self._matcher, self._graph, self._host, self._numbers = matcher, graph, host, numbers

    @contextmanager
    def writing(self, code: Code) -> Iterator[ExpressionCompiler]:
        matcher = self._matcher
        code.first_load, code.start = len(matcher.loads), len(matcher.program.instructions)
        yield ExpressionCompiler(matcher.program, self._host, self._load)
        code.load_end, code.stop = len(matcher.loads), len(matcher.program.instructions)

    def add_filters(
        self, step: Step, conditions: Mapping[Expression, int], node: str, known: Set[str]
    ) -> list[Expression]:
        """Of conditions, each with its rules, add and return those that compare `node` with the `known`."""
        filters = {part: found for part in conditions if (found := self._comparison(part, node, known))}
        with self.writing(step.operands) as compiler:
            registers = [compiler.register_of(found.operand) for found in filters.values()]
        for (part, found), register in zip(filters.items(), registers, strict=True):
            rank_filter = self._add(step, (part,), conditions[part]).rank_filter
            rank_filter.column, rank_filter.operand = found.column, register
            rank_filter.passing, rank_filter.is_negated = found.passing, found.is_negated
        step.filter_end = step.condition_end
        return list(filters)

    def add_conditions(self, step: Step, conditions: Mapping[Expression, int]) -> None:
        """The cheap ones go first."""
        alike: dict[tuple[int, int], Terms] = {}
        for part in sorted(conditions, key=cost_of):
            kind = cost_of(part), conditions[part]
            alike[kind] = (*alike.get(kind, ()), part)
        for (_, rules), parts in alike.items():
            self._add(step, parts, rules)

    def _add(self, step: Step, parts: Terms, rules: int) -> Condition:
        condition = self._matcher.conditions.add(rules=rules)
        with self.writing(condition.code) as compiler:
            compiler.guard(parts)
        step.condition_end += 1
        return condition

    def _comparison(self, condition: Expression, node: str, known: Set[str]) -> _Comparison | None:
        is_negated = isinstance(condition, Call) and condition.function == UNTRUE
        tested = condition.operands[0] if isinstance(condition, Call) and is_negated else condition
        if isinstance(tested, Property):
            tested = Operation("=", (tested, Constant(True)))
        for read, operator, operand in comparisons(tested):
            is_own = isinstance(read, Property) and read.variable == node
            if is_own and variables_of(operand) <= known and cost_of(operand) == CHEAP:
                assert isinstance(read, Property)
                column = self._graph.column(read.key)
                return (
                    None if column is None else _Comparison(column, _PASSING[operator], operand, is_negated)
                )
        return None

    def _load(self, read: Expression, register: int) -> None:
        [name] = variables_of(read)
        self._matcher.loads.add(
            element=self._numbers[name], key=key_for(read, self._graph), register=register
        )


def key_for(read: Expression, graph: Graph) -> int:
    """What a `Load` or a `Reader` has for its key."""
    if isinstance(read, Metadata):
        graph.data.dates.are_read |= read.part == "updated"
        return {"labels": LABELS, "type": TYPE, "keys": KEYS, "updated": DATE}[read.part]
    return graph.name(read.key) if isinstance(read, Property) else IDENTITY
