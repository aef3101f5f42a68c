"""Sets a window up from its plan."""

from monitor.expressions.compiler import ExpressionCompiler
from monitor.expressions.host import Host
from monitor.operators.pair_window.model import FOREVER, Window
from monitor.plans.nodes import Pairing


def build_window(window: Window, pairing: Pairing, variable_count: int, offset: int, host: Host) -> None:
    """`offset` is the column at which a row's earlier side starts."""
    tie, longest = pairing.tie, pairing.window.longest
    window.shortest, window.longest = pairing.window.shortest, FOREVER if longest is None else longest
    window.variable_count, window.subtracts, window.keys.width = (
        variable_count,
        pairing.subtracts,
        len(tie.keys),
    )
    window.earlier_classes.table.width, window.earlier_classes.offset = len(tie.left), offset
    window.later_classes.table.width, window.later_classes.offset = len(tie.right), offset + len(tie.left)
    for term in pairing.extremes:
        window.extremes.add(column=tie.left.index(term))
    test = ExpressionCompiler(window.test, host)
    test.given(tie.left + tie.right)
    test.guard(tie.conditions)
