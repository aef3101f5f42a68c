"""The summary and the exit status of `check` and `replay`."""

import sys
from collections.abc import Mapping, Sequence

from graphwarden.api.suspensions import reasons_of
from graphwarden.cli.exits import Status
from graphwarden.cli.messages import say
from graphwarden.reports.report import Format
from graphwarden.reports.summary import Counts, pending_notes, write_summary
from graphwarden.reports.waived import standing_counts, waiver_notes
from monitor.engine.engine import Suspension
from monitor.engine.waivers.filter import WaiverFilter
from monitor.language.model import Rule


def summarise(
    rules: Sequence[Rule],
    counts: Mapping[str, Counts],
    suspensions: Mapping[str, Suspension],
    format_: Format,
    *,
    with_changes: bool,
    filter_: WaiverFilter | None = None,
) -> Status:
    """Print the summary, and what the results leave out. Return the exit status."""
    waived = None
    if filter_:
        counts = standing_counts(counts, filter_)
        waived = {
            rule.name: filter_.waived[rule.name, "opened" if with_changes else "open"] for rule in rules
        }
    if suspensions:
        status = Status.BAD_INPUT  # Even with violations: a script must not take these results for whole.
    elif any(_fails_the_run(rule, counts[rule.name], with_changes) for rule in rules):
        status = Status.VIOLATIONS
    else:
        status = Status.CLEAN
    if status is Status.CLEAN and format_ is Format.TABLE:
        excused = ["waived"] if waived and any(waived.values()) else []
        excused += ["tolerated"] if any(rule.tolerance and counts[rule.name].open for rule in rules) else []
        but = f" but those that are {' or '.join(excused)}" if excused else ""
        has_listed = with_changes and any(each.opened for each in counts.values())
        print("No rule is failing at the end.\n" if has_listed else f"No violations{but}.\n", flush=True)
    stream = sys.stdout if format_ is Format.SUMMARY else sys.stderr
    write_summary(rules, counts, stream, with_changes=with_changes, suspended=suspensions, waived=waived)
    stream.flush()
    for note in pending_notes(rules, counts) + (waiver_notes(filter_) if filter_ else []):
        say(note)
    for rule, reason in reasons_of(suspensions).items():
        say(f"error: rule {rule} is {reason}")
    return status


def _fails_the_run(rule: Rule, counts: Counts, with_changes: bool) -> bool:
    """In a replay, any violation that opened does, unless the rule has `TOLERATE`."""
    if with_changes and rule.tolerance is None:
        return counts.opened > 0
    return rule.is_failing(counts.open, counts.cases)
