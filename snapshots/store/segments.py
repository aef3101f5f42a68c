"""A batch of events as bytes. docs/storage.md describes the format."""

import struct
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import zstandard
from numpy.typing import NDArray

from snapshots.events.batch import EventBatch, Int64s, offsets

_COLUMN_HEAD = struct.Struct("<BQ")  # Bytes per item, and the number of items.
_LEVEL = 1


def compress(data: bytes) -> bytes:
    return zstandard.ZstdCompressor(_LEVEL, write_checksum=True).compress(data)


def decompress(data: bytes) -> bytes:
    return zstandard.ZstdDecompressor().decompress(data)


def encode_segment(batch: EventBatch) -> bytes:
    """Delta-encode and compress the columns. A delta may overflow: decoding wraps around the same way."""
    return encode_columns(
        [
            np.diff(batch.ts, prepend=0),
            np.diff(batch.ts - batch.own_ts, prepend=0),
            np.diff(batch.seq, prepend=0),
            batch.op.view(np.int8),
            np.diff(batch.field_start),
            batch.role.view(np.int8),
            batch.number,
            np.diff(batch.text_start),
            batch.text.view(np.int8),
        ]
    )


def decode_segment(data: bytes) -> EventBatch:
    ts_steps, delay_steps, seq_steps, op, field_counts, role, number, text_sizes, text = decode_columns(data)
    ts: Int64s = np.cumsum(ts_steps, dtype=np.int64)
    return EventBatch(
        ts=ts,
        own_ts=ts - np.cumsum(delay_steps, dtype=np.int64),
        seq=np.cumsum(seq_steps, dtype=np.int64),
        op=op.view(np.uint8),
        field_start=offsets(field_counts),
        role=role.view(np.uint8),
        number=number.astype(np.int64),
        text_start=offsets(text_sizes),
        text=text.view(np.uint8),
    )


def encode_columns(columns: Sequence[NDArray[np.signedinteger[Any]]]) -> bytes:
    parts = []
    for column in columns:
        width = _narrowest_width(column)
        parts += [_COLUMN_HEAD.pack(width, len(column)), column.astype(f"<i{width}", copy=False).tobytes()]
    return compress(b"".join(parts))


def decode_columns(data: bytes) -> Iterator[NDArray[Any]]:
    plain, start = decompress(data), 0
    while start < len(plain):
        width, count = _COLUMN_HEAD.unpack_from(plain, start)
        start += _COLUMN_HEAD.size
        yield np.frombuffer(plain, f"<i{width}", count, start)
        start += width * count


def _narrowest_width(column: NDArray[np.signedinteger[Any]]) -> int:
    if column.itemsize == 1 or not len(column):
        return 1
    bits = max(int(column.max()), ~int(column.min())).bit_length() + 1
    return next(width for width in (1, 2, 4, 8) if bits <= 8 * width)
