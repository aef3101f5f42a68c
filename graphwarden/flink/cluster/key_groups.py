"""A key for each of Flink's key groups, so that the engine can send a message to the group that it names.

Keyed state offers no way to choose a group, so this repeats Flink's hash of a key. Asking the JVM instead
would gain nothing: savepoints hold these keys. tests/flink/test_internals.py compares the two hashes.
"""

from functools import cache
from itertools import count

from monitor.sharding.buckets import BUCKETS

_WORD = 0xFFFFFFFF
_ROW_HASH = 62  # PyFlink wraps a key in a row, whose hash is this plus the key's.


@cache
def group_keys() -> tuple[int, ...]:
    """By group. Savepoints hold state under these keys, so they must never change."""
    found: dict[int, int] = {}
    for key in count():
        found.setdefault(_murmur(_ROW_HASH + key) % BUCKETS, key)
        if len(found) == BUCKETS:
            break
    return tuple(found[group] for group in range(BUCKETS))


def _murmur(code: int) -> int:
    """MurmurHash3 of four bytes, and its magnitude as a signed number."""
    code = _rotated(code * 0xCC9E2D51 & _WORD, 15) * 0x1B873593 & _WORD
    code = (_rotated(code, 13) * 5 + 0xE6546B64 & _WORD) ^ 4
    code = (code ^ code >> 16) * 0x85EBCA6B & _WORD
    code = (code ^ code >> 13) * 0xC2B2AE35 & _WORD
    code ^= code >> 16
    return min(code, _WORD + 1 - code)


def _rotated(word: int, bits: int) -> int:
    return (word << bits | word >> 32 - bits) & _WORD
