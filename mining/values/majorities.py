"""Dependencies that hold only by a majority, because many of the values are wrong or left out.

A mere correlation looks the same in its confidence. So one of two more things must be true: the table has a
row for each key and *source*, as when many sites report on one flight; or those who dissent do not agree
with each other, as with typos.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mining.columns import combined
from mining.dissent import Dissent, dissent_of, is_absence_an_omission
from mining.model import Settings
from mining.proposal import Proposal
from mining.values.profile import LEAST_VALUES, Column, Profile

_LEAST_GROUP = 3  # On average.
_OF_SOURCES = 0.5, 0.05  # The least majority, and the greatest chance that two values agree.
_OF_TYPOS = 0.75, 0.3
_LEAST_FILLED = 0.2  # Of all pairs of a key and a source.
_LEAST_PRESENT = 0.6
_MOST_COLUMNS = 40


class _Vote(NamedTuple):
    key: Column
    dissent: Dissent


def majority_rules(profile: Profile, settings: Settings) -> Iterator[Proposal]:
    subject, columns = profile.subject, profile.distinct_columns[:_MOST_COLUMNS]
    keys = [
        each
        for each in columns
        if each.is_nearly_complete and LEAST_VALUES // 2 <= each.distinct <= each.size / _LEAST_GROUP
    ]
    has_sources = {key: any(_is_source(other, key) for other in columns) for key in keys}
    for dependent in columns if keys and not subject.is_edge else ():
        votes = [_Vote(key, _dissent(key, dependent)) for key in keys if key is not dependent]
        chance = float(np.square(np.bincount(dependent.codes[dependent.present]) / dependent.size).sum())
        sound = [each for each in votes if _is_convincing(each.dissent, chance, has_sources[each.key])]
        if not sound:
            continue
        key, dissent = max(sound, key=lambda each: (each.dissent.agreement, -each.dissent.groups))
        present = dependent.present[key.present]
        has_omissions = _LEAST_PRESENT <= present.mean() < 1
        has_omissions = has_omissions and is_absence_an_omission(key.codes[key.present], present)
        if not has_omissions and dissent.broken <= settings.allowed_misses(dissent.size):
            continue  # The search for dependencies finds it.
        where = [f"SAME {key.read}"]
        if not has_omissions and not present.all():
            where.append(f"{dependent.read} IS NOT NULL")
        yield Proposal(
            (subject.label, key.key, dependent.key),
            "majority",
            f"{subject.noun} nodes with the same {key.key} agree on the {dependent.key}",
            subject.pattern,
            f"SAME {dependent.read}",
            where,
            0.85,
            is_weak=True,
        )


def _dissent(key: Column, dependent: Column) -> Dissent:
    rows = key.present & dependent.present
    return dissent_of(key.codes[rows], dependent.codes[rows])


def _is_convincing(dissent: Dissent, chance: float, has_sources: bool) -> bool:
    if dissent.size < _LEAST_GROUP * dissent.groups or dissent.groups < LEAST_VALUES // 2:
        return False
    if has_sources and dissent.agreement >= _OF_SOURCES[0] and chance <= _OF_SOURCES[1]:
        return True
    return dissent.agreement >= _OF_TYPOS[0] and chance <= _OF_TYPOS[1] and dissent.is_scattered


def _is_source(source: Column, key: Column) -> bool:
    """Whether each of a few names reports once on many of the keys."""
    if source is key or source.times is not None or source.is_measure or not source.is_nearly_complete:
        return False
    if source.distinct < 3 or source.size < _LEAST_FILLED * source.distinct * key.distinct:
        return False
    return len(np.unique(combined([key.codes, source.codes]))) >= 0.95 * len(key.codes)
