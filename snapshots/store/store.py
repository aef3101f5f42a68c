"""The store: the log of applied events, and all that must change atomically with it."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import msgspec
import numpy as np
from msgspec.structs import replace
from rocksdict import WriteBatch

from snapshots.events.batch import EventBatch
from snapshots.store import keys
from snapshots.store.database import Database, StoreError
from snapshots.store.folder import check_format, claim, is_store
from snapshots.store.records import Commit, DeadLetter, Intake, Position, Results, State
from snapshots.store.segments import compress, decode_segment, decompress, encode_segment

__all__ = ["Store", "StoreError", "is_store"]

# A quiet stream writes an event or two at a time. Such segments are merged as they pile up, or
# reading history back would cost a decompression per event.
_SMALL_SEGMENT_EVENTS = 4096
_MOST_SMALL_SEGMENTS = 64


class Store:
    """One thread writes. Any thread may read, and sees whole commits only."""

    def __init__(self, path: Path, *, read_only: bool) -> None:
        self.path = path
        with ExitStack() as resources:
            if read_only:
                check_format(path)
            else:
                resources.callback(os.close, claim(path))
            self._database = Database(path, read_only=read_only)
            resources.callback(self._database.close)
            stored = self._database.get(keys.STATE)
            self.state = State() if stored is None else msgspec.json.decode(stored, type=State)
            self._resources = resources.pop_all()
        self._small_tail: list[EventBatch] = []

    @classmethod
    def open(cls, path: Path) -> Self:
        """Open as the only writer. An absent or empty folder becomes a new store."""
        return cls(path, read_only=False)

    @classmethod
    def open_read_only(cls, path: Path) -> Self:
        """See the store as it is now. A writer may be running."""
        return cls(path, read_only=True)

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def batches(self, size: int = 65_536, *, until: int | None = None) -> Iterator[EventBatch]:
        """The events in the order applied, at most `size` at a time. Those up to `until` make G(until)."""
        gathered: list[EventBatch] = []
        count = 0
        for segment in self._segments():
            due = len(segment) if until is None else int(np.searchsorted(segment.ts, until, "right"))
            for start in range(0, due, size):
                piece = segment.slice(start, min(start + size, due))
                if count + len(piece) > size:
                    yield EventBatch.concat(gathered)
                    gathered, count = [], 0
                gathered.append(piece)
                count += len(piece)
            if due < len(segment):
                break
        if gathered:
            yield EventBatch.concat(gathered)

    def rules(self) -> list[str] | None:
        """The texts of the rules that the results are for. None while there are no complete results."""
        stored = self._database.get(keys.RULES)
        return None if stored is None else msgspec.json.decode(stored, type=list[str])

    def changes(self) -> Iterator[bytes]:
        """Every violation change in order, as a line of JSON."""
        for _, value in self._scan(keys.CHANGES):
            yield from decompress(value).splitlines()

    def open_violations(self, rule: str | None = None, start: bytes = b"") -> Iterator[tuple[bytes, bytes]]:
        """The place and JSON of each open violation, by rule and id, from the place `start` on."""
        first, stop = keys.open_range(rule)
        return self._database.scan(max(first, start), stop)

    def dead_letters(self) -> Iterator[DeadLetter]:
        return (msgspec.msgpack.decode(value, type=DeadLetter) for _, value in self._scan(keys.DEAD_LETTERS))

    def offsets(self) -> dict[tuple[str, int, str], int]:
        """The next offset to read, by topic, partition and the topic's id."""
        return {
            keys.partition_in(key): msgspec.json.decode(value, type=Position).offset
            for key, value in self._scan(keys.OFFSETS)
        }

    def waiting(self) -> dict[int, bytes]:
        return {keys.number_in(key): value for key, value in self._scan(keys.WAITING)}

    def commit(self, commit: Commit) -> None:
        """Write all of it or none of it, and return once it is on disk."""
        write, state, small_tail = WriteBatch(raw_mode=True), self.state, self._small_tail
        if commit.events:
            small_tail = self._put_events(write, commit.events)
            state = replace(state, events=state.events + len(commit.events), newest=int(commit.events.ts[-1]))
        if commit.sealed is not None:
            state = replace(state, sealed=commit.sealed)
        if commit.rules is not None:
            write.put(keys.RULES, msgspec.json.encode(commit.rules))
        state = _put_intake(write, _put_results(write, state, commit.results), commit.intake)
        self._write(write, state)
        self._small_tail = small_tail

    def forget_results(self) -> None:
        """Drop the rules and all that they found, and keep the events."""
        write = WriteBatch(raw_mode=True)
        write.delete(keys.RULES)
        for prefix in (keys.CHANGES, keys.OPEN):
            write.delete_range(prefix, keys.after(prefix))
        self._write(write, replace(self.state, changes=0, tallies={}, suspended={}))

    def _write(self, write: WriteBatch, state: State) -> None:
        write.put(keys.STATE, msgspec.json.encode(state))
        self._database.write(write)
        self.state = state

    def _put_events(self, write: WriteBatch, events: EventBatch) -> list[EventBatch]:
        """Returns the small segments that the log then ends with."""
        first, earlier = self.state.events, self._small_tail
        if len(events) < _SMALL_SEGMENT_EVENTS and len(earlier) + 1 >= _MOST_SMALL_SEGMENTS:
            for segment in reversed(earlier):
                first -= len(segment)
                write.delete(keys.numbered(keys.EVENTS, first))
            events, earlier = EventBatch.concat([*earlier, events]), []
        write.put(keys.numbered(keys.EVENTS, first), encode_segment(events))
        return [*earlier, events] if len(events) < _SMALL_SEGMENT_EVENTS else []

    def _segments(self) -> Iterator[EventBatch]:
        count, expected = 0, self.state.events
        for key, value in self._scan(keys.EVENTS):
            if keys.number_in(key) != count:
                break
            segment = decode_segment(value)
            count += len(segment)
            yield segment
        if count < expected:
            raise StoreError(
                f"{self.path}: the store is damaged: events after the first {count:,} are missing"
            )

    def _scan(self, prefix: bytes) -> Iterator[tuple[bytes, bytes]]:
        return self._database.scan(prefix, keys.after(prefix))


