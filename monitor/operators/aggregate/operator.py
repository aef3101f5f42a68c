"""Gives each outer row an aggregate of its partners among the inner rows.

Outer rows with equal keys share one accumulator. When its value changes, they are retracted and emitted
again, but only those for which the rule could tell the difference. For a rule that reads `COUNT >= 2`:

    outer   0: +(a)
    inner              1: +(a)   2: +(a)                     3: +(a)
    output  0: +(a, false)       2: -(a, false) +(a, true)
"""

from collections.abc import Iterable, Iterator

from monitor.expressions.compiler import compile_rows
from monitor.expressions.host import Host
from monitor.language.model import Call, Expression
from monitor.language.printer import expression_text
from monitor.operators.aggregate.accumulators import KINDS
from monitor.operators.aggregate.members import NO_PIVOT
from monitor.operators.aggregate.step import AggregateState, resolve_aggregate, step_aggregate
from monitor.operators.aggregate.wide_sums import WideSums
from monitor.operators.interface import Operator, StepNumber
from monitor.operators.join.operator import build_join, explain_indexes, join_words
from monitor.plans.cost_warnings import warnings_for
from monitor.plans.estimates import Estimates
from monitor.plans.join_conditions import with_equal_keys
from monitor.plans.nodes import Aggregate, Clock, Join, nodes_of
from monitor.plans.sensitivity import has_handle, sensitivity_of
from monitor.plans.terms import ACCUMULATOR, Terms, as_key, conditions_text
from snapshots.events.batch import Int64s


class AggregateOperator(Operator[Aggregate]):
    node_type = Aggregate
    step = step_aggregate
    resolve = resolve_aggregate
    state: AggregateState

    def __init__(self, node: Aggregate, host: Host) -> None:
        super().__init__(node, host)
        on = node.on
        self.state = AggregateState(is_direct=not on.conditions and len(on.left) == len(on.keys))
        build_join(self.state.join, on, host).output(filter(None, [node.term]))
        self._build_accumulators(host)
        self._build_members(host)

    def _build_accumulators(self, host: Host) -> None:
        accumulators, read = self.state.accumulators, self.node.read
        accumulators.kind, accumulators.is_distinct = KINDS.index(read.kind), read.is_distinct
        accumulators.refer("machine", host.machine)
        sums = WideSums(read.kind)
        accumulators.add_wide, accumulators.wide_result = host.serve(sums.add), host.serve(sums.result)
        accumulators.terms.width = 2
        accumulators.key.resize(2)

    def _build_members(self, host: Host) -> None:
        members, node, sensitivity = self.state.members, self.node, sensitivity_of(self.node)
        row, parts = node.left.columns, sum(sensitivity.bounds, sensitivity.views)
        members.rows.width, members.has_handle = len(row), has_handle(node)
        members.pivot = NO_PIVOT if sensitivity.pivot is None else row.index(sensitivity.pivot)
        members.view_count = len(sensitivity.views)
        members.earlier.resize(len(parts))
        compile_rows(members.sensitivity, host, (node.read,), (), parts)
        given = (*row, node.read, Call(ACCUMULATOR, (node.read,)))
        compile_rows(members.finish, host, given, node.conditions, node.columns)

    @property
    def handle(self) -> Expression | None:
        """A row's value may be an old one, and a violation shows the present one."""
        return Call(ACCUMULATOR, (self.node.read,)) if has_handle(self.node) else None

    def words_held(self) -> Iterable[Int64s]:
        members = self.state.members
        yield from join_words(self.state.join)
        yield from (table.words.array() for table in (members.rows, self.state.accumulators.terms))
        yield from (each.array()["emitted"] for each in (members.groups, members.states))
        yield from (program.registers.array() for program in (members.sensitivity, members.finish))

    @classmethod
    def explain(cls, node: Aggregate, number: StepNumber, estimates: Estimates) -> Iterator[str]:
        verb = "Count" if node.read.kind in ("EXISTS", "COUNT") else "Aggregate"
        steps = f"of step {number(node.right)} for each of step {number(node.left)}"
        yield f"{verb} the rows {steps}: {expression_text(node.read)}."
        yield from explain_indexes(node, estimates)
        sensitivity = sensitivity_of(node)
        if node.read.kind == "COUNT" and sensitivity.is_costly:
            yield "Each change of a count judges all its rows again. A comparison with a constant would not."
        elif sensitivity.pivot and not sensitivity.is_costly:
            pivot = expression_text(sensitivity.pivot)
            yield f"Rows are kept in order of {pivot}, so a change judges only those that it passes."
        yield from (f"This is costly: {cause}; {fix}." for cause, fix in warnings_for(node))
        if node.conditions:
            yield f"Keep those where {conditions_text(node.conditions)}."

    @classmethod
    def partition_keys(cls, node: Aggregate, below: Terms) -> Terms:
        return (*(outer for outer, _ in node.on.keys), *below)

    @classmethod
    def input_keys(cls, node: Aggregate, keys: set[Expression]) -> tuple[set[Expression], ...]:
        outer = node.left
        while isinstance(outer, Aggregate | Clock):  # A subpattern's joins say nothing of outer rows.
            outer = outer.inputs[0]
        keys = with_equal_keys(keys, [each.on for each in nodes_of(outer) if isinstance(each, Join)])
        return keys, {as_key(inner) for key, inner in node.on.keys if as_key(key) in keys}
