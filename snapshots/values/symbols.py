"""Interned byte strings. Ids, text values and all that does not fit a word become a symbol's number."""

from snapshots.containers.hashing import HashIndex, add_item, first_item, hash_bytes, next_item, remove_item
from snapshots.native.intrinsics import eight_bytes, under_lock
from snapshots.native.kernel import entry, inline, kernel
from snapshots.native.layout import Struct, Vector, i32, struct, u8

UNUSED = -1


@struct
class Symbol(Struct):
    start: int
    length: i32  # UNUSED once it is reclaimed.
    element: i32  # 0, or what has this id, so that one lookup finds both. See `graph.naming`.


@struct
class Symbols(Struct):
    lock: int
    entries: Vector[Symbol]
    text: Vector[u8]
    index: HashIndex
    free: Vector[i32]
    # Outgrown memory that other threads may still be reading. A sweep frees it.
    retired_entries: Vector[Vector[Symbol]]
    retired_text: Vector[Vector[u8]]


@inline
def _spells(symbols: Symbols, symbol: int, text: Vector[u8], start: int, stop: int) -> bool:
    known = symbols.entries[symbol]
    if known.length != stop - start:
        return False
    shift, differences = known.start - start, 0
    while start + 8 <= stop:
        differences |= eight_bytes(text, start) ^ eight_bytes(symbols.text, start + shift)
        start += 8
    for position in range(start, stop):
        differences |= text[position] ^ symbols.text[position + shift]
    return differences == 0


@kernel
def intern(symbols: Symbols, text: Vector[u8], start: int, stop: int) -> int:
    """The symbol that spells `text[start:stop]`, added if it is new."""
    hashed = hash_bytes(text, start, stop)
    symbol, position = first_item(symbols.index, hashed)
    while symbol != 0:
        if _spells(symbols, symbol, text, start, stop):
            return symbol
        symbol, position = next_item(symbols.index, hashed, position)
    if len(symbols.free) > 0:
        symbol = symbols.free.pop()
    else:
        symbol = max(len(symbols.entries), 1)
        symbols.entries.resize(symbol + 1)
    symbols.entries[symbol].start = len(symbols.text)
    symbols.entries[symbol].length = stop - start
    symbols.text.extend(text, start, stop - start)
    add_item(symbols.index, hashed, symbol)
    return symbol


@kernel
def _intern_without_moving(symbols: Symbols, text: Vector[u8], start: int, stop: int) -> int:
    if symbols.entries.spare() < 2:
        entries = symbols.retired_entries.push()
        entries.allot(2 * len(symbols.entries) + 2)
        entries.clear()
        entries.extend(symbols.entries, 0, len(symbols.entries))
        symbols.entries.swap(entries)
    if symbols.text.spare() < stop - start:
        larger = symbols.retired_text.push()
        larger.allot(2 * len(symbols.text) + stop - start)
        larger.clear()
        larger.extend(symbols.text, 0, len(symbols.text))
        symbols.text.swap(larger)
    return intern(symbols, text, start, stop)


@under_lock(_intern_without_moving)
def intern_shared(symbols: Symbols, text: Vector[u8], start: int, stop: int) -> int:
    """`intern`, while other threads may be reading the symbols or calling this."""
    raise AssertionError("only kernels call this")


@entry
def intern_texts(symbols: Symbols, text: Vector[u8], cuts: Vector[int]) -> int:
    """Intern the stretches between `cuts`, which become their symbols; return that of what follows them."""
    start = 0
    for position in range(len(cuts)):
        start, cuts[position] = cuts[position], intern_shared(symbols, text, start, cuts[position])
    return intern_shared(symbols, text, start, len(text))


@kernel
def hash_symbol(symbols: Symbols, symbol: int) -> int:
    """A hash of the bytes, which unlike the number survives reclaiming."""
    known = symbols.entries[symbol]
    return hash_bytes(symbols.text, known.start, known.start + known.length)


@kernel
def compare_symbols(symbols: Symbols, left: int, right: int) -> int:
    """Negative, zero or positive. The order of UTF-8 bytes is the order of code points."""
    first, second = symbols.entries[left], symbols.entries[right]
    for offset in range(min(first.length, second.length)):
        difference = symbols.text[first.start + offset] - symbols.text[second.start + offset]
        if difference != 0:
            return difference
    return first.length - second.length


@entry
def sweep_symbols(symbols: Symbols, used: Vector[u8], compacted: Vector[u8]) -> None:
    """Forget what is neither `used` nor an element's id, and pack the rest's text into `compacted`."""
    for symbol in range(1, len(symbols.entries)):
        known = symbols.entries[symbol]
        if known.length == UNUSED:
            continue
        if used[symbol] or known.element != 0:
            compacted.extend(symbols.text, known.start, known.length)
            known.start = len(compacted) - known.length
        else:
            remove_item(symbols.index, hash_symbol(symbols, symbol), symbol)
            known.length = UNUSED
            symbols.free.append(symbol)
    symbols.text.clear()
    symbols.text.extend(compacted, 0, len(compacted))
