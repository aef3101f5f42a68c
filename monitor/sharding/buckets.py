"""Hashes ids and keys to buckets (key groups). State is saved by bucket, so the hash must never change."""

import numpy as np
from numpy.typing import NDArray

from snapshots.events import fields
from snapshots.events.batch import EventBatch, EventColumns, Int64s
from snapshots.native.intrinsics import shift_right
from snapshots.native.kernel import entry, inline, kernel
from snapshots.native.layout import Vector, u8
from snapshots.values import words
from snapshots.values.symbols import Symbols

BUCKETS = 1024

_FNV_START, _FNV_PRIME = 0xCBF29CE484222325 - 2**64, 0x100000001B3
_FIRST_FACTOR, _SECOND_FACTOR = 0xBF58476D1CE4E5B9 - 2**64, 0x94D049BB133111EB - 2**64


@inline
def _scramble(bits: int) -> int:
    """SplitMix64's last step."""
    bits = (bits ^ shift_right(bits, 30)) * _FIRST_FACTOR
    bits = (bits ^ shift_right(bits, 27)) * _SECOND_FACTOR
    return bits ^ shift_right(bits, 31)


@inline
def place(hashed: int, count: int) -> int:
    """From 0 to `count - 1`. A multiple of the count only divides each place further."""
    return shift_right(_scramble(hashed), 32) * count >> 32


@kernel
def _hash_text(text: Vector[u8], start: int, stop: int) -> int:
    """FNV-1a."""
    hashed = _FNV_START
    for position in range(start, stop):
        hashed = (hashed ^ text[position]) * _FNV_PRIME
    return hashed


@inline
def hash_id(symbols: Symbols, symbol: int) -> int:
    known = symbols.entries[symbol]
    return _hash_text(symbols.text, known.start, known.start + known.length)


@inline
def _hash_value(symbols: Symbols, word: int) -> int:
    if words.has_symbol(word):
        return hash_id(symbols, word & words.SYMBOL_MASK)
    if words.is_small(word):
        return word - words.ZERO
    return word ^ words.EXPONENT if words.is_inline_number(word) else int(word == words.TRUE)


@entry
def _fill_key_buckets(symbols: Symbols, keys: Vector[int], width: int, buckets: Vector[int]) -> None:
    for row in range(len(buckets)):
        hashed = 0
        for position in range(row * width, (row + 1) * width):
            hashed = _scramble(hashed) ^ _hash_value(symbols, keys[position])
        buckets[row] = place(hashed, BUCKETS)


@entry
def _fill_event_buckets(events: EventColumns, buckets: Vector[int]) -> None:
    for event in range(len(buckets)):
        for field in range(events.field_start[event], events.field_start[event + 1]):
            if events.role[field] == fields.ID:
                start, stop = events.text_start[field], events.text_start[field + 1]
                buckets[event] = place(_hash_text(events.text, start, stop), BUCKETS)
                break


def key_buckets(symbols: Symbols, keys: Int64s) -> Int64s:
    """The bucket of each row of words, in which whole numbers are integers."""
    flat, buckets = np.ascontiguousarray(keys).ravel(), np.zeros(len(keys), np.int64)
    _fill_key_buckets(symbols, _view(flat), keys.shape[1], _view(buckets))
    return buckets


def event_buckets(batch: EventBatch) -> Int64s:
    """The bucket of each event's id. A tick is in the first."""
    buckets = np.zeros(len(batch), np.int64)
    _fill_event_buckets(batch.columns(), _view(buckets))
    return buckets


def positions_by(groups: Int64s) -> dict[int, NDArray[np.intp]]:
    """For each bucket or worker that occurs, where it does, in order."""
    order = np.argsort(groups.astype(np.int16), kind="stable")  # For so narrow a type, a radix sort.
    counts = np.bincount(groups)
    present = np.flatnonzero(counts)
    return dict(zip(present.tolist(), np.split(order, np.cumsum(counts[present]))[:-1], strict=True))


def _view(numbers: Int64s) -> Vector[int]:
    view = Vector[int]()
    view.borrow(numbers)
    return view
