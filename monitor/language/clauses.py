"""Checks of a rule's clauses that hold no expression: its mode, window, grace period and tolerance."""

from monitor.language.errors import RuleError
from monitor.language.literals import duration_text
from monitor.language.model import Mode, Rule, Tolerance
from snapshots.events.event import TIME_LIMIT


def check_clauses(rule: Rule) -> None:
    _check_times(rule)
    if rule.tolerance:
        _check_tolerance(rule.tolerance)
    if rule.window and not rule.pattern.nodes:
        fix = "add a `MATCH`, or take out `ACROSS`, `SAME`, `EARLIER` and `LATER`"
        raise RuleError("a rule without `MATCH` has no pairs of matches", rule.place, fix)
    if rule.mode is Mode.INDUCED and rule.pattern.walks:
        fix = "take out `INDUCED`, and forbid the edges that you mean with `NOT EXISTS { ... }`"
        raise RuleError("`MATCH INDUCED` cannot have a repetition", rule.pattern.walks[0].place, fix)


def _check_times(rule: Rule) -> None:
    window = rule.across
    for duration in (rule.grace, *((window.shortest, window.longest or 0) if window else ())):
        if type(duration) is not int or not 0 <= duration <= TIME_LIMIT:
            raise RuleError("a duration must be a whole number of milliseconds, from 0 to 2^60")
    if window and window.longest is not None and window.shortest > window.longest:
        fix = f"write `ACROSS {duration_text(window.longest)} TO {duration_text(window.shortest)}`"
        raise RuleError("this window ends before it starts", window.place, fix)


def _check_tolerance(tolerance: Tolerance) -> None:
    if tolerance.is_share and not 0 <= tolerance.amount <= 100:
        raise RuleError("a share is from 0% to 100%", tolerance.place, "for a count, leave out the `%`")
    if not tolerance.is_share and (type(tolerance.amount) is not int or tolerance.amount < 0):
        fix = "write a count as `TOLERATE 10`, and a share as `TOLERATE 0.5%`"
        raise RuleError("a count of violations is a whole number", tolerance.place, fix)
