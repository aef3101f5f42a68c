"""Lets one thread change a symbol table in bulk, while others read it or call `intern_shared`."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from snapshots.native.intrinsics import machine_code
from snapshots.native.kernel import entry
from snapshots.native.layout import Vector
from snapshots.native.lowering import I64
from snapshots.values.symbols import Symbols


def _exchange(_context: Any, builder: Any, symbols: Any, value: Any) -> Any:
    return builder.atomic_rmw("xchg", builder.bitcast(symbols, I64.as_pointer()), value, "acq_rel")


@machine_code(_exchange)
def _exchange_lock(symbols: Symbols, value: int) -> int:
    before, symbols.lock = symbols.lock, value
    return before


@entry
def set_lock(symbols: Symbols, value: int) -> int:
    """Returns what it was."""
    return _exchange_lock(symbols, value)


@contextmanager
def exclusively(symbols: Symbols, count: int, byte_count: int) -> Iterator[None]:
    """Within it, plain `intern` may add so many symbols and bytes, and moves no memory in doing so."""
    while set_lock(symbols, 1):
        time.sleep(0)
    try:
        _reserve(symbols.entries, symbols.retired_entries, count + 2)
        _reserve(symbols.text, symbols.retired_text, byte_count)
        yield
    finally:
        set_lock(symbols, 0)


def _reserve(vector: Vector[Any], retired: Vector[Any], count: int) -> None:
    if vector.spare() < count:
        larger = retired.push()
        larger.reserve(2 * len(vector) + count)
        larger.extend(vector, 0, len(vector))
        vector.swap(larger)
