"""Differential constraints: a property is within a threshold of a constant, or of another property.

The decision boundary keeps thresholds apart: 0, 1, 3 and 5 edits for text, and powers of ten of the
values' spread for numbers. A threshold counts only if it admits `support` more than the one before.
"""

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple, TypeVar

import numpy as np
from rapidfuzz import fuzz, process
from rapidfuzz.distance import Levenshtein

from mining.columns import Flags, Floats, Ints, combined, distinct, flagged, numbered
from mining.gfd.literals import Literal, constant_phrase, constant_text
from mining.model import Settings
from mining.output.rule_builder import RuleBuilder, Term
from mining.patterns.match_table import MatchTable
from mining.patterns.tables import GraphTables, as_numbers, is_text
from monitor.language.model import Call, Constant, Expression, Operation
from snapshots.values import words

Step = TypeVar("Step")

EDITS = (1, 3, 5)

_ALIKE_NAMES = 80  # Out of 100.
_MOST_CONSTANTS, _LEAST_SHARE = 8, 0.02  # For each property, in the short list.
_MOST_CLUSTERED = 2000  # Distinct texts; with more, a property is no vocabulary with typos.
_MOST_BANDS = 6


class Constraint(NamedTuple):
    literal: Literal  # What is compared.
    threshold: float = 0  # 0 is equality.
    is_text: bool = False

    def moved(self, placement: Sequence[int]) -> "Constraint":
        return self._replace(literal=self.literal.moved(placement))

    def implies(self, other: "Constraint") -> bool:
        return self.literal == other.literal and self.threshold <= other.threshold

    @property
    def elements(self) -> set[int]:
        return {term.element for term in self.literal.terms}

    def condition(self, builder: RuleBuilder) -> Expression:
        equality = self.literal.condition(builder)
        assert isinstance(equality, Operation)
        if not self.threshold:
            return equality
        distance = (
            Call("edit_distance", equality.operands)
            if self.is_text
            else Call("abs", (Operation("-", equality.operands),))
        )
        return Operation("<=", (distance, Constant(self.threshold)))

    def phrase(self, builder: RuleBuilder) -> str:
        literal = self.literal
        if not self.threshold:
            return literal.phrase(builder)
        other = (
            constant_phrase(literal.constant) if literal.constant else f"the {builder.phrase(literal.right)}"
        )
        unit = "" if not self.is_text else " edit" if self.threshold == 1 else " edits"
        return f"the {builder.phrase(literal.left)} is within {self.threshold}{unit} of {other}"


