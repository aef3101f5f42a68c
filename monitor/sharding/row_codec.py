"""A search's signed rows on their way to another worker, whose symbols have other numbers.

A row batch is columns as in a segment: which rule and search, the rows' words, and the lengths and
bytes of the texts that those words point to in place of symbols.
"""

import numpy as np
from numpy.typing import NDArray

from monitor.operators.rows import HEAD
from snapshots.events.batch import Int64s, offsets
from snapshots.native.layout import Vector, u8
from snapshots.store.segments import decode_columns, encode_columns
from snapshots.values import words
from snapshots.values.symbols import Symbols, intern_texts


def encode_rows(rule: int, search: int, rows: Int64s, symbols: Symbols) -> bytes:
    rows = rows.copy()
    cells = rows[:, HEAD:]
    has_symbol = _has_symbol(cells)
    held, places = np.unique(cells[has_symbol] & words.SYMBOL_MASK, return_inverse=True)
    cells[has_symbol] = cells[has_symbol] & ~words.SYMBOL_MASK | places
    entries = symbols.entries.array()[held]
    lengths = entries["length"]
    starts = offsets(lengths)
    text = symbols.text.array()[np.repeat(entries["start"] - starts[:-1], lengths) + np.arange(starts[-1])]
    # Column by column, like words stand together and compress well.
    return encode_columns([np.array([rule, search, len(rows)]), rows.T.ravel(), lengths, text.view(np.int8)])


def decode_rows(row_batch: bytes, symbols: Symbols) -> tuple[int, int, Int64s]:
    """The rule, the search and the rows."""
    head, flat, lengths, text = decode_columns(row_batch)
    rule, search, count = head.tolist()
    rows: Int64s = flat.astype(np.int64).reshape(-1, count).T
    spelling, cuts = Vector[u8](), Vector[int]()
    spelling.borrow(text.view(np.uint8))
    cuts.assign(offsets(lengths)[1:])
    intern_texts(symbols, spelling, cuts)
    cells = rows[:, HEAD:]
    has_symbol = _has_symbol(cells)
    foreign = cells[has_symbol]
    cells[has_symbol] = foreign & ~words.SYMBOL_MASK | cuts.array()[foreign & words.SYMBOL_MASK]
    return rule, search, rows


def _has_symbol(cells: Int64s) -> NDArray[np.bool_]:
    return (cells > words.TRUE) & (cells < words.TAGGED_END)
