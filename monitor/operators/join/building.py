"""Sets a stage up from its plan."""

from monitor.expressions.compiler import ExpressionCompiler
from monitor.expressions.host import Host
from monitor.language.model import Call
from monitor.operators.join import model
from monitor.operators.join.model import Counter, Stage
from monitor.plans.join_conditions import Band, Edits, JoinCondition, Overlap
from monitor.plans.nodes import Count, Join
from monitor.plans.terms import TALLY


def build_stage(stage: Stage, plan: Join | Count, host: Host) -> None:
    test = _build_tie(stage.tie, plan.tie, host)
    if isinstance(plan, Join):
        test.output(plan.columns)
    else:
        stage.is_count = True
        _build_counter(stage.counter, plan, host)


def _build_tie(built: model.JoinCondition, tie: JoinCondition, host: Host) -> ExpressionCompiler:
    built.key_count = len(tie.keys)
    built.probe.token.resize(1)
    built.tokens.width = built.right.half = 1
    for side, terms in ((built.left, tie.left), (built.right, tie.right)):
        side.table.width, side.lists.has_marks = len(terms), True
    match tie.near:
        case Band(low=low, high=high, scale=scale):
            built.kind, built.scale = model.BAND, scale
            built.left.low, built.left.high = low, high
            built.right.low, built.right.high = -high, -low
        case Edits(most=most):
            built.kind, built.most_edits = model.EDITS, most
        case Overlap(least=least):
            built.kind, built.least_overlap = model.OVERLAP, least
    test = ExpressionCompiler(built.test, host)
    test.given(tie.left + tie.right)
    test.guard(tie.conditions)
    return test


def _build_counter(counter: Counter, plan: Count, host: Host) -> None:
    counter.is_direct, counter.is_exists = not plan.tie.conditions, plan.subpattern.kind == "EXISTS"
    counter.cuts.assign(plan.cuts)
    counter.members.width = len(plan.left.columns)
    finish = ExpressionCompiler(counter.finish, host)
    finish.given((*plan.left.columns, plan.subpattern, Call(TALLY, (plan.subpattern,))))
    finish.guard(plan.conditions)
    finish.output(plan.columns)
