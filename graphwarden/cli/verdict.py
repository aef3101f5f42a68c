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
    elif any(count.opened if with_changes else count.open for count in counts.values()):
        status = Status.VIOLATIONS
    else:
        status = Status.CLEAN
    if status is Status.CLEAN and format_ is Format.TABLE:
        but = " but those that are waived" if waived and any(waived.values()) else ""
        print(f"No violations{but}.\n", flush=True)
    stream = sys.stdout if format_ is Format.SUMMARY else sys.stderr
    write_summary(rules, counts, stream, with_changes=with_changes, suspended=suspensions, waived=waived)
    stream.flush()
    for note in pending_notes(rules, counts) + (waiver_notes(filter_) if filter_ else []):
        say(note)
    for rule, reason in reasons_of(suspensions).items():
        say(f"error: rule {rule} is {reason}")
    return status
