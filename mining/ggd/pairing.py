"""Which properties are worth comparing: those with like names, and those whose values go together."""

import re
from collections.abc import Iterator
from enum import Enum
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from rapidfuzz import fuzz, process
from rapidfuzz.distance import Levenshtein

from mining.columns import Floats, Ints
from mining.output.rule_builder import Term
from mining.patterns.match_table import MatchTable
from mining.patterns.tables import GraphTables, as_numbers, is_text
from mining.values.names import words_of
from snapshots.values import words

_ALIKE_NAMES = 80  # Out of 100.
_IDENTIFIER_WORDS = frozenset({"id", "uuid", "guid", "key", "pk", "fk"})
_EMPTY_WORDS = _IDENTIFIER_WORDS | {"at", "on", "of", "is", "has"}
_DATE_OR_UUID = re.compile(r"\d{4}-\d\d-\d\d|[0-9a-fA-F]{8}-[0-9a-fA-F]{4}-")
_SAMPLED = 256
_LEAST_NEAR, _LEAST_LIFT = 12, 6  # How many of a sample must be near, and how many times more than by chance.
_LIFT_WITH_NAMES = 1.8
_NEAR_SHARE = 0.1  # Of the widest threshold between numbers.


class Metric(Enum):
    EQUALITY, EDITS, DIFFERENCE = range(3)


class Domain(NamedTuple):
    metric: Metric
    widest: float = 0  # Values that are further apart are not alike.


class Pairing:
    def __init__(self, tables: GraphTables) -> None:
        self._tables = tables
        self.domain = cache(self._find_domain)

    def pairs(self, table: MatchTable, rows: Ints, by_name: bool) -> Iterator[tuple[Term, Term, Domain]]:
        """Of different elements. Values are compared on a sample of these matches.

        Unless `by_name`, like names only lower the bar for the values.
        """
        shape, sample = table.shape, rows[:: -(-len(rows) // _SAMPLED) or 1]
        domains = {
            term: self.domain(shape.is_edge(term.element), shape.label(term.element), term.key)
            for term in table.terms
        }
        found = {term: table.column(term).words[table.codes(term)[sample]] for term in table.terms}
        texts = cache(lambda term: self._tables.graph.codec.values(found[term]))

        def distances(left: Term, right: Term, metric: Metric, order: Ints) -> Floats:
            """In multiples of the distance that is still near."""
            one, other = found[left], found[right][order]
            if metric is Metric.EDITS:
                ones, others = texts(left), [texts(right)[n] for n in order.tolist()]
                edits = process.cpdist(ones, others, scorer=Levenshtein.normalized_distance, score_cutoff=0.4)
                return np.where((one != words.NULL) & (other != words.NULL), 3.0 * edits, np.nan)
            if metric is Metric.DIFFERENCE:
                return differences(one, other) / (_NEAR_SHARE * common.widest)
            return np.where((one == other) & (one != words.NULL), 0.0, np.nan)

        def are_near(left: Term, right: Term, metric: Metric, is_named: bool) -> bool:
            reach = 1 / _NEAR_SHARE if is_named and metric is Metric.DIFFERENCE else 1
            least, lift = (1, _LIFT_WITH_NAMES) if is_named else (_LEAST_NEAR, _LEAST_LIFT)
            near = np.count_nonzero(distances(left, right, metric, np.arange(len(sample))) <= reach)
            return bool(
                near >= least
                and near
                >= lift * np.count_nonzero(distances(left, right, metric, shuffled(len(sample))) <= reach)
            )

        for left, right in combinations(table.terms, 2):
            if left.element != right.element:
                common = _common(domains[left], domains[right])
                is_named = have_like_names(left.key, right.key)
                if (is_named and by_name) or are_near(left, right, common.metric, is_named):
                    yield left, right, common

    def _find_domain(self, is_edge: bool, label: str, key: str) -> Domain:
        """Identifiers are only equal or not: two counters may well run close together."""
        tables = self._tables
        domain = tables.domain(is_edge, label, key)
        if not len(domain) or _IDENTIFIER_WORDS & words_of(key):
            return Domain(Metric.EQUALITY)
        if is_text(domain).all():
            texts = tables.graph.codec.values(domain[:: -(-len(domain) // _SAMPLED)])
            # Texts that differ in a third of their letters are not alike.
            widest = int(np.median([*map(len, texts)])) // 3
            is_code = 2 * sum(bool(_DATE_OR_UUID.match(text)) for text in texts) > len(texts)
            return Domain(Metric.EQUALITY) if is_code else Domain(Metric.EDITS, widest)
        numbers = np.sort(as_numbers(domain))
        spread = float(numbers[len(numbers) * 9 // 10]) - float(numbers[len(numbers) // 10])
        is_counter = (
            len(numbers) == len(tables.slots(is_edge, label))
            and np.array_equal(numbers, np.floor(numbers))
            and spread < len(numbers)
        )
        if np.isnan(numbers).any() or is_counter or not 0 < spread < np.inf:
            return Domain(Metric.EQUALITY)
        return Domain(Metric.DIFFERENCE, spread / 4)


def have_like_names(one: str, other: str) -> bool:
    """Whether they suggest one meaning, as `creationDate` and `joinDate` do."""
    shared = (words_of(one) & words_of(other)) - _EMPTY_WORDS
    return bool(shared) or fuzz.ratio(one.lower(), other.lower()) >= _ALIKE_NAMES


def differences(one: Ints, other: Ints) -> Floats:
    with np.errstate(over="ignore"):
        return np.abs(as_numbers(one) - as_numbers(other))


def shuffled(count: int) -> Ints:
    """A fixed stride stands in for a shuffle, so that results do not depend on a seed."""
    return (np.arange(count) * 1_000_003 + count // 2) % max(count, 1)


def _common(one: Domain, other: Domain) -> Domain:
    if one.metric is not other.metric:
        return Domain(Metric.EQUALITY)
    return Domain(one.metric, min(one.widest, other.widest))
