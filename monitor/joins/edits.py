"""The index for `edit_distance`: partition filtering (Pass-Join).

A string is cut into one more segment than edits are allowed, so one segment survives them whole.
A probe tries each segment of each possible length, at the few places to which it could have moved.
"""

from monitor.joins.model import Probe, Side, Tie
from monitor.joins.postings import collect, find_bucket, post
from snapshots.containers.hashing import mix
from snapshots.native.kernel import inline, kernel
from snapshots.values.words import STRING, SYMBOL_MASK, tag_of


@kernel
def read_letters(tie: Tie, word: int) -> bool:
    """Set the probe's parts and signature, if the word is a string."""
    if tag_of(word) != STRING:
        return False
    symbols, probe = tie.test.machine.symbols, tie.probe
    symbol, letters = symbols.entries[word & SYMBOL_MASK], probe.parts
    letters.clear()
    for position in range(symbol.start, symbol.start + symbol.length):
        byte = symbols.text[position]
        letters.append(letters.pop() << 8 | byte if byte & 0xC0 == 0x80 else byte)  # One item per code point.
    # A bit for each letter's first use and one for its second: an edit clears one at most, and sets one.
    signature = 0
    for position in range(len(letters)):
        bit = 1 << (letters[position] & 31)
        signature |= bit << 32 if signature & bit != 0 else bit
    probe.signature, probe.most_missing, probe.most_extra = signature, tie.most_edits, tie.most_edits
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
def post_segments(tie: Tie, side: Side, entry: int) -> None:
    length = len(tie.probe.parts)
    for number in range(tie.most_edits + 1):
        start, size = _segment(length, number, tie.most_edits)
        post(side, tie.probe, _token(tie.probe, length, number, start, size), entry)


@kernel
def probe_segments(tie: Tie, other: Side) -> None:
    probe, edits = tie.probe, tie.most_edits
    own_length = len(probe.parts)
    for length in range(max(own_length - edits, 0), own_length + edits + 1):
        for number in range(edits + 1):
            # Some whole segment has at most `number` edits before it, and the remainder after it.
            start, size = _segment(length, number, edits)
            from_end, after = start + own_length - length, edits - number
            first = max(start - number, from_end - after, 0)
            for moved in range(first, min(start + number, from_end + after, own_length - size) + 1):
                collect(other, probe, find_bucket(other, probe, _token(probe, length, number, moved, size)))
