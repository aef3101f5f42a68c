"""The sets of keys that are worth a test, each with its possible dependents.

There are very many sets of two or more. For the short list each is screened on two samples, against all
dependents at once, and a set that nearly identifies its match is not extended.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from mining.columns import Ints, combined, ordering
from mining.model import Settings
from mining.output.rule_builder import Term
from mining.patterns.tables import as_numbers, is_double, is_text
from mining.tgfd.timelines import Timeline
from mining.values import names

_MOST_KEYS = 3
_SCREENED_ROWS = 4096  # Of each sample.
_LEAST_AGREEMENT = 0.7  # Of the matches that have the keys of the one before.
_LEAST_REPEATS = 0.1  # The share of such matches, without which three keys or more only identify a match.
_CLOCK = re.compile(r"(?i)(last_?)?(updated?|modified|changed)(_?(at|on|date|time|ts))?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")

Keys = tuple[Term, ...]


def key_sets(
    timeline: Timeline, unique: set[Term], settings: Settings
) -> Iterator[tuple[Keys, Sequence[Term]]]:
    """Fewer keys first. The elements come before the properties among the dependents."""
    shape, terms = timeline.shape, timeline.terms
    most = _MOST_KEYS if settings.max_premises is None else settings.max_premises
    if not settings.keep_all:  # The time of a row's last change is meant to change.
        terms = [term for term in terms if not _CLOCK.fullmatch(term.key)]
    dependents = [term for term in terms if term.key or not shape.is_edge(term.element)]
    dependents.sort(key=lambda term: bool(term.key))
    if settings.keep_all:
        yield from ((keys, dependents) for size in range(1, most + 1) for keys in combinations(terms, size))
        return
    terms = [term for term in terms if not (term.key and _is_measured(timeline, term))]
    yield from (((term,), dependents) for term in (terms if most else ()))

    rows = _screened_rows(timeline)
    values = np.stack([timeline.codes[term][rows] for term in dependents])
    terms = [term for term in terms if term not in unique and len(timeline.words[term]) > 2]
    level: dict[Keys, None] = dict.fromkeys((term,) for term in terms)
    for size in range(2, most + 1):
        smaller, level = level, {}
        if size > 2 and shape.links:  # Among many keys, a node's property is a poor stand-in for the node.
            terms = [term for term in terms if not term.key or shape.is_edge(term.element)]
            smaller = {keys: None for keys in smaller if {*keys} <= {*terms}}
        for keys in ((*some, term) for some in smaller for term in terms if term > some[-1]):
            if not all(part in smaller for part in combinations(keys, size - 1)):
                continue
            groups = combined([timeline.codes[key][rows] for key in keys])
            order = ordering(groups)
            repeats = np.flatnonzero(groups[order[1:]] == groups[order[:-1]])
            if len(repeats) >= _LEAST_REPEATS * len(rows):
                level[keys] = None
            if keys in level or size == 2:
                one, other = values[:, order[repeats]], values[:, order[repeats + 1]]
                compared = (one != 0) & (other != 0)
                agrees = ((one == other) & compared).sum(axis=1) >= _LEAST_AGREEMENT * compared.sum(axis=1)
                yield keys, [term for term, is_likely in zip(dependents, agrees, strict=True) if is_likely]


def _screened_rows(timeline: Timeline) -> Ints:
    """Each match of the busiest sample and the one beside it, once. Keys may repeat only from day to day."""
    samples = timeline.busiest, timeline.busiest - 1 if timeline.busiest else 1
    rows = np.concatenate([timeline.rows_at(sample)[:_SCREENED_ROWS] for sample in samples])
    matches = combined([timeline.codes[Term(element)][rows] for element in timeline.shape.elements])
    return rows[np.unique(matches, return_index=True)[1]]


def _is_measured(timeline: Timeline, term: Term) -> bool:
    """Times and fractions coincide by accident, and so are no keys."""
    found = timeline.words[term][1:]
    if names.says(term.key, names.TIME) or not len(found):
        return True
    if is_text(found[:1]).all():
        return bool(_DATE.match(timeline.graph.codec.value(int(found[0]))))
    fractions = as_numbers(found[is_double(found)]) % 1
    return 2 * int(np.count_nonzero(fractions)) > len(found)
