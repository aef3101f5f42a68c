"""Many events as columns. A batch refers to no graph, so any thread or machine can make one."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snapshots.events import fields
from snapshots.events.event import Event, Op
from snapshots.native.kernel import entry
from snapshots.native.layout import Struct, Vector, struct, u8

Int64s = NDArray[np.int64]
Bytes = NDArray[np.uint8]

_EVENT_COLUMNS = ("ts", "own_ts", "seq", "op")
_OPS, _TICK = list(Op), Op.TICK


@struct
class EventColumns(Struct):
    """`EventBatch` as kernels see it."""

    ts: Vector[int]
    own_ts: Vector[int]
    seq: Vector[int]
    op: Vector[u8]
    field_start: Vector[int]
    role: Vector[u8]
    number: Vector[int]
    text_start: Vector[int]
    text: Vector[u8]


@dataclass(frozen=True, eq=False)
class EventBatch:
    """Event `e` has the fields `field_start[e]:field_start[e + 1]`, and field `f` has the bytes
    `text[text_start[f]:text_start[f + 1]]`. Both offset columns start at 0."""

    ts: Int64s  # When the event takes effect.
    own_ts: Int64s  # The time that it carried: less than `ts` if it came late.
    seq: Int64s
    op: Bytes
    field_start: Int64s
    role: Bytes
    number: Int64s
    text_start: Int64s
    text: Bytes

    def __len__(self) -> int:
        return len(self.ts)

    @classmethod
    def of(cls, events: Iterable[Event]) -> "EventBatch":
        events = list(events)
        flat: list[Any] = []  # Each field's role, number and text in turn: tuples would keep the GC busy.
        ends = [0]
        for event in events:
            if event.op != _TICK:
                _add_fields(event, flat)
            ends.append(len(flat) // 3)
        roles, numbers, texts = flat[::3], flat[1::3], flat[2::3]
        ts = np.array([event.ts for event in events], np.int64)
        return cls(
            ts=ts,
            own_ts=ts,
            seq=np.array([event.seq for event in events], np.int64),
            op=np.array([event.op for event in events], np.uint8),
            field_start=np.array(ends, np.int64),
            role=np.array(roles, np.uint8),
            number=np.array(numbers, np.int64),
            text_start=offsets([*map(len, texts)]),
            text=np.frombuffer(b"".join(texts), np.uint8),
        )

    @classmethod
    def copy_of(cls, columns: EventColumns) -> "EventBatch":
        return cls(**{name: getattr(columns, name).array().copy() for name in cls.__annotations__})

    @classmethod
    def concat(cls, batches: Sequence["EventBatch"]) -> "EventBatch":
        if len(batches) <= 1:
            return batches[0] if batches else cls.of([])
        joined: dict[str, Any] = {}
        for name in cls.__annotations__:
            parts = [getattr(batch, name) for batch in batches]
            is_offsets = name.endswith("_start")
            joined[name] = (
                offsets(np.concatenate([*map(np.diff, parts)])) if is_offsets else np.concatenate(parts)
            )
        return cls(**joined)

    def columns(self) -> EventColumns:
        """A view for kernels, valid while this batch lives."""
        columns = EventColumns()
        for name in type(self).__annotations__:
            getattr(columns, name).borrow(getattr(self, name))
        return columns

    def slice(self, start: int, stop: int) -> "EventBatch":
        stop = min(stop, len(self))
        if start == 0 and stop == len(self):
            return self
        first, last = self.field_start[start], self.field_start[stop]
        return EventBatch(
            **{name: getattr(self, name)[start:stop] for name in _EVENT_COLUMNS},
            field_start=self.field_start[start : stop + 1] - first,
            role=self.role[first:last],
            number=self.number[first:last],
            text_start=self.text_start[first : last + 1] - self.text_start[first],
            text=self.text[self.text_start[first] : self.text_start[last]],
        )

    def take(self, order: NDArray[np.integer[Any]]) -> "EventBatch":
        """The events at these positions, in this order."""
        positions, taken = Vector[int](), EventColumns()
        positions.assign(order)
        _gather(self.columns(), positions, taken)
        return EventBatch.copy_of(taken)

    def not_before(self, ts: int) -> "EventBatch":
        """The same events, with those older than `ts` taking effect at `ts`."""
        return replace(self, ts=np.maximum(self.ts, ts))

    def __iter__(self) -> Iterator[Event]:
        text, text_start = self.text.tobytes(), self.text_start.tolist()
        texts = map(text.__getitem__, map(slice, text_start, text_start[1:]))
        flat = list(zip(self.role.tolist(), self.number.tolist(), texts, strict=True))
        starts = self.field_start.tolist()
        own_fields = map(flat.__getitem__, map(slice, starts, starts[1:]))
        ops = map(_OPS.__getitem__, self.op.tolist())
        return map(_event_of, self.ts.tolist(), ops, self.seq.tolist(), own_fields)


def offsets(lengths: Sequence[int] | NDArray[np.integer[Any]]) -> Int64s:
    """Where runs of these lengths start, and where the last one ends."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, dtype=np.int64, out=starts[1:])
    return starts


def _add_fields(event: Event, flat: list[Any]) -> None:
    flat += fields.ID, 0, event.id.encode()
    for role, text in (
        (fields.LABEL, event.label),
        (fields.SOURCE, event.source),
        (fields.TARGET, event.target),
    ):
        if text is not None:
            flat += role, 0, text.encode()
    if event.labels is not None:
        flat += fields.LABELS_GIVEN, 0, b""
        for label in event.labels:
            flat += fields.LABEL, 0, label.encode()
    for key, value in event.props.items():
        flat += fields.KEY, 0, key.encode()
        flat += fields.encode_value(value)


def _event_of(ts: int, op: Op, seq: int, event_fields: list[tuple[int, int, bytes]]) -> Event:
    texts: dict[int, str] = {}
    labels, props = [], {}
    for role, number, text in event_fields:
        if role > fields.KEY:
            props[texts[fields.KEY]] = fields.decode_value(role, number, text)
        elif role == fields.LABEL and op < Op.PUT_EDGE:
            labels.append(text.decode())
        else:
            texts[role] = text.decode()
    return Event(
        ts,
        op,
        texts.get(fields.ID, ""),
        tuple(labels) if fields.LABELS_GIVEN in texts else None,
        texts.get(fields.LABEL),
        texts.get(fields.SOURCE),
        texts.get(fields.TARGET),
        props,
        seq,
    )


@entry
def _gather(source: EventColumns, positions: Vector[int], taken: EventColumns) -> None:
    taken.field_start.append(0)
    taken.text_start.append(0)
    for index in range(len(positions)):
        event = positions[index]
        taken.ts.append(source.ts[event])
        taken.own_ts.append(source.own_ts[event])
        taken.seq.append(source.seq[event])
        taken.op.append(source.op[event])
        first, last = source.field_start[event], source.field_start[event + 1]
        text_first = source.text_start[first]
        for field in range(first, last):
            taken.text_start.append(source.text_start[field + 1] - text_first + len(taken.text))
        taken.role.extend(source.role, first, last - first)
        taken.number.extend(source.number, first, last - first)
        taken.text.extend(source.text, text_first, source.text_start[last] - text_first)
        taken.field_start.append(len(taken.role))
