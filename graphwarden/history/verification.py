"""Whether a store is whole, and whether its results are what its events give."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest

import msgspec
from zstandard import ZstdError

from graphwarden.api.functions import functions_of
from graphwarden.api.rules import parse_rules
from graphwarden.history.cursor import ReplayCursor
from graphwarden.history.queries import ChangeHead
from ingest.stream.reorder_buffer import ReorderBuffer
from monitor.engine.engine import MOST_ROWS, Engine
from monitor.engine.violation import Violation
from monitor.language.errors import RuleError
from monitor.language.model import Rule
from snapshots.events.times import format_time
from snapshots.store.records import RuleChange, State, Suspended
from snapshots.store.store import Store, StoreError


@dataclass
class Verification:
    replayed_changes: int = 0
    unchecked: dict[str, str] = field(default_factory=dict)  # Rules that were not replayed, and why.


def verify(store: Store, most_rows: int | None = None) -> Verification:
    """Raises `StoreError` for the first fault."""
    try:
        _read_everything(store)
        _check_open_violations(store)
        return _Replay(store, most_rows).run()
    except (ZstdError, msgspec.DecodeError) as error:
        raise StoreError(f"{store.path}: the store is damaged: a value cannot be decoded: {error}") from error


def _read_everything(store: Store) -> None:
    """Reading checks checksums, and that nothing numbered is missing."""
    saved = store.checkpoints
    for _ in chain(store.entries(), store.dead_letters(), saved.deletions(after=-(2**63))):
        pass
    for checkpoint in saved.all:
        for _ in chain(saved.graph(checkpoint), saved.rule_states(checkpoint)):
            pass
    ReorderBuffer(store.waiting(), store.state.sealed or 0)


def _check_open_violations(store: Store) -> None:
    """Each violation opens and closes in turn, and the open ones and the counts are what that leaves."""
    is_open: dict[str, bool] = {}
    for line in store.changes():
        change = msgspec.json.decode(line, type=ChangeHead)
        opens = change.change == "opened"
        if is_open.get(change.id, None if store.base else False) == opens:
            raise _fault(store, f"violation {change.id} is {change.change} twice in a row")
        is_open[change.id] = opens
    counts = Counter[str]()
    for _, line in store.open_violations():
        violation = msgspec.json.decode(line, type=Violation)
        counts[violation.rule] += 1
        if not is_open.pop(violation.id, store.base is not None):
            raise _fault(store, f"violation {violation.id} is listed as open, and its changes say otherwise")
    if missing := [each for each, opens in is_open.items() if opens]:
        raise _fault(store, f"violation {missing[0]} has opened, and is not listed as open")
    if counts != Counter({rule: tally.open for rule, tally in store.state.tallies.items()}):
        raise _fault(store, "the counts of open violations are not those of the listed ones")


class _Replay:
    """Compares stored and replayed changes from one rule change to the next, up to any suspension."""

    def __init__(self, store: Store, most_rows: int | None) -> None:
        self._store, self._most_rows, self._result = store, most_rows, Verification()
        self._journal = list(store.journal())
        named = [(name, each.text) for change in self._journal for name, each in change.added.items()]
        texts = {text for _, text in named}.union(store.base.rules if store.base else ())
        self._rules = dict(
            self._parsed(texts, {text: name for name, text in (*named, *store.rules().items())})
        )

    def run(self) -> Verification:
        store, functions = self._store, functions_of(self._rules.values())
        stored, position = store.changes(), store.forgotten.changes
        ends: list[RuleChange | State] = [*self._journal, store.state]
        with Engine([], functions=functions, most_rows=self._most_rows or MOST_ROWS) as engine:
            steps = ReplayCursor(store, engine, store.base).replay(self._rules)
            for end in ends:
                self._compare(islice(stored, end.changes - position), _stretch(steps), end.suspended, engine)
                position = end.changes
                if isinstance(end, RuleChange):
                    position += sum(1 for _ in islice(stored, end.change_count))
        return self._result

    def _parsed(self, texts: Iterable[str], names: Mapping[str, str]) -> Iterator[tuple[str, Rule]]:
        for text in sorted(texts):
            try:
                yield text, parse_rules(text)[0]
            except RuleError as error:  # It calls a function that is not installed here.
                self._result.unchecked[names.get(text, text.split("\n")[0])] = error.cause

    def _compare(
        self,
        stored: Iterable[bytes],
        found: Iterable[Violation],
        suspended: Mapping[str, Suspended],
        engine: Engine,
    ) -> None:
        known = {rule.name for rule in self._rules.values()} - self._result.unchecked.keys()

        def counts(change: Violation) -> bool:
            return change.rule in known and not (
                change.rule in suspended and change.ts >= suspended[change.rule].ts
            )

        lines = (msgspec.json.decode(line, type=Violation) for line in stored)
        for was, now in zip_longest(filter(counts, lines), filter(counts, found)):
            if was is None or now is None or _identity(was) != _identity(now):
                failed = [
                    f"; rule {name} failed: {each.reason}" for name, each in engine.suspensions().items()
                ]
                raise _fault(
                    self._store, f"it has {_told(was)} where a replay gives {_told(now)}{''.join(failed)}"
                )
            self._result.replayed_changes += 1


def _stretch(steps: Iterator[list[Violation] | RuleChange]) -> Iterator[Violation]:
    for step in steps:
        if isinstance(step, RuleChange):
            return
        yield from step


def _identity(change: Violation) -> tuple[object, ...]:
    """The fields for people are left out, so that a later release may say more in them."""
    return change.ts, change.change, change.rule, change.match


def _told(change: Violation | None) -> str:
    if change is None:
        return "no more changes"
    return f"violation {change.id} of rule {change.rule} {change.change} at {format_time(change.ts)}"


def _fault(store: Store, what: str) -> StoreError:
    return StoreError(f"{store.path}: the store does not verify: {what}")
