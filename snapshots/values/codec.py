"""Turns Python values into words and back."""

import ctypes
import struct
import threading
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snapshots.events import fields
from snapshots.native.layout import Struct, Vector, u8
from snapshots.values import words
from snapshots.values.symbols import Symbol, Symbols, intern_whole, sweep_symbols

_TAG_OF_ROLE = {
    fields.STRING: words.STRING,
    fields.BIG_INTEGER: words.BIG_INTEGER,
    fields.LIST: words.LIST,
    fields.OBJECT: words.OBJECT,
}
_ROLE_OF_TAG = {tag: role for role, tag in _TAG_OF_ROLE.items()}
_PLAIN_VALUES = {words.NULL: None, words.FALSE: False, words.TRUE: True}
_SYMBOL_SIZE = ctypes.sizeof(Symbol)
_START_AND_LENGTH = struct.Struct("=qi")


class Codec:
    """The Python side of one symbol table. Any thread may use it while kernels read that table."""

    def __init__(self, symbols: Symbols) -> None:
        self._symbols = symbols
        self._entries, self._text = symbols.entries, symbols.text
        self._lock = threading.Lock()
        self._spelling = Vector[u8]()
        self._retired: list[Struct] = []

    def symbol(self, text: bytes) -> int:
        with self._lock:
            self._make_room(self._entries, 2)
            self._make_room(self._text, len(text))
            self._spelling.allot(len(text))
            ctypes.memmove(self._spelling.data, text, len(text))
            return intern_whole(self._symbols, self._spelling)

    def text(self, symbol: int) -> bytes:
        entry = ctypes.string_at(self._entries.data + symbol * _SYMBOL_SIZE, _START_AND_LENGTH.size)
        start, length = _START_AND_LENGTH.unpack(entry)
        return ctypes.string_at(self._text.data + start, length) if length else b""

    def word(self, value: Any) -> int:
        role, number, text = fields.encode_value(value)
        if role == fields.INTEGER:
            if -words.SMALL_LIMIT <= number < words.SMALL_LIMIT:
                return words.ZERO + number
            role, text = fields.BIG_INTEGER, fields.integer_bytes(number)
        if role in _TAG_OF_ROLE:
            return _TAG_OF_ROLE[role] << words.TAG_SHIFT | self.symbol(text)
        if role == fields.FLOAT:
            return number ^ words.EXPONENT
        return words.FALSE | number if role == fields.BOOLEAN else words.NULL

    def value(self, word: int) -> Any:
        """A node or an edge becomes its id."""
        if word < words.SMALL_END:
            return word - words.ZERO
        if not 0 <= word < words.TAGGED_END:
            return fields.decode_value(fields.FLOAT, word ^ words.EXPONENT, b"")
        if word in _PLAIN_VALUES:
            return _PLAIN_VALUES[word]
        role = _ROLE_OF_TAG.get(word >> words.TAG_SHIFT, fields.STRING)
        return fields.decode_value(role, 0, self.text(word & words.SYMBOL_MASK))

    def values(self, column: NDArray[np.int64]) -> list[Any]:
        """`value` of each word, worked out once for each distinct one."""
        each = column.tolist()
        known = {word: self.value(word) for word in set(each)}
        return [known[word] for word in each]

    @property
    def footprint(self) -> int:
        """Roughly, the bytes that the symbols in use take."""
        return self._text.size + self._symbols.index.count * _SYMBOL_SIZE

    def reclaim(self, roots: Iterable[NDArray[np.int64]]) -> None:
        """Forget all symbols but ids and those in `roots`, which may hold other numbers too.

        No kernel may be running.
        """
        used, marks = np.zeros(self._entries.size, np.uint8), Vector[u8]()
        for held in roots:
            symbols = held[(held > words.TRUE) & (held < words.TAGGED_END)] & words.SYMBOL_MASK
            used[symbols[symbols < len(used)]] = 1
        marks.borrow(used)
        sweep_symbols(self._symbols, marks, Vector[u8]())
        self._retired.clear()

    def _make_room(self, vector: Vector[Any], count: int) -> None:
        # Kernels on other threads may be reading it, so its memory must not move under them.
        if vector.size + count > vector.capacity:
            self._retired.append(vector.reserve_aside(vector.size + count))
