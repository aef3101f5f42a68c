"""Many Kafka records as one Flink element, so that no later operator is called for each record."""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

TICK = b""  # An element without records, which lets the watermark advance in an idle stream.


class RecordBatch(msgspec.Struct, array_like=True):
    """Records of one partition, in order of offset."""

    topic: str
    number: int
    offsets: list[int]
    timestamps: list[int]
    values: list[bytes | None]


def pack(
    topics: NDArray[Any],
    numbers: NDArray[Any],
    offsets: NDArray[Any],
    timestamps: NDArray[Any],
    values: NDArray[Any],
) -> bytes:
    """The source emits a partition's records in runs, so there are few of those."""
    timestamps = timestamps.astype("datetime64[ms]").view(np.int64)
    starts = np.flatnonzero((numbers[1:] != numbers[:-1]) | (topics[1:] != topics[:-1])) + 1
    parts: dict[tuple[str, int], RecordBatch] = {}
    for start, stop in zip([0, *starts], [*starts, len(numbers)], strict=True):
        name = topics[start], int(numbers[start])
        part = parts.setdefault(name, RecordBatch(*name, [], [], []))
        part.offsets += offsets[start:stop].tolist()
        part.timestamps += timestamps[start:stop].tolist()
        part.values += values[start:stop].tolist()
    return msgspec.msgpack.encode([*parts.values()])


def unpack(element: bytes) -> Sequence[RecordBatch]:
    return msgspec.msgpack.decode(element, type=list[RecordBatch]) if element != TICK else ()
