"""The bindings that break a rule."""

from monitor.operators.distinct import Matches
from snapshots.containers.table import Table, intern_row
from snapshots.containers.timers import Timers
from snapshots.native.kernel import kernel
from snapshots.native.layout import Struct, Vector, i32, struct, u8

SOUND, PENDING, OPEN = range(3)


@struct
class Breach(Struct):
    since: int
    match: i32  # The one that breaks the rule now, or 0.
    status: u8  # As of the last time that was settled.
    is_touched: bool


@struct
class Ledger(Struct):
    grace: int
    bindings: Table
    breaches: Vector[Breach]
    touched: Vector[i32]
    graces: Timers  # Never cancelled: one counts only if its binding has been broken since it was set.
    shown_width: int
    shown: Vector[int]  # By binding, the first columns of its match when the violation opened.
    opened: int
    closed: int
    pending: int


@kernel
def touch_binding(ledger: Ledger, words: Vector[int], start: int) -> int:
    binding, _ = intern_row(ledger.bindings, words, start)
    ledger.breaches.resize(ledger.bindings.highest + 1)
    if not ledger.breaches[binding].is_touched:
        ledger.breaches[binding].is_touched = True
        ledger.touched.append(binding)
    return binding


@kernel
def judge_match(ledger: Ledger, matches: Matches, match: int, is_broken: bool) -> None:
    binding = touch_binding(ledger, matches.table.words, match * matches.table.width)
    ledger.breaches[binding].match = match if is_broken else 0
