"""The record batches of a fetch, as a `read_committed` consumer sees them.

Python reads each batch's header, and one kernel call then finds the values of all their records.
"""

import struct
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ingest.kafka.headers import HeaderColumn
from ingest.kafka.internals import DECOMPRESSORS, calc_crc32c
from ingest.kafka.names import KafkaProblem
from ingest.kafka.record_scanner import Scan, scan_records
from ingest.stream.source import Partition, Records
from snapshots.events.batch import Int64s

_HEADER = struct.Struct(">qiibIhiqqqhii")
_PREFIX = struct.Struct(">qiib")  # What all message formats share.
_LENGTH_ENDS_AT, _CHECKED_FROM = 12, 21
_CODEC_BITS, _LOG_APPEND_TIME, _TRANSACTIONAL, _CONTROL = 7, 8, 16, 32
_ENOUGH_BYTES = 16 << 20  # Once decompressed. The rest is fetched again.


class _Header(NamedTuple):
    base_offset: int
    length: int
    leader_epoch: int
    magic: int
    checksum: int
    attributes: int
    last_offset_delta: int
    first_timestamp: int
    max_timestamp: int
    producer: int
    producer_epoch: int
    base_sequence: int
    record_count: int

    @property
    def next_offset(self) -> int:
        return self.base_offset + self.last_offset_delta + 1


@dataclass(frozen=True)
class Fetched:
    records: Records
    position: int  # Past markers, aborted records and those that compaction removed.
    leader_epoch: int  # Of the last batch.


@dataclass(frozen=True, eq=False)
class _Spans:
    """Slices of `text`, which are copied only when they are iterated. A negative size is null."""

    text: bytes
    starts: Int64s
    sizes: Int64s

    def __iter__(self) -> Iterator[bytes | None]:
        text, spans = self.text, zip(self.starts.tolist(), self.sizes.tolist(), strict=True)
        return iter([None if size < 0 else text[start : start + size] for start, size in spans])


def read_batches(
    partition: Partition, data: bytes, position: int, aborted: Iterable[tuple[int, int]]
) -> Fetched | None:
    """The committed records from `position` on, or None if `data` holds no whole batch.

    `aborted` has the first offset and the producer of each aborted transaction.
    """
    upcoming, aborting = sorted(aborted, reverse=True), set[int]()
    headers, bodies, size, last = [], [], 0, None
    for last, body in _whole_batches(partition, data):
        while upcoming and upcoming[-1][0] < last.next_offset:
            aborting.add(upcoming.pop()[1])
        if last.attributes & _CONTROL:
            if _is_abort_marker(partition, last, body):
                aborting.discard(last.producer)
        elif last.record_count > 0 and not (last.attributes & _TRANSACTIONAL and last.producer in aborting):
            headers.append(last)
            bodies.append(_decompressed(partition, last, body))
            if (size := size + len(bodies[-1])) >= _ENOUGH_BYTES:
                break
    if last is None:
        return None
    return Fetched(
        _records(partition, headers, bodies, position), max(position, last.next_offset), last.leader_epoch
    )


def _whole_batches(partition: Partition, data: bytes) -> Iterator[tuple[_Header, bytes]]:
    """The complete batches. A broker cuts its response off at any byte, so the last may be partial."""
    start, view = 0, memoryview(data)
    while start + _PREFIX.size <= len(data):
        offset, length, _, magic = _PREFIX.unpack_from(data, start)
        stop = start + _LENGTH_ENDS_AT + length
        if stop > len(data):
            return
        if magic != 2:
            raise _unreadable(
                partition, offset, f"has message format {magic}, and only format 2 (Kafka 0.11 on) is read"
            )
        if stop < start + _HEADER.size:
            raise _unreadable(partition, offset, "is shorter than its header")
        header = _Header._make(_HEADER.unpack_from(data, start))
        if calc_crc32c(view[start + _CHECKED_FROM : stop]) != header.checksum:
            raise _unreadable(partition, offset, "fails its checksum")
        yield header, data[start + _HEADER.size : stop]
        start = stop


def _decompressed(partition: Partition, header: _Header, body: bytes) -> bytes:
    try:
        return DECOMPRESSORS[header.attributes & _CODEC_BITS](body)
    except Exception as error:  # Each codec has errors of its own.
        raise _unreadable(partition, header.base_offset, f"cannot be decompressed: {error}") from error


def _is_abort_marker(partition: Partition, header: _Header, body: bytes) -> bool:
    """A marker's key is a version and a type, and type 0 aborts. Compaction can leave its batch empty."""
    if not header.record_count:
        return False
    key_stop = _scan(partition, [header], body).key_stop[0]
    return body[key_stop - 2 : key_stop] == b"\0\0"


def _scan(partition: Partition, headers: Sequence[_Header], bodies: bytes) -> Scan:
    scan = Scan()
    scan.data.borrow(np.frombuffer(bodies, np.uint8))
    ends = np.cumsum([header.record_count for header in headers])
    if not scan_records(scan) or len(scan.value_start) != ends[-1]:
        damaged = min(int(ends.searchsorted(len(scan.value_start), "right")), len(headers) - 1)
        raise _unreadable(partition, headers[damaged].base_offset, "holds a malformed record")
    return scan


def _records(
    partition: Partition, headers: Sequence[_Header], bodies: Sequence[bytes], position: int
) -> Records:
    if not headers:
        return Records(partition, [], [], [])
    text = b"".join(bodies)
    scan = _scan(partition, headers, text)
    per_batch = [
        (h.base_offset, h.first_timestamp, h.max_timestamp, h.attributes & _LOG_APPEND_TIME) for h in headers
    ]
    base, first_time, append_time, is_appended = np.repeat(
        per_batch, [h.record_count for h in headers], axis=0
    ).T
    offsets = base + scan.offset_delta.array()
    timestamps = np.where(is_appended, append_time, first_time + scan.time_delta.array())
    new = offsets >= position  # A fetch starts with the whole batch that holds the position.
    starts, sizes = scan.value_start.array()[new], scan.value_size.array()[new]
    values, value_stops = list(_Spans(text, starts, sizes)), starts + sizes.clip(min=0)
    tails = HeaderColumn(_Spans(text, value_stops, scan.stop.array()[new] - value_stops))
    key_sizes = scan.key_size.array()[new]
    keys = _Spans(text, scan.key_stop.array()[new] - key_sizes, key_sizes)
    return Records(partition, offsets[new].tolist(), timestamps[new].tolist(), values, keys, tails)


def _unreadable(partition: Partition, offset: int, cause: str) -> KafkaProblem:
    return KafkaProblem(f"{partition}: the batch at offset {offset} {cause}")
