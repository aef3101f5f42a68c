"""A property that names another node by its key, where no edge does."""

from collections.abc import Iterator, Sequence

import numpy as np

from mining.model import Settings
from mining.output.rule_builder import indefinite
from mining.proposal import Proposal
from mining.structure.relation import Relation
from mining.values import names
from mining.values.profile import LEAST_VALUES, Column, Profile
from monitor.language.literals import name_text

_UNIQUE = 0.98
_LEAST_DISTINCT = 5


def reference_rules(
    profile: Profile, profiles: Sequence[Profile], relations: Sequence[Relation], settings: Settings
) -> Iterator[Proposal]:
    keys = [
        key
        for other in profiles
        for key in other.columns
        if not other.subject.is_edge and key.is_nearly_complete and key.distinct >= max(_UNIQUE * key.size, 2)
    ]
    subject = profile.subject
    for column in profile.columns:
        if column.size < LEAST_VALUES:
            continue
        found = [key for key in keys if _may_refer(column, key) and _is_contained(column, key, settings)]
        if not found or any(_is_an_edge(column, key, each) for key in found for each in relations):
            continue
        key = max(found, key=lambda key: (_is_named_alike(column, key), -key.size))
        other = key.subject
        yield Proposal(
            (subject.label, column.key, other.label, key.key),
            "exists",
            f"{indefinite(subject.noun)}'s {column.key} is the {key.key} of some {other.noun}",
            f"REPEATABLE {subject.pattern}" if other == subject else subject.pattern,
            f"EXISTS {{ ({other.named('')} {{{name_text(key.key)}: {column.read}}}) }}",
            [f"{column.read} IS NOT NULL"],
            0.92 if _is_named_alike(column, key) else 0.65,
        )


def _may_refer(column: Column, key: Column) -> bool:
    """Small numbers lie among any counter's values, so for them the names must agree."""
    if column is key or (column.distinct >= _UNIQUE * column.size and column.size > key.size):
        return False
    if column.subject == key.subject and column.distinct >= _UNIQUE * column.size:
        return False
    if column.text_count > column.number_count:
        return column.distinct >= _LEAST_DISTINCT and column.times is None and column.numbers is None
    return _is_named_alike(column, key) and names.says(key.key, names.IDENTIFIER)


def _is_named_alike(column: Column, key: Column) -> bool:
    own, label = names.words_of(column.key), names.words_of(key.subject.label)
    if column.subject == key.subject:
        return names.says(column.key, names.HIERARCHY)
    return bool(label and label <= own) or (
        column.key == key.key and own - {"id", "index", "number"} != set()
    )


def _is_contained(column: Column, key: Column, settings: Settings) -> bool:
    misses = int(column.counts[~np.isin(column.words, key.words) & (column.words != 0)].sum())
    return misses <= settings.allowed_misses(column.size)


def _is_an_edge(column: Column, key: Column, relation: Relation) -> bool:
    """Whether the value only repeats where an edge leads."""
    sides = {relation.near.subject: relation.near_rows, relation.edge.subject: relation.edge_rows}
    if relation.far.subject != key.subject or column.subject not in sides:
        return False
    own = column.words[column.codes[sides[column.subject]]]
    return bool(np.mean(own == key.words[key.codes[relation.far_rows]]) > 0.9)
