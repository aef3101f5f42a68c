"""A value that is calculated from others of its element."""

from collections.abc import Callable, Iterator
from itertools import combinations, permutations

import numpy as np

from mining.columns import Flags, Floats
from mining.model import Settings
from mining.output.rule_builder import indefinite
from mining.proposal import Proposal
from mining.values import names
from mining.values.profile import LEAST_VALUES, Column, Profile

# Each has the sets of terms to try, so that no formula is tried in two orders.
_FORMULAS: dict[str, tuple[int, Callable[[tuple[int, ...]], bool], Callable[..., Floats]]] = {
    "{} * {}": (2, lambda n: n[0] < n[1], lambda a, b: a * b),
    "{} + {}": (2, lambda n: n[0] < n[1], lambda a, b: a + b),
    "{} + {} + {}": (3, lambda n: n[0] < n[1] < n[2], lambda a, b, c: a + b + c),
    "{} + {} - {}": (3, lambda n: n[0] < n[1], lambda a, b, c: a + b - c),
    "{} * {} * (1 - {})": (3, lambda n: n[0] < n[1], lambda a, b, c: a * b * (1 - c)),
    "{} * {} + {}": (3, lambda n: n[0] < n[1], lambda a, b, c: a * b + c),
    "{} * {} - {}": (3, lambda n: n[0] < n[1], lambda a, b, c: a * b - c),
    "{} * (1 + {})": (2, lambda n: True, lambda a, b: a * (1 + b)),
    "{} * (1 - {})": (2, lambda n: True, lambda a, b: a * (1 - b)),
}
_MOST_COLUMNS, _SCREENED_ROWS = 16, 64
_NEARLY_ALL = 0.9


def arithmetic_rules(profile: Profile, settings: Settings) -> Iterator[Proposal]:
    columns = [each for each in profile.distinct_columns if each.is_measure and each.distinct > 1]
    columns = columns[:_MOST_COLUMNS]
    if len(columns) >= 3:
        yield from _formulas(profile, columns, settings)
    yield from _lengths(profile, settings)


def decimals(values: Floats) -> int | None:
    """How many places after the point nearly all of them need. None if they are not rounded."""
    values = values[np.isfinite(values)]
    return next((n for n in range(7) if np.mean(are_close(values, np.round(values, n))) >= 0.98), None)


def are_close(one: Floats, other: Floats) -> Flags:
    return np.isclose(one, other, rtol=1e-12, atol=1e-9)


def agrees(stored: Floats, calculated: Floats, places: int | None) -> Flags:
    """If need be, once it is rounded as the stored values are."""
    if places is None:
        return are_close(stored, calculated)
    close: Flags = np.abs(stored - calculated) <= 0.5 * 10.0**-places + 1e-9
    return close


def equation(read: str, formula: str, places: int | None) -> str:
    """`round` also makes the rule calculate in decimals."""
    if places is None:
        return f"abs({read} - ({formula})) <= 0.000001"
    return f"{read} = round({formula}, {places})"


def _formulas(profile: Profile, columns: list[Column], settings: Settings) -> Iterator[Proposal]:
    table = np.array([each.numbers for each in columns])
    screened, subject = table[:, :: table.shape[1] // _SCREENED_ROWS + 1], profile.subject
    places = [decimals(values) for values in table]
    slack = np.array([[1e-6 if each is None else 0.51 * 10.0**-each] for each in places])
    related: list[set[int]] = []
    for text, (count, is_canonical, calculate) in _FORMULAS.items():
        for terms in filter(is_canonical, permutations(range(len(columns)), count)):
            errors = np.abs(screened - calculate(*screened[list(terms)]))
            likely = np.flatnonzero(2 * (errors > slack).sum(axis=1) <= (errors <= slack).sum(axis=1))
            for result in likely.tolist():
                if result in terms or any(known <= {result, *terms} for known in related):
                    continue
                stored, parts = table[result], table[list(terms)]
                if not _holds(stored, parts, calculate(*parts), places[result], settings):
                    continue
                related.append({result, *terms})
                target, sources = columns[result], [columns[term] for term in terms]
                formula = text.format(*(each.number_read for each in sources))
                is_whole = all(places[each] == 0 for each in (result, *terms))
                yield Proposal(
                    (subject.label, target.key, *(each.key for each in sources)),
                    "formula",
                    f"{indefinite(subject.noun)}'s {target.key} is {text.format(*(s.key for s in sources))}",
                    subject.pattern,
                    f"{target.number_read} = {formula}"
                    if is_whole
                    else equation(target.number_read, formula, places[result]),
                    [f"{each.number_read} IS NOT NULL" for each in (target, *sources)],
                    1.0,
                    is_weak=True,
                )


def _holds(stored: Floats, parts: Floats, calculated: Floats, places: int | None, settings: Settings) -> bool:
    """Also where no term is 0 or 1, and rounding does not hide one. Any of its values can spoil a row."""
    known = np.isfinite(stored) & np.isfinite(calculated)
    right = agrees(stored, calculated, places)
    if np.count_nonzero(known & ~right) > 2 * settings.allowed_misses(int(known.sum())):
        return False
    telling = known & (parts != 0).all(axis=0) & (parts != stored).all(axis=0)
    if np.count_nonzero(telling) < LEAST_VALUES or len(np.unique(stored[telling])) < LEAST_VALUES // 4:
        return False
    simpler = [*(a * b for a, b in combinations(parts, 2))] if len(parts) > 2 else []
    if any(np.mean(agrees(stored, each, places)[telling]) > _NEARLY_ALL for each in simpler):
        return False
    return bool(np.mean(right[telling]) >= _NEARLY_ALL)


def _lengths(profile: Profile, settings: Settings) -> Iterator[Proposal]:
    """A number that is the length of a text."""
    subject, words = profile.subject, frozenset({"length", "len", "size", "chars"})
    for number in (each for each in profile.columns if names.says(each.key, words)):
        for text in (each for each in profile.columns if each.text_count == each.size >= LEAST_VALUES):
            if number.numbers is None:
                continue
            rows = np.flatnonzero(text.present & np.isfinite(number.numbers))
            rows = rows[:: len(rows) // 1000 + 1]
            lengths = np.array([len(text.value(code)) for code in text.codes[rows].tolist()])
            misses = np.count_nonzero(lengths != number.numbers[rows])
            if len(np.unique(lengths)) > 2 and misses <= 2 * settings.allowed_misses(len(rows)):
                yield Proposal(
                    (subject.label, number.key, text.key),
                    "formula",
                    f"{indefinite(subject.noun)}'s {number.key} is the length of its {text.key}",
                    subject.pattern,
                    f"{number.number_read} = size({text.read})",
                    [f"{read} IS NOT NULL" for read in (number.number_read, text.read)],
                    0.9,
                    is_weak=True,
                )
