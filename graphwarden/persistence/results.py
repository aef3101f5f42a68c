"""From violation changes to what a store keeps of them."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

import msgspec
from msgspec.structs import replace

from monitor.engine.engine import RuleCounts
from monitor.engine.violation import Violation
from snapshots.store.records import Tally
from snapshots.store.store import Store

encoder = msgspec.json.Encoder()
_decoder = msgspec.json.Decoder(Violation)


def stored_open(store: Store, rule: str | None = None) -> Iterable[Violation]:
    return (_decoder.decode(line) for _, line in store.open_violations(rule))


def marked_if_idle(change: Violation, idle_after: int) -> Violation:
    return (
        replace(change, idle_clock=True) if change.change == "opened" and change.ts > idle_after else change
    )


def open_lines(changes: Sequence[Violation]) -> dict[tuple[str, str], bytes | None]:
    """By rule and id, what these changes leave open, and None for what was open before and is no more."""
    net: dict[tuple[str, str], Violation] = {}
    was_open = set()
    for change in changes:
        key = change.rule, change.id
        if change.change == "closed" and key not in net:
            was_open.add(key)
        net[key] = change
    return {
        key: encoder.encode(replace(last, change=None)) if last.change == "opened" else None
        for key, last in net.items()
        if last.change == "opened" or key in was_open
    }


def tallies_after(
    before: Mapping[str, Tally], changes: Sequence[Violation], judged: Mapping[str, RuleCounts | None]
) -> dict[str, Tally]:
    """The counts for the rules in `judged`. They count stored changes, and so outlast a rule's edit.

    A suspended rule has None there, and keeps its cases as it keeps its open violations.
    """
    counts = Counter((change.rule, change.change) for change in changes)
    tallies = {}
    for rule, now in judged.items():
        tally = before.get(rule, Tally())
        opened, closed = tally.opened + counts[rule, "opened"], tally.closed + counts[rule, "closed"]
        pending, cases = (now.pending, now.cases) if now else (0, tally.cases)
        tallies[rule] = Tally(opened - closed, opened, closed, pending, cases)
    return tallies


def difference(
    shown: Iterable[Violation], found: Iterable[Violation], ts: int, mined: Collection[str]
) -> tuple[list[Violation], list[Violation]]:
    """The changes at `ts` that turn one set of open violations into another, in the order of results.

    What is in both stays open, so nobody is paged twice, unless its severity is another. Those of a rule that
    was `mined` and is now adopted stay open even then: they are returned too, with their new severity.
    """
    new, closed, adopted = {(each.rule, each.id): each for each in found}, [], []
    for each in shown:
        now = new.get((each.rule, each.id))
        if now is None or (now.severity != each.severity and each.rule not in mined):
            closed.append(replace(each, ts=ts, change="closed", witness=None, missing=None, paths=None))
        elif new.pop((each.rule, each.id)).severity != each.severity:
            adopted.append(replace(each, severity=now.severity))
    return sorted([*closed, *new.values()], key=lambda each: (each.rule, each.id)), adopted
