"""The last words of `check` and `replay`."""

import sys
from collections.abc import Mapping, Sequence

from graphwarden.api.suspensions import reasons_of
from graphwarden.cli.exits import Status
from graphwarden.cli.messages import say
from graphwarden.reports.report import Format
from graphwarden.reports.summary import Counts, pending_notes, write_summary
from monitor.engine import Suspension
from monitor.rules.model import Rule


def give_verdict(
    rules: Sequence[Rule],
    counts: Mapping[str, Counts],
    suspensions: Mapping[str, Suspension],
    format_: Format,
    *,
    with_changes: bool,
) -> Status:
    """Print the summary, and what the results leave out. Return the exit status."""
    if suspensions:
        status = Status.BAD_INPUT  # Even with violations: a script must not take these results for whole.
    elif any(count.opened if with_changes else count.open for count in counts.values()):
        status = Status.VIOLATIONS
    else:
        status = Status.CLEAN
    if status is Status.CLEAN and format_ is Format.TABLE:
        print("No violations.\n", flush=True)
    stream = sys.stdout if format_ is Format.SUMMARY else sys.stderr
    write_summary(rules, counts, stream, with_changes=with_changes, suspended=suspensions)
    stream.flush()
    for note in pending_notes(rules, counts):
        say(note)
    for rule, reason in reasons_of(suspensions).items():
        say(f"error: rule {rule} is {reason}")
    return status
