"""Compiles a pattern into the instructions and character classes of an `Automaton`."""

from collections import defaultdict
from collections.abc import Callable, Collection
from itertools import product

import numpy as np

from monitor.expressions.regex.automaton import (
    ACCEPT,
    ASSERT,
    CONSUME,
    EDGE,
    FORK,
    LINE_BREAK,
    OTHER,
    WORD,
    Automaton,
    context_bit,
)
from monitor.expressions.regex.charsets import NEWLINE, Charset, members
from monitor.expressions.regex.syntax import (
    Assertion,
    Character,
    Choice,
    Node,
    Repeat,
    Sequence,
    UnsupportedPatternError,
    parse,
)

CACHE_BYTES = 128 * 1024  # For the states of one automaton. Its vectors may reserve up to twice as much.
_INDEX_BYTES_PER_STATE = 16
_MOST_INSTRUCTIONS = 10_000
_MOST_BOUNDS = 16_000  # `\pL` has about 1,400.
_MOST_DEPTH = 150  # Of the tree, where a group takes two levels. It keeps within Python's recursion limit.

_HOLDS: dict[Assertion, Callable[[int, int], bool]] = {
    Assertion.TEXT_START: lambda before, _after: before == EDGE,
    Assertion.TEXT_END: lambda _before, after: after == EDGE,
    Assertion.LINE_START: lambda before, _after: before in (EDGE, LINE_BREAK),
    Assertion.LINE_END: lambda _before, after: after in (EDGE, LINE_BREAK),
    Assertion.WORD_BOUNDARY: lambda before, after: (before == WORD) != (after == WORD),
    Assertion.NOT_WORD_BOUNDARY: lambda before, after: (before == WORD) == (after == WORD),
}
_MASKS = {
    assertion: sum(context_bit(*kinds) for kinds in product(range(4), repeat=2) if holds(*kinds))
    for assertion, holds in _HOLDS.items()
}

# RE2 reads `[Kk]` as a `k` of either case. When it merges that with a neighbouring branch, as in `[Kk]|x`,
# it lets in the Kelvin sign too, and likewise the long s for `[Ss]`. Only RE2 can tell when it will merge.
_UNSTABLE_CHARSETS = [(upper, upper + 1, lower, lower + 1) for upper, lower in (b"Kk", b"Ss")]


def compile_pattern(pattern: str, automaton: Automaton) -> bool:
    r"""Fill an empty automaton for a pattern that RE2 accepts, or leave it empty and return False.

    Declined are `\C`, very large or deep patterns, and alternatives that end in `[Kk]` or `[Ss]`.
    """
    nfa = _Nfa()
    try:
        automaton.entry = nfa.emit(parse(pattern), nfa.add(ACCEPT, 0), depth=0)
    except UnsupportedPatternError:
        return False
    automaton.instructions.assign(nfa.instructions)
    automaton.charset_bounds.assign(nfa.bounds)
    _assign_classes(automaton, nfa.charset_starts, nfa.tells_kinds_apart)
    _open_cache(automaton)
    return True


class _Nfa:
    """Thompson's construction, from the end backwards, so that each part knows what follows it."""

    def __init__(self) -> None:
        self.instructions: list[tuple[int, int, int, int]] = []
        self.bounds: list[int] = []
        self.charset_starts: dict[Charset, int] = {}
        self.tells_kinds_apart = False

    def add(self, operation: int, following: int, argument: int = 0, bound_count: int = 0) -> int:
        if len(self.instructions) >= _MOST_INSTRUCTIONS or len(self.bounds) > _MOST_BOUNDS:
            raise UnsupportedPatternError("too large")
        self.instructions.append((operation, following, argument, bound_count))
        return len(self.instructions) - 1

    def emit(self, node: Node, following: int, depth: int) -> int:
        """Add instructions that match `node` and then go to `following`. Returns the first to run."""
        if depth > _MOST_DEPTH:
            raise UnsupportedPatternError("nested too deeply")
        match node:
            case Character(charset):
                if charset not in self.charset_starts:
                    self.charset_starts[charset] = len(self.bounds)
                    self.bounds += charset
                return self.add(CONSUME, following, self.charset_starts[charset], len(charset))
            case Assertion():
                self.tells_kinds_apart |= node not in (Assertion.TEXT_START, Assertion.TEXT_END)
                return self.add(ASSERT, following, _MASKS[node])
            case Sequence(parts):
                for part in reversed(parts):
                    following = self.emit(part, following, depth + 1)
                return following
            case Choice(branches):
                first, *others = [self.emit(branch, following, depth + 1) for branch in branches]
                if others and _ends_in_unstable_charset(node):
                    raise UnsupportedPatternError("RE2 may add a letter to [Kk] or [Ss] here")
                for other in others:
                    first = self.add(FORK, first, other)
                return first
            case Repeat():
                return self._emit_repeat(node, following, depth + 1)

    def _emit_repeat(self, repeat: Repeat, following: int, depth: int) -> int:
        first, required = following, repeat.least
        if repeat.most is None:
            loop = self.add(FORK, following)
            body = self.emit(repeat.body, loop, depth)
            self.instructions[loop] = (FORK, following, body, 0)
            first, required = (body, required - 1) if required else (loop, 0)
        else:
            for _ in range(repeat.most - required):
                first = self.add(FORK, following, self.emit(repeat.body, first, depth))
        for _ in range(required):
            first = self.emit(repeat.body, first, depth)
        return first


def _ends_in_unstable_charset(node: Node) -> bool:
    match node:
        case Character(charset):
            return charset in _UNSTABLE_CHARSETS
        case Sequence([*_, last]):
            return _ends_in_unstable_charset(last)
        case Choice(branches):
            return any(map(_ends_in_unstable_charset, branches))
    return False


def _assign_classes(automaton: Automaton, charsets: Collection[Charset], tells_kinds_apart: bool) -> None:
    """Put code points in one class if they are of one kind and belong to the same charsets."""
    line_breaks, word_characters = (NEWLINE, members(r"\w", False)) if tells_kinds_apart else ((), ())
    toggles: defaultdict[int, int] = defaultdict(int, {0: 0})  # A bit for each charset with a bound there.
    for bit, charset in enumerate([line_breaks, word_characters, *charsets]):
        for bound in charset:
            toggles[bound] ^= 1 << bit

    starts, range_classes, membership = sorted(toggles), [], 0
    classes: dict[int, int] = {}  # Numbered from 1, after `END_CLASS`.
    for start in starts:
        membership ^= toggles[start]
        range_classes.append(classes.setdefault(membership, len(classes) + 1))

    kinds = (LINE_BREAK if bits & 1 else WORD if bits & 2 else OTHER for bits in classes)
    automaton.class_kinds.assign([EDGE, *kinds])
    automaton.range_starts.assign(starts)
    automaton.range_classes.assign(range_classes)
    ascii_ranges = np.searchsorted(starts, np.arange(0x80), side="right") - 1
    automaton.ascii_classes.assign(np.take(range_classes, ascii_ranges))


def _open_cache(automaton: Automaton) -> None:
    """Size the cache and the scratch space, and add the start state, which is all zeros."""
    class_count, word_count = len(automaton.class_kinds), (len(automaton.instructions) + 63) // 64
    width = automaton.states.width = 1 + word_count
    automaton.most_states = max(1, CACHE_BYTES // (4 * class_count + 8 * width + _INDEX_BYTES_PER_STATE))
    automaton.states.words.resize(width)
    automaton.transitions.resize(class_count)
    automaton.visited.resize(word_count)
    automaton.target.resize(width)
