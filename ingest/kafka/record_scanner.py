"""Finds the parts of Kafka records that lie end to end.

A record is its length, a byte of attributes, its time and offset as differences, a key, a value and
headers. The numbers are zigzag varints, and a size of -1 is null.
"""

from snapshots.native.intrinsics import shift_right
from snapshots.native.kernel import entry, inline
from snapshots.native.layout import Struct, Vector, struct, u8


@struct
class Scan(Struct):
    data: Vector[u8]
    time_delta: Vector[int]
    offset_delta: Vector[int]
    key_stop: Vector[int]
    key_size: Vector[int]
    value_start: Vector[int]
    value_size: Vector[int]
    stop: Vector[int]


@inline
def _varint(data: Vector[u8], at: int, stop: int) -> tuple[int, int]:
    """The number, and the position after it, which is past `stop` if the number does not end by then."""
    zigzag, shift = 0, 0
    while at < stop and shift < 64:
        zigzag |= (data[at] & 0x7F) << shift
        at, shift = at + 1, shift + 7
        if data[at - 1] < 0x80:
            return shift_right(zigzag, 1) ^ -(zigzag & 1), at
    return 0, stop + 1


@entry
def scan_records(scan: Scan) -> bool:
    """Stops, and returns False, at a malformed record."""
    data, at = scan.data, 0
    while at < len(data):
        length, at = _varint(data, at, len(data))
        if not 0 < length <= len(data) - at:
            return False
        stop = at + length
        time_delta, at = _varint(data, at + 1, stop)
        offset_delta, at = _varint(data, at, stop)
        key_size, at = _varint(data, at, stop)
        if max(key_size, 0) > stop - at:
            return False
        key_stop = at + max(key_size, 0)
        value_size, at = _varint(data, key_stop, stop)
        if max(value_size, 0) > stop - at:
            return False
        scan.time_delta.append(time_delta)
        scan.offset_delta.append(offset_delta)
        scan.key_stop.append(key_stop)
        scan.key_size.append(key_size)
        scan.value_start.append(at)
        scan.value_size.append(value_size)
        scan.stop.append(stop)
        at = stop
    return True
