"""What waivers did to a run's results."""

from collections.abc import Mapping
from dataclasses import dataclass

from graphwarden.reports.summary import Counts
from graphwarden.reports.text import printable, value_text
from monitor.engine.waivers.filter import WaiverFilter
from monitor.engine.waivers.waivers import Waiver
from snapshots.events.times import format_time
from snapshots.plurals import counted

_NOTES_OF_A_KIND = 10


@dataclass(frozen=True)
class Standing:
    """A rule's counts without its waived violations."""

    open: int
    opened: int
    closed: int
    pending: int
    cases: int | None


def standing_counts(counts: Mapping[str, Counts], waiver_filter: WaiverFilter) -> dict[str, Standing]:
    waived = waiver_filter.waived
    return {
        rule: Standing(
            count.open - waived[rule, "open"],
            count.opened - waived[rule, "opened"],
            count.closed - waived[rule, "closed"],
            count.pending,
            count.cases,
        )
        for rule, count in counts.items()
    }


def waiver_notes(waiver_filter: WaiverFilter) -> list[str]:
    """Those in use, those that could be removed, and last those whose expiry may have failed the run."""
    in_use = [
        _note(waiver, f"{counted(number, 'violation')} waived until {format_time(waiver.expires)}")
        for waiver, number in waiver_filter.applied.most_common()
    ]
    idle = [
        _note(
            waiver,
            "this waiver " + ("covers nothing" if waiver.expires > waiver_filter.now_ms else _lapse(waiver)),
        )
        for waiver in waiver_filter.waivers
        if not any(
            waiver in each
            for each in (waiver_filter.applied, waiver_filter.expired_hits, waiver_filter.outdated)
        )
    ]
    expired_hits = [
        "warning: " + _note(waiver, f"{counted(number, 'violation')} no longer waived; this {_lapse(waiver)}")
        for waiver, number in waiver_filter.expired_hits.most_common()
    ]
    outdated = [
        "warning: " + _note(waiver, f"no longer waived: {departure_text(waiver, violation.values)}")
        for waiver, violation in waiver_filter.outdated.items()
    ]
    kinds = {"in use": in_use, "not in use": idle, "outdated": outdated, "expired": expired_hits}
    return [note for kind, notes in kinds.items() for note in _first(notes, kind)]


def departure_text(waiver: Waiver, values: Mapping[str, object]) -> str:
    """Such as `p.price is 95, and 80 was accepted`."""
    name = waiver.departures(values)[0]
    if name not in values:
        return f"the violation has no value {printable(name)}"
    now, then = values[name], waiver.values[name]
    return f"{printable(name)} is {value_text(now, [then])}, and {value_text(then, [now])} was accepted"


def _lapse(waiver: Waiver) -> str:
    return f"expired at {format_time(waiver.expires)}"


def _note(waiver: Waiver, news: str) -> str:
    return f"{waiver.where}: {news} ({printable(' '.join(waiver.reason.split()))})"


def _first(notes: list[str], kind: str) -> list[str]:
    hidden = len(notes) - _NOTES_OF_A_KIND
    return notes if hidden <= 0 else [*notes[:-hidden], f"… and {counted(hidden, 'more waiver')} {kind}."]
