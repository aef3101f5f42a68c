"""Checkpoints: the graph and its rules' states at one time, so that reading need not start at the beginning.

A checkpoint is saved as parts, over many writes of bounded size. Its head, the `Checkpoint` record, is
written last, so readers never see an unfinished one.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import msgspec
from rocksdict import WriteBatch

from snapshots.events.batch import EventBatch
from snapshots.overlap import map_ahead
from snapshots.store import keys
from snapshots.store.database import Database
from snapshots.store.records import Checkpoint, State
from snapshots.store.segments import compress, decode_segment, decompress, encode_segment

_GRAPH, _RULE_STATES = b"g", b"r"
_WRITE_BYTES = 4 << 20


class Checkpoints:
    all: Sequence[Checkpoint]  # Oldest first.

    def __init__(self, database: Database) -> None:
        self._database = database
        self.reload()

    def reload(self) -> None:
        heads = self._database.scan(keys.CHECKPOINTS, keys.after(keys.CHECKPOINTS))
        self.all = [msgspec.json.decode(head, type=Checkpoint) for _, head in heads]

    @property
    def latest(self) -> Checkpoint | None:
        return self.all[-1] if self.all else None

    def numbered(self, number: int) -> Checkpoint:
        for checkpoint in self.all:
            if checkpoint.number == number:
                return checkpoint
        raise self._database.damage(f"checkpoint {number} is missing")

    def up_to(self, ts: int) -> Checkpoint | None:
        """The latest checkpoint at or before `ts`."""
        return next((each for each in reversed(self.all) if each.sealed <= ts), None)

    def graph(self, checkpoint: Checkpoint) -> Iterator[EventBatch]:
        """A put for each element: `ts` is the checkpoint's time, and `own_ts` the element's last change."""
        return map_ahead(decode_segment, self._parts(checkpoint, _GRAPH, checkpoint.graph_parts))

    def rule_states(self, checkpoint: Checkpoint) -> dict[str, bytes]:
        """The saved state of each rule, keyed by the rule's text."""
        parts = self._parts(checkpoint, _RULE_STATES, len(checkpoint.rules))
        return dict(zip(checkpoint.rules, map(decompress, parts), strict=True))

    def deletions(self, after: int) -> Iterator[EventBatch]:
        """The delete events saved with checkpoints: all those later than `after`, and maybe earlier ones."""
        runs = self._database.scan(keys.deleted_key(after + 1), keys.after(keys.DELETED))
        return (decode_segment(run) for _, run in runs)

    def add_deletions(self, deletions: Iterable[EventBatch]) -> None:
        """Those since the last checkpoint, before the next is added. If it never is, they do no harm."""
        for part, run in enumerate(deletions):
            write = WriteBatch(raw_mode=True)
            write.put(keys.deleted_key(int(run.ts.max()), self._next_number(), part), encode_segment(run))
            self._database.write(write)

    def add(
        self,
        state: State,
        graph: Iterable[EventBatch],
        rule_states: Mapping[str, bytes],
        *,
        replacing: Checkpoint | None = None,
    ) -> None:
        assert state.sealed is not None
        number = self._next_number()
        writer = _PartWriter(self._database, number)
        elements = 0

        def counted(batch: EventBatch) -> bytes:
            nonlocal elements
            elements += len(batch)
            return encode_segment(batch)

        graph_parts = writer.put_parts(_GRAPH, map_ahead(counted, graph))
        writer.put_parts(_RULE_STATES, map(compress, rule_states.values()))
        head = Checkpoint(number, state.sealed, state, list(rule_states), elements, graph_parts)
        writer.finish(head, replacing)
        self.all = [*(each for each in self.all if each is not replacing), head]

    def _next_number(self) -> int:
        return self.all[-1].number + 1 if self.all else 0

    def _parts(self, checkpoint: Checkpoint, kind: bytes, count: int) -> Iterator[bytes]:
        for part in range(count):
            value = self._database.get(keys.part_key(checkpoint.number, kind, part))
            if value is None:
                raise self._database.damage(f"a part of checkpoint {checkpoint.number} is missing")
            yield value


class _PartWriter:
    def __init__(self, database: Database, number: int) -> None:
        self._database, self._number = database, number
        self._write = WriteBatch(raw_mode=True)
        self._drop_parts(number)  # A crash may have left parts of an unfinished checkpoint with this number.

    def put_parts(self, kind: bytes, parts: Iterable[bytes]) -> int:
        count = 0
        for part in parts:
            self.put(keys.part_key(self._number, kind, count), part)
            count += 1
        return count

    def put(self, key: bytes, value: bytes) -> None:
        self._write.put(key, value)
        if self._write.size_in_bytes() >= _WRITE_BYTES:
            self._database.write(self._write)
            self._write = WriteBatch(raw_mode=True)

    def finish(self, head: Checkpoint, replacing: Checkpoint | None) -> None:
        self._write.put(keys.numbered(keys.CHECKPOINTS, head.number), msgspec.json.encode(head))
        if replacing is not None:
            self._write.delete(keys.numbered(keys.CHECKPOINTS, replacing.number))
            self._drop_parts(replacing.number)
        self._database.write(self._write)

    def _drop_parts(self, number: int) -> None:
        self._write.delete_range(keys.numbered(keys.PARTS, number), keys.numbered(keys.PARTS, number + 1))
