"""The index for `edit_distance`: partition filtering (Pass-Join).

A string is cut into one more segment than edits are allowed, so one segment survives them whole.
A probe tries each segment of each possible length, at the few places to which it could have moved.
"""

from monitor.operators.join.model import JoinState, Probe, Side, indexed_value
from monitor.operators.join.postings import collect, find_buckets, post_choice, take_distinct_entries
from snapshots.containers.hashing import mix
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Vector
from snapshots.values.symbols import Symbols
from snapshots.values.words import STRING, SYMBOL_MASK, tag_of


@inline
def _spell(symbols: Symbols, word: int, letters: Vector[int]) -> None:
    symbol = symbols.entries[word & SYMBOL_MASK]
    letters.allot(symbol.length)
    count = letter = 0
    for position in range(symbol.start, symbol.start + symbol.length):
        byte = symbols.text[position]
        continues = byte & 0xC0 == 0x80  # UTF-8: a letter is one code point.
        count, letter = count + int(not continues), letter << 8 | byte if continues else byte
        letters[count - 1] = letter
    letters.allot(count)


@kernel
def read_letters(join: JoinState, word: int) -> bool:
    """Set the probe's parts and signature, if the word is a string."""
    if tag_of(word) != STRING:
        return False
    probe, letters = join.probe, join.probe.parts
    _spell(join.test.machine.symbols, word, letters)
    # A bit for each letter's first use and one for its second: an edit clears one at most, and sets one.
    signature = 0
    for position in range(len(letters)):
        bit = 1 << (letters[position] & 31)
        signature |= bit << 32 if signature & bit != 0 else bit
    probe.signature, probe.most_missing, probe.most_extra = signature, join.most_edits, join.most_edits
    return True


@inline
def _segment(length: int, number: int, edits: int) -> tuple[int, int]:
    start = number * length // (edits + 1)
    return start, (number + 1) * length // (edits + 1) - start


@inline
def _token(probe: Probe, length: int, number: int, start: int, size: int) -> int:
    token = mix(0, length << 8 | number)
    for position in range(start, start + size):
        token = mix(token, probe.parts[position])
    return token


@kernel
def post_segments(join: JoinState, side: Side, entry: int) -> None:
    length = len(join.probe.parts)
    join.probe.choice.clear()
    for number in range(join.most_edits + 1):
        start, size = _segment(length, number, join.most_edits)
        join.probe.choice.append(_token(join.probe, length, number, start, size))
    post_choice(join, side, entry)


@kernel
def _choose_segments(probe: Probe, edits: int) -> None:
    own_length = len(probe.parts)
    probe.choice.clear()
    for length in range(max(own_length - edits, 0), own_length + edits + 1):
        for number in range(edits + 1):
            # Some whole segment has at most `number` edits before it, and the remainder after it.
            start, size = _segment(length, number, edits)
            from_end, after = start + own_length - length, edits - number
            first = max(start - number, from_end - after, 0)
            for moved in range(first, min(start + number, from_end + after, own_length - size) + 1):
                probe.choice.append(_token(probe, length, number, moved, size))


@kernel
def _may_be_within(one: Vector[int], other: Vector[int], edits: int) -> bool:
    """A lower bound: cross `one` in the longest stretches that `other` has nearby, a letter apart."""
    position = 0
    for done in range(edits + 1):
        furthest = position
        for shift in range(-done, done + 1):
            end = position
            while end < len(one) and 0 <= end + shift < len(other) and one[end] == other[end + shift]:
                end += 1
            furthest = max(furthest, end)
        position = furthest + 1
    return position > len(one)


@kernel
def probe_segments(join: JoinState, other: Side) -> None:
    probe, symbols = join.probe, join.test.machine.symbols
    _choose_segments(probe, join.most_edits)
    find_buckets(join, other)
    for position in range(len(probe.choice)):
        collect(join, other, probe.choice[position])
    take_distinct_entries(other, probe)
    # The real condition calls Python, which costs far more than this test.
    found, letters, kept = probe.found, probe.choice, 0
    for position in range(len(found)):
        symbols.entries.prefetch(indexed_value(join, other, found[position]) & SYMBOL_MASK)
    for position in range(len(found)):
        symbols.text.prefetch(
            symbols.entries[indexed_value(join, other, found[position]) & SYMBOL_MASK].start
        )
    for position in range(len(found)):
        _spell(symbols, indexed_value(join, other, found[position]), letters)
        found[kept] = found[position]
        kept += int(
            _may_be_within(probe.parts, letters, join.most_edits)
            and _may_be_within(letters, probe.parts, join.most_edits)
        )
    found.allot(kept)
