"""The summary and the exit status of `check` and `replay`."""

import sys
from collections import defaultdict
from collections.abc import Mapping, Sequence

from graphwarden.api.suspensions import reasons_of
from graphwarden.cli.exits import Status
from graphwarden.cli.messages import hold_note, say, say_notes
from graphwarden.reports.report import Format
from graphwarden.reports.summary import Counts, pending_notes, write_summary
from graphwarden.reports.waived import standing_counts, waiver_notes
from ingest.text.notes import Note
from monitor.audit.auditor import Auditor
from monitor.audit.bindings import Bindings
from monitor.engine.engine import Suspension
from monitor.engine.waivers.filter import WaiverFilter
from monitor.language.model import Rule


def audit(auditor: Auditor, events: int) -> dict[str, Bindings | None]:
    """Hold a warning for each thing that kept a rule from its job, and return the counts of bindings."""
    rules: dict[str, list[str]] = defaultdict(list)
    for each in (each for each in auditor.conclude(events) if not each.is_expected):
        rules[f"{each.cause}\n  fix: {each.fix}"].append(each.rule)
    for text, names in rules.items():
        hold_note(Note(f"{'rules' if names[1:] else 'rule'} {', '.join(names)}: {text}", is_warning=True))
    return auditor.bindings


def summarise(
    rules: Sequence[Rule],
    counts: Mapping[str, Counts],
    suspensions: Mapping[str, Suspension],
    format_: Format,
    *,
    with_changes: bool,
    filter_: WaiverFilter | None = None,
    bindings: Mapping[str, Bindings | None] | None = None,
    strict: bool = False,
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
    write_summary(
        rules,
        counts,
        stream,
        with_changes=with_changes,
        suspended=suspensions,
        waived=waived,
        bindings=bindings,
    )
    stream.flush()
    for note in pending_notes(rules, counts) + (waiver_notes(filter_) if filter_ else []):
        say(note)
    if say_notes() and strict:
        say("error: --strict allows no warning.")
        status = Status.BAD_INPUT
    for rule, reason in reasons_of(suspensions).items():
        say(f"error: rule {rule} is {reason}")
    return status


def _fails_the_run(rule: Rule, counts: Counts, with_changes: bool) -> bool:
    """In a replay, any violation that opened does, unless the rule has `TOLERATE`."""
    if with_changes and rule.tolerance is None:
        return counts.opened > 0
    return rule.is_failing(counts.open, counts.cases)
