"""Joins two inputs through indexes that stay current.

On `a.x = b.x`:

    left    0: +(a1, x=1)                  5: -(a1, x=1)
    right                  3: +(b1, x=1)
    output                 3: +(a1, b1)    5: -(a1, b1)
"""

import math
from collections.abc import Iterable, Iterator

from monitor.expressions.compiler import ExpressionCompiler
from monitor.expressions.host import Host
from monitor.language.model import Expression
from monitor.language.printer import expression_text
from monitor.operators.interface import Operator, StepNumber
from monitor.operators.join.model import BAND, EDITS, OVERLAP, JoinState
from monitor.operators.join.step import step_join
from monitor.plans.cost_warnings import INDEXED_FORMS
from monitor.plans.estimates import Estimates
from monitor.plans.join_conditions import Band, Edits, JoinCondition, Overlap, with_equal_keys
from monitor.plans.nodes import Aggregate, Join, nodes_of
from monitor.plans.terms import Terms, conditions_text
from monitor.plans.walks import is_walk_end
from snapshots.events.batch import Int64s


class JoinOperator(Operator[Join]):
    node_type = Join
    step = step_join
    state: JoinState

    def __init__(self, node: Join, host: Host) -> None:
        super().__init__(node, host)
        self.state = JoinState()
        build_join(self.state, node.on, host).output(node.columns)

    def words_held(self) -> Iterable[Int64s]:
        return join_words(self.state)

    @classmethod
    def explain(cls, node: Join, number: StepNumber, estimates: Estimates) -> Iterator[str]:
        yield f"Join steps {number(node.left)} and {number(node.right)}, keeping the rows of both."
        yield from explain_indexes(node, estimates)

    @classmethod
    def partition_keys(cls, node: Join, below: Terms) -> Terms:
        return (*(left for left, _ in node.on.keys), *below)

    @classmethod
    def input_keys(cls, node: Join, keys: set[Expression]) -> tuple[set[Expression], ...]:
        keys = with_equal_keys(keys, [each.on for each in nodes_of(node) if isinstance(each, Join)])
        return keys, keys


def build_join(state: JoinState, on: JoinCondition, host: Host) -> ExpressionCompiler:
    """Returns the compiler of the program that tests a pair, to which outputs can be added."""
    state.key_count = len(on.keys)
    state.probe.token.resize(1)
    state.tokens.width = state.right.half = 1
    for side, terms in ((state.left, on.left), (state.right, on.right)):
        side.table.width, side.lists.has_marks = len(terms), True
    match on.near:
        case Band(low=low, high=high, scale=scale):
            state.kind, state.scale = BAND, scale
            state.left.low, state.left.high = low, high
            state.right.low, state.right.high = -high, -low
        case Edits(most=most):
            state.kind, state.most_edits = EDITS, most
        case Overlap(least=least):
            state.kind, state.least_overlap = OVERLAP, least
    test = ExpressionCompiler(state.test, host)
    test.given(on.left + on.right)
    test.guard(on.conditions)
    return test


def join_words(state: JoinState) -> list[Int64s]:
    return [state.left.table.words.array(), state.right.table.words.array(), state.test.registers.array()]


def explain_indexes(node: Join | Aggregate, estimates: Estimates) -> Iterator[str]:
    on = node.on
    if on.keys:
        sides = ([side for side in key if not is_walk_end(side)] or key for key in on.keys)
        keys = dict.fromkeys(
            " = ".join(conditions_text([side]) for side in dict.fromkeys(each)) for each in sides
        )
        yield f"Hash index on {', '.join(keys)}."
    if on.near:
        values = f"{expression_text(on.near.left)} and {expression_text(on.near.right)}"
        match on.near:
            case Band(low=low, high=high):
                advice = " It is bounded on one side only; bound both if you can."
                yield f"Ordered index on {values}.{advice if math.isinf(high - low) else ''}"
            case Edits(most=most):
                yield f"Segment index on {values}, for up to {most} edits. Fewer edits are faster."
            case Overlap(least=least):
                yield f"Word index on {values}, for a similarity from {least:g}. A higher one is faster."
    if on.conditions:
        yield f"Each candidate pair is tested: {conditions_text(on.conditions)}."
    if not on.is_indexed and (isinstance(node, Join) or on.conditions):
        pairs = estimates.rows(node.left) * estimates.rows(node.right)
        yield f"No index applies, so all pairs are tried: about {pairs:,}. An index serves {INDEXED_FORMS}."
