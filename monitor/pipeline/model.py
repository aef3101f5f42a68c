"""All of a rule's state that lies beyond the graph."""

from monitor.expressions.program import Program
from monitor.ledger.bindings import Ledger
from monitor.operators.distinct import Matches
from monitor.operators.join.model import Stage
from monitor.operators.pair_window.model import Window
from monitor.operators.rows import Rows
from snapshots.native.layout import Struct, Vector, struct

# A line is its head, then the shown columns, and for a pair rule the witness's time and shown columns.
LINE_TIME, LINE_CHANGE, LINE_HEAD = 0, 1, 2
LISTED, OPENED, CLOSED = range(3)
NO_WITNESS = -(2**63)


@struct
class Lookup(Struct):
    """A column that holds a tally's number, in place of the count that a violation shows."""

    column: int
    stage: int


@struct
class Pipeline(Struct):
    streams: Vector[Rows]  # The last holds the rule's matches.
    stages: Vector[Stage]  # Each after those that feed it.
    matches: Matches
    is_pair: bool
    window: Window
    ledger: Ledger
    lookups: Vector[Lookup]
    now: int
    reports: bool
    lines: Vector[int]
    recalled: Rows  # Part of a saved state, on its way in.
    recall: Program
