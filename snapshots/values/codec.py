"""Turns Python values into words and back."""

import ctypes
import threading
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snapshots.events import fields
from snapshots.native.layout import Vector, u8
from snapshots.values import words
from snapshots.values.symbols import Symbol, Symbols, intern_texts, sweep_symbols

_TAG_OF_ROLE = {
    fields.STRING: words.STRING,
    fields.BIG_INTEGER: words.BIG_INTEGER,
    fields.LIST: words.LIST,
    fields.OBJECT: words.OBJECT,
}
_ROLE_OF_TAG = {tag: role for role, tag in _TAG_OF_ROLE.items()}
_PLAIN_VALUES = {words.NULL: None, words.FALSE: False, words.TRUE: True}
_SYMBOL_SIZE = ctypes.sizeof(Symbol)
_FEWEST_FOR_NUMPY = 50
_FIRST_ELEMENT = words.NODE << words.TAG_SHIFT
_WORDS_IN_A_SYMBOL = _SYMBOL_SIZE // 8
_FIRST_STRING, _STRING_END = words.STRING << words.TAG_SHIFT, (words.STRING + 1) << words.TAG_SHIFT


class Codec:
    """The Python side of one symbol table. Any thread may use it while kernels read that table."""

    def __init__(self, symbols: Symbols) -> None:
        self._symbols = symbols
        self._entries, self._text = symbols.entries, symbols.text
        # These pointers are the vectors' own `data` fields, so they follow when the vectors move.
        self._bytes: Any = ctypes.POINTER(ctypes.c_char).from_address(self._text._address_)
        self._starts = ctypes.POINTER(ctypes.c_int64).from_address(self._entries._address_)
        self._lengths = ctypes.POINTER(ctypes.c_int32).from_address(self._entries._address_)
        self._lock = threading.Lock()
        self._spelling, self._no_cuts = Vector[u8](), Vector[int]()

    def symbol(self, text: bytes) -> int:
        return self._intern(text, self._no_cuts)

    def text(self, symbol: int) -> bytes:
        entry = symbol * _WORDS_IN_A_SYMBOL
        start = self._starts[entry]
        return self._bytes[start : start + self._lengths[2 * entry + 2]]  # type: ignore[no-any-return]

    def word(self, value: Any) -> int:
        if type(value) is int and -words.SMALL_LIMIT <= value < words.SMALL_LIMIT:
            return words.ZERO + value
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

    def words_of(self, values: Sequence[Any]) -> NDArray[np.int64]:
        """`word` of each value, with all strings interned in one go."""
        result = np.array([0 if type(value) is str else self.word(value) for value in values], np.int64)
        texts = {position: value.encode() for position, value in enumerate(values) if type(value) is str}
        cuts = Vector[int]()
        cuts.assign(accumulate(map(len, texts.values())))
        self._intern(b"".join(texts.values()), cuts)
        result[list(texts)] = _FIRST_STRING | cuts.array()
        return result

    def value(self, word: int) -> Any:
        """A node or an edge becomes its id."""
        if _FIRST_STRING <= word < _STRING_END or _FIRST_ELEMENT <= word < words.TAGGED_END:
            return self.text(word & words.SYMBOL_MASK).decode()
        if word < words.SMALL_END:
            return word - words.ZERO
        if not 0 <= word < words.TAGGED_END:
            return fields.decode_value(fields.FLOAT, word ^ words.EXPONENT, b"")
        if word in _PLAIN_VALUES:
            return _PLAIN_VALUES[word]
        role = _ROLE_OF_TAG[word >> words.TAG_SHIFT]
        return fields.decode_value(role, 0, self.text(word & words.SYMBOL_MASK))

    def values(self, column: NDArray[np.int64]) -> list[Any]:
        """`value` of each word, worked out once for each distinct one."""
        if len(column) < _FEWEST_FOR_NUMPY:
            return list(map(self.value, column.tolist()))
        held, places = np.unique(column, return_inverse=True)
        is_text = np.isin(held >> words.TAG_SHIFT, (words.STRING, words.NODE, words.EDGE))
        symbols = self._entries.array()[held[is_text] & words.SYMBOL_MASK]
        stretches = map(slice, symbols["start"].tolist(), (symbols["start"] + symbols["length"]).tolist())
        known = np.empty(len(held), object)
        known[is_text] = np.fromiter(map(bytes.decode, map(self._bytes.__getitem__, stretches)), object)
        known[~is_text] = np.fromiter(map(self.value, held[~is_text].tolist()), object)
        decoded: list[Any] = known[places].tolist()
        return decoded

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
        self._symbols.retired_entries.release()
        self._symbols.retired_text.release()

    def _intern(self, text: bytes, cuts: Vector[int]) -> int:
        with self._lock:
            self._spelling.allot(len(text))
            ctypes.memmove(self._spelling.data, text, len(text))
            return intern_texts(self._symbols, self._spelling, cuts)
