"""`EXISTS` and `COUNT`: gives each outer row the number of its partners among the inner rows.

Outer rows with equal keys share one accumulator. When its count changes, they are retracted and emitted
again, unless the count crosses none of the thresholds that the rule compares it with. For `COUNT >= 2`:

    outer   0: +(a)
    inner              1: +(a)   2: +(a)              3: +(a)
    output  0: +(a, 0)           2: -(a, 0) +(a, 2)
"""

from collections.abc import Iterable, Iterator

from monitor.expressions.compiler import ExpressionCompiler
from monitor.expressions.host import Host
from monitor.language.model import Call, Expression
from monitor.language.printer import expression_text
from monitor.operators.aggregate.step import AggregateState, resolve_count, step_aggregate
from monitor.operators.interface import Operator, StepNumber
from monitor.operators.join.operator import build_join, explain_indexes, join_words
from monitor.plans.estimates import Estimates
from monitor.plans.join_conditions import with_equal_keys
from monitor.plans.nodes import Aggregate, Join, nodes_of
from monitor.plans.terms import ACCUMULATOR, Terms, as_key, conditions_text
from snapshots.events.batch import Int64s


class AggregateOperator(Operator[Aggregate]):
    node_type = Aggregate
    step = step_aggregate
    resolve = resolve_count
    state: AggregateState

    def __init__(self, node: Aggregate, host: Host) -> None:
        super().__init__(node, host)
        self.state = state = AggregateState(
            is_direct=not node.on.conditions, is_exists=node.subpattern.kind == "EXISTS"
        )
        build_join(state.join, node.on, host)
        state.thresholds.assign(node.thresholds)
        state.members.width = len(node.left.columns)
        finish = ExpressionCompiler(state.finish, host)
        finish.given((*node.left.columns, node.subpattern, self.handle))
        finish.guard(node.conditions)
        finish.output(node.columns)

    @property
    def handle(self) -> Expression:
        """Rows carry only the threshold that the count has reached, and a violation shows the count."""
        return Call(ACCUMULATOR, (self.node.subpattern,))

    def words_held(self) -> Iterable[Int64s]:
        state = self.state
        return [*join_words(state.join), state.members.words.array(), state.finish.registers.array()]

    @classmethod
    def explain(cls, node: Aggregate, number: StepNumber, estimates: Estimates) -> Iterator[str]:
        steps = f"of step {number(node.right)} for each of step {number(node.left)}"
        yield f"Count the rows {steps}: {expression_text(node.subpattern)}."
        yield from explain_indexes(node, estimates)
        if node.subpattern.kind == "COUNT" and not node.thresholds:
            yield "Each change of a count judges all its rows again. A comparison with a constant would not."
        if node.conditions:
            yield f"Keep those where {conditions_text(node.conditions)}."

    @classmethod
    def partition_keys(cls, node: Aggregate, below: Terms) -> Terms:
        return (*(outer for outer, _ in node.on.keys), *below)

    @classmethod
    def input_keys(cls, node: Aggregate, keys: set[Expression]) -> tuple[set[Expression], ...]:
        outer = node.left
        while isinstance(outer, Aggregate):  # A subpattern's joins say nothing of outer rows.
            outer = outer.left
        keys = with_equal_keys(keys, [each.on for each in nodes_of(outer) if isinstance(each, Join)])
        return keys, {as_key(inner) for key, inner in node.on.keys if as_key(key) in keys}