class Constraints:
    """What is learnt of one property serves every pattern that has it."""

    def __init__(self, tables: GraphTables, settings: Settings) -> None:
        self._tables, self._settings = tables, settings
        self._with_constants = cache(self._find_with_constants)
        self.texts = cache(self._decode)

    def of(self, table: MatchTable) -> Iterator[tuple[Constraint, Flags, float]]:
        """Each with the matches that meet it, and the share of elements at random that would."""
        shape = table.shape
        for term in table.terms:
            found = self._with_constants(shape.is_edge(term.element), shape.label(term.element), term.key)
            for constraint, meets, share in found:
                yield constraint.moved([term.element]), meets[table.codes(term)], share
        for left, right in combinations(table.terms, 2):
            if left.element != right.element and are_paired(left.key, right.key):
                yield from self._between(table, left, right)

    def _between(
        self, table: MatchTable, left: Term, right: Term
    ) -> Iterator[tuple[Constraint, Flags, float]]:
        one, other, literal = table.words(left), table.words(right), Literal(left, right)
        # A fixed stride stands in for a shuffle, so that results do not depend on a seed.
        strangers = other[np.arange(len(other)) * 1_000_003 % len(other)]
        both = np.concatenate([one, one]), np.concatenate([other, strangers])
        found = [(Constraint(literal), (both[0] == both[1]) & (both[0] != words.NULL))]
        domains = np.concatenate([table.domain(left), table.domain(right)])
        if is_text(domains).all():
            distances = self._edit_distances(*both)
            longest = self._longest_threshold(table.domain(left))
            found += [
                (Constraint(literal, edits, True), distances <= edits) for edits in EDITS if edits <= longest
            ]
        elif not np.isnan(as_numbers(domains)).any():
            with np.errstate(over="ignore"):
                differences = np.abs(as_numbers(both[0]) - as_numbers(both[1]))
            found += [
                (Constraint(literal, most), differences <= most) for most in _number_thresholds(domains)
            ]
        apart = _kept_apart(found, lambda meets: int(meets[: len(one)].sum()), self._settings.support)
        return (
            (constraint, meets[: len(one)], float(meets[len(one) :].mean())) for constraint, meets in apart
        )

    def _edit_distances(self, one: Ints, other: Ints) -> Ints:
        """Worked out once for each distinct pair. Beyond the widest threshold all are alike."""
        distances, present = np.full(len(one), EDITS[-1] + 1), (one != words.NULL) & (other != words.NULL)
        pairs = numbered(combined([side[present] & words.SYMBOL_MASK for side in (one, other)]))
        examples = np.zeros(int(pairs.max(initial=-1)) + 1, np.int64)
        examples[pairs] = np.flatnonzero(present)
        texts = [self._tables.graph.codec.values(side[examples]) for side in (one, other)]
        if len(examples):
            found = process.cpdist(texts[0], texts[1], scorer=Levenshtein.distance, score_cutoff=EDITS[-1])
            distances[present] = found[pairs]
        return distances

    def _longest_threshold(self, domain: Ints) -> int:
        """Texts that differ in a third of their letters are not alike."""
        lengths = self._tables.graph.data.symbols.entries.array()["length"][domain & words.SYMBOL_MASK]
        return int(np.median(lengths)) // 3 if len(lengths) else 0

    def _decode(self, is_edge: bool, label: str, key: str) -> list[str]:
        return self._tables.graph.codec.values(self._tables.domain(is_edge, label, key))

    def _find_with_constants(
        self, is_edge: bool, label: str, key: str
    ) -> list[tuple[Constraint, Flags, float]]:
        """Of element 0. Each has a flag for each code."""
        column, slots = self._tables.column(is_edge, key), self._tables.slots(is_edge, label)
        counts = np.bincount(column.codes[slots], minlength=len(column.words))
        counts[0] = 0
        is_short, least = not self._settings.keep_all, self._settings.support if is_edge else 1
        if is_short:
            least = max(least, math.ceil(_LEAST_SHARE * len(slots)))
        frequent = np.flatnonzero(counts >= least)
        if is_short and len(frequent) > _MOST_CONSTANTS:
            frequent = frequent[counts[frequent] > np.sort(counts[frequent])[-_MOST_CONSTANTS - 1]]
        found = [
            (Constraint(Literal(Term(0, key), constant=text)), np.arange(len(counts)) == code)
            for code in frequent.tolist()
            if counts[code] >= min(self._settings.support, 2)
            and (text := constant_text(self._tables.value(column.words[code]), is_short))
        ]
        domain = column.words[counts > 0]
        if is_text(domain).all() and len(domain) <= _MOST_CLUSTERED:
            found += self._clusters(key, self.texts(is_edge, label, key), counts, least)
        elif len(domain) > _MOST_BANDS and not np.isnan(as_numbers(domain)).any():
            found += _bands(key, as_numbers(column.words), counts)
        return [(constraint, meets, int(counts[meets].sum()) / len(slots)) for constraint, meets in found]

    def _clusters(
        self, key: str, texts: list[str], counts: Ints, least: int
    ) -> Iterator[tuple[Constraint, Flags]]:
        """Similar texts around their commonest spelling."""
        codes = np.flatnonzero(counts)
        distances = process.cdist(
            texts, texts, scorer=Levenshtein.distance, score_cutoff=EDITS[-1], dtype=np.uint8
        )
        weights, is_free, clusters = counts[codes], np.ones(len(texts), np.bool_), 0
        for centre in sorted(range(len(texts)), key=lambda n: (-weights[n], texts[n])):
            constant = constant_text(texts[centre], True)
            if clusters == _MOST_CONSTANTS or weights[centre] < 2:
                return
            if is_free[centre] and constant:
                steps = [
                    (edits, distances[centre] <= edits)
                    for edits in (0, *EDITS)
                    if 3 * edits <= len(texts[centre])
                ]
                for edits, near in _kept_apart(
                    steps, lambda near: int(weights[near].sum()), self._settings.support
                ):
                    # Where the others outweigh the centre, they are values in their own right.
                    if (
                        edits
                        and least <= weights[near].sum() <= 3 * weights[centre]
                        and weights[near].max() == weights[centre]
                    ):
                        is_free &= ~near
                        clusters += 1
                        literal = Literal(Term(0, key), constant=constant)
                        yield Constraint(literal, edits, True), flagged(codes[near], len(counts))


def are_paired(one: str, other: str) -> bool:
    """Whether two properties' names suggest one meaning, as `creationDate` and `joinDate` do."""
    parts = [
        {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", key)} for key in (one, other)
    ]
    return bool(parts[0] & parts[1]) or fuzz.ratio(one.lower(), other.lower()) >= _ALIKE_NAMES


def _kept_apart(
    steps: Iterable[tuple[Step, Flags]], size_of: Callable[[Flags], int], support: int
) -> Iterator[tuple[Step, Flags]]:
    admitted = 0
    for step, meets in steps:
        if size_of(meets) >= admitted + support:
            admitted = size_of(meets)
            yield step, meets


def _number_thresholds(domain: Ints) -> list[float]:
    numbers = np.sort(as_numbers(distinct(domain)))
    spread = (
        float(numbers[len(numbers) * 9 // 10]) - float(numbers[len(numbers) // 10]) if len(numbers) else 0
    )
    if not 0 < spread < math.inf:
        return []
    top = math.floor(math.log10(spread / 4))
    return [_plain(float(f"1e{power}")) for power in range(top - 3, top + 1) if power > -300]


def _bands(key: str, numbers: Floats, counts: Ints) -> Iterator[tuple[Constraint, Flags]]:
    """Clusters of numbers, with gaps of over a tenth of their range between them."""
    present = np.sort(numbers[counts > 0])
    if not np.abs(present).max() < words.SMALL_LIMIT / 2:
        return
    bands = np.split(present, np.flatnonzero(np.diff(present) > np.ptp(present) / 10) + 1)
    for band in bands if 1 < len(bands) <= _MOST_BANDS else ():
        if len(band) > 2 and np.ptp(band) > 1e-9:
            digits = -math.floor(math.log10(np.ptp(band) / 4))
            centre = _plain(round(float(band[0] + band[-1]) / 2, digits))
            reach = _plain(round(float(np.abs(band - centre).max()) + 0.5 * 10.0**-digits, digits))
            literal = Literal(Term(0, key), constant=json.dumps(centre))
            yield Constraint(literal, reach), np.abs(numbers - centre) <= reach


def _plain(number: float) -> float:
    return int(number) if number.is_integer() and abs(number) < words.SMALL_LIMIT else number
