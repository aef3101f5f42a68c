"""Differential constraints: a property is within a threshold of a constant, or of another property."""

import json
import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from mining.columns import Flags, Floats, Ints, combined, flagged, numbered
from mining.gfd.literals import Literal, constant_phrase, constant_text
from mining.ggd.pairing import Domain, Metric, Pairing, differences, shuffled
from mining.ggd.similarity import similar_texts
from mining.ggd.thresholds import plain, thresholds
from mining.model import Settings
from mining.output.rule_builder import RuleBuilder, Term
from mining.patterns.match_table import MatchTable
from mining.patterns.tables import GraphTables, as_numbers
from monitor.language.model import Call, Constant, Expression, Operation
from snapshots.values import words

_MOST_CONSTANTS, _LEAST_SHARE = 8, 0.02  # For each property, in the short list.
_MOST_CENTRES = 256  # The commonest texts, around which clusters are sought.
_MOST_TYPOS = 5
_MOST_FOR_A_CENTRE = 3  # Elements in a cluster, for each that has its commonest spelling.
_MOST_SPELLINGS = 100_000
_MOST_BANDS = 6
_MOST_STRANGERS = 4096  # Pairs of elements at random, from which a constraint's chance is taken.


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


Candidate = tuple[
    Constraint, Flags, float
]  # With the matches that meet it, and the share that would by chance.


class Constraints:
    """What is learnt of one property serves every pattern that has it."""

    def __init__(self, tables: GraphTables, settings: Settings) -> None:
        self._tables, self._settings = tables, settings
        self._with_constants = cache(self._find_with_constants)
        self._pairing = Pairing(tables)

    def with_constants(self, table: MatchTable) -> Iterator[Candidate]:
        shape = table.shape
        for term in table.terms:
            found = self._with_constants(shape.is_edge(term.element), shape.label(term.element), term.key)
            for constraint, meets, share in found:
                yield constraint.moved([term.element]), meets[table.codes(term)], share

    def between(self, table: MatchTable, telling: Ints | None = None) -> Iterator[Candidate]:
        """Properties are paired by name, or by their values in the `telling` matches (default: all)."""
        rows = np.arange(table.count) if telling is None else telling
        for left, right, domain in self._pairing.pairs(
            table, rows, telling is None or self._settings.keep_all
        ):
            yield from self._between(table, Literal(left, right), domain)

    def _between(self, table: MatchTable, literal: Literal, domain: Domain) -> Iterator[Candidate]:
        one, other, count = table.words(literal.left), table.words(literal.right), table.count
        stride = -(-count // _MOST_STRANGERS) or 1
        one, other = (
            np.concatenate([one, one[::stride]]),
            np.concatenate([other, other[shuffled(count)[::stride]]]),
        )
        is_text, support = domain.metric is Metric.EDITS, self._settings.support
        found = [(Constraint(literal), (one == other) & (one != words.NULL))]
        if domain.widest:
            distances = self._edits(one, other, int(domain.widest)) if is_text else differences(one, other)
            steps = thresholds(distances[:count], domain.widest, support, is_count=is_text)
            found += [(Constraint(literal, most, is_text), distances <= most) for most in steps]
        for constraint, meets in found:
            if np.count_nonzero(meets[:count]) >= support:
                yield constraint, meets[:count], float(meets[count:].mean())

    def _edits(self, one: Ints, other: Ints, widest: int) -> Floats:
        """Worked out once for each distinct pair. Beyond the widest threshold all are alike."""
        distances, present = np.full(len(one), np.nan), (one != words.NULL) & (other != words.NULL)
        pairs = numbered(combined([side[present] & words.SYMBOL_MASK for side in (one, other)]))
        examples = np.zeros(int(pairs.max(initial=-1)) + 1, np.int64)
        examples[pairs] = np.flatnonzero(present)
        texts = [self._tables.graph.codec.values(side[examples]) for side in (one, other)]
        if len(examples):
            found = process.cpdist(texts[0], texts[1], scorer=Levenshtein.distance, score_cutoff=widest)
            distances[present] = found[pairs]
        return distances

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
        metric = self._pairing.domain(is_edge, label, key).metric
        if metric is Metric.EDITS:
            texts = self._tables.graph.codec.values(column.words[counts > 0])
            found += self._clusters(key, texts, counts, least)
        elif metric is Metric.DIFFERENCE and np.count_nonzero(counts) > _MOST_BANDS:
            found += _bands(key, as_numbers(column.words), counts)
        return [(constraint, meets, int(counts[meets].sum()) / len(slots)) for constraint, meets in found]

    def _clusters(
        self, key: str, texts: list[str], counts: Ints, least: int
    ) -> Iterator[tuple[Constraint, Flags]]:
        """Similar texts around their commonest spelling."""
        codes = np.flatnonzero(counts)
        weights, is_free, clusters = counts[codes], np.ones(len(texts), np.bool_), 0
        common = np.flatnonzero(weights >= max(2, least / _MOST_FOR_A_CENTRE)).tolist()
        centres = sorted(common, key=lambda n: (-weights[n], texts[n]))[:_MOST_CENTRES]
        pairs = similar_texts([texts[n] for n in centres], texts, _MOST_TYPOS, _MOST_SPELLINGS)
        for number, centre in enumerate(centres):
            if clusters == _MOST_CONSTANTS or pairs is None:
                return
            if is_free[centre] and (constant := constant_text(texts[centre], True)):
                others = pairs[1][pairs[0] == number]
                distances = np.array([Levenshtein.distance(texts[centre], texts[n]) for n in others], float)
                widest = min(len(texts[centre]) // 3, _MOST_TYPOS)
                all_distances = np.repeat(distances, weights[others])
                for edits in thresholds(all_distances, widest, self._settings.support, is_count=True):
                    near = others[distances <= edits]
                    # Where the others outweigh the centre, they are values in their own right.
                    if (
                        least <= weights[near].sum() <= _MOST_FOR_A_CENTRE * weights[centre]
                        and weights[near].max() == weights[centre]
                    ):
                        is_free[near] = False
                        clusters += 1
                        literal = Literal(Term(0, key), constant=constant)
                        yield Constraint(literal, edits, True), flagged(codes[near], len(counts))
                    if clusters == _MOST_CONSTANTS:
                        return


def _bands(key: str, numbers: Floats, counts: Ints) -> Iterator[tuple[Constraint, Flags]]:
    """Clusters of numbers, with gaps of over a tenth of their range between them."""
    present = np.sort(numbers[counts > 0])
    if not np.abs(present).max() < words.SMALL_LIMIT / 2:
        return
    bands = np.split(present, np.flatnonzero(np.diff(present) > np.ptp(present) / 10) + 1)
    for band in bands if 1 < len(bands) <= _MOST_BANDS else ():
        if len(band) > 2 and np.ptp(band) > 1e-9:
            digits = -math.floor(math.log10(np.ptp(band) / 4))
            centre = plain(round(float(band[0] + band[-1]) / 2, digits))
            reach = plain(round(float(np.abs(band - centre).max()) + 0.5 * 10.0**-digits, digits))
            literal = Literal(Term(0, key), constant=json.dumps(centre))
            yield Constraint(literal, reach), np.abs(numbers - centre) <= reach