def _put_results(write: WriteBatch, state: State, results: Results) -> State:
    if results.count:
        write.put(keys.numbered(keys.CHANGES, state.changes), compress(results.lines))
    for (rule, violation_id), line in results.open.items():
        _put_or_delete(write, keys.open_prefix(rule) + violation_id.encode(), line)
    tallies = state.tallies if results.tallies is None else results.tallies
    suspended = state.suspended if results.suspended is None else results.suspended
    return replace(state, changes=state.changes + results.count, tallies=tallies, suspended=suspended)


def _put_intake(write: WriteBatch, state: State, intake: Intake) -> State:
    for partition, offset in intake.offsets.items():
        write.put(keys.offset_key(*partition), msgspec.json.encode(Position(offset)))
    for number, chunk in intake.waiting.items():
        _put_or_delete(write, keys.numbered(keys.WAITING, number), chunk)
    for number, letter in enumerate(intake.dead_letters, state.dead_letters):
        write.put(keys.numbered(keys.DEAD_LETTERS, number), msgspec.msgpack.encode(letter))
    kinds = Counter(letter.kind for letter in intake.dead_letters)
    return replace(
        state,
        late=state.late + intake.late,
        tombstones=state.tombstones + intake.tombstones,
        losses=state.losses + intake.losses,
        bad=state.bad + kinds["bad"],
        stale=state.stale + kinds["stale"],
        future=state.future + kinds["future"],
    )


def _put_or_delete(write: WriteBatch, key: bytes, value: bytes | None) -> None:
    if value is None:
        write.delete(key)
    else:
        write.put(key, value)
