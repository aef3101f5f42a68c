"""The other violations that bear on one: those of its group, and those that share an element with it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from monitor.engine.engine import Engine
from monitor.engine.violation import Violation
from monitor.explanation.rows import (
    among,
    binding_hashes,
    element_words,
    group_hashes,
    hashes,
    required_columns,
    runs,
    variable_columns,
)
from monitor.expressions.values import identity
from snapshots.events.batch import Int64s

_MOST_OF_AN_ELEMENT = 8  # In one column of one rule. One is enough to tell that the rule accuses it.


class _Sampling(NamedTuple):
    """A larger group than `listed` is read through so many `samples`, spread over so many of its values."""

    listed: int
    variants: int
    samples: int


_FINE, _ROUGH = _Sampling(200, 60, 160), _Sampling(16, 8, 1)


class Member(NamedTuple):
    violation: Violation
    weight: int = 1  # How many it stands for.


@dataclass
class Group:
    members: list[Member] = field(default_factory=list)
    unsampled: int = 0  # How many more it has, with values that are neither the commonest nor the rarest.


def group_key(violation: Violation) -> Hashable:
    return tuple(map(identity, (violation.group or {}).values()))


class Population(Protocol):
    def groups(
        self, rule: str, violations: Sequence[Violation], *, is_rough: bool
    ) -> Mapping[Hashable, Group]:
        """The groups of these violations of a pair rule. Those within their `FOR` are members too.

        A rough one is good only for telling which values lead.
        """

    def counts(self, rule: str, variable: str, ids: Collection[str]) -> Mapping[str, int]:
        """How many open violations bind the variable to each of these."""

    def binding(self, ids: Collection[str]) -> list[Violation]:
        """Open violations of any rule that bind these, unless the caller has them all already."""


class WholePopulation:
    """For a caller that has listed the open violations."""

    def __init__(self, violations: Sequence[Violation], pending: Sequence[Violation]) -> None:
        self._open: dict[str, list[Violation]] = defaultdict(list)
        self._groups: dict[str, dict[Hashable, Group]] = defaultdict(lambda: defaultdict(Group))
        self._counts: dict[tuple[str, str], Counter[str]] = {}
        for violation in violations:
            self._open[violation.rule].append(violation)
        for violation in (
            each for listed in (violations, pending) for each in listed if each.group is not None
        ):
            self._groups[violation.rule][group_key(violation)].members.append(Member(violation))

    def groups(
        self, rule: str, violations: Sequence[Violation], *, is_rough: bool
    ) -> Mapping[Hashable, Group]:
        return self._groups[rule]

    def counts(self, rule: str, variable: str, ids: Collection[str]) -> Mapping[str, int]:
        if (rule, variable) not in self._counts:
            self._counts[rule, variable] = Counter(each.match[variable] for each in self._open[rule])
        return self._counts[rule, variable]

    def binding(self, ids: Collection[str]) -> list[Violation]:
        return []


class EnginePopulation:
    """Searches the engine's rows, and makes violations only of what it finds. The engine must be at rest."""

    def __init__(self, engine: Engine) -> None:
        self._dataflows, self._codec, self._time = engine.dataflows(), engine.graph.codec, engine.sealed or 0
        self._group_hashes: dict[str, list[tuple[Int64s, Int64s, Int64s]]] = {}

    def current(self, rule: str, matches: Sequence[Mapping[str, str]]) -> list[Violation]:
        """Of these bindings, those that are open, with their present values."""
        dataflow = self._dataflows[rule]
        plan, rows = dataflow.plan, dataflow.open_rows()
        matches = [match for match in matches if match.keys() == set(plan.rule.variables)]
        found = rows.stands & bool(matches)
        for name in plan.rule.variables[:1] if matches else ():
            found &= among(
                rows.words[:, 0], element_words(plan, self._codec, name, [m[name] for m in matches])
            )
        near = rows.words[found]
        wanted = binding_hashes(plan, self._codec, matches)
        return self._violations(rule, near[np.isin(hashes(near, variable_columns(plan)), wanted)])

    def pending_members(self) -> list[Violation]:
        """Of pair rules."""
        pairs = {name: each.pending_rows() for name, each in self._dataflows.items() if each.plan.rule.window}
        return [
            each for name, rows in pairs.items() for each in self._violations(name, rows.words[rows.stands])
        ]

    def groups(
        self, rule: str, violations: Sequence[Violation], *, is_rough: bool
    ) -> Mapping[Hashable, Group]:
        dataflow = self._dataflows[rule]
        plan, sampling = dataflow.plan, _ROUGH if is_rough else _FINE
        if rule not in self._group_hashes:
            both = dataflow.open_rows(), dataflow.pending_rows()
            self._group_hashes[rule] = [
                (rows.words, at, hashes(rows.words, plan.group.values())[at])
                for rows in both
                for at in [np.flatnonzero(rows.stands)]
            ]
        wanted = np.unique(group_hashes(plan, self._codec, [each.group or {} for each in violations]))
        hits = [(words, at, keys, among(keys, wanted)) for words, at, keys in self._group_hashes[rule]]
        rows = np.concatenate([words.take(at[found], axis=0) for words, at, _, found in hits])
        order, starts, sizes = runs(np.concatenate([keys[found] for _, _, keys, found in hits]))
        chosen: list[tuple[int, int]] = []
        unsampled: dict[int, int] = {}  # By one row of the group.
        for start, size in zip(starts.tolist(), sizes.tolist(), strict=True):
            members = order[start : start + size]
            if size <= sampling.listed:
                chosen += ((row, 1) for row in members.tolist())
            else:
                samples = [
                    *_samples(members, hashes(rows.take(members, axis=0), required_columns(plan)), sampling)
                ]
                unsampled[samples[0][0]] = size - sum(weight for _, weight in samples)
                chosen += samples
        groups: dict[Hashable, Group] = defaultdict(Group)
        listed = self._violations(rule, rows[[row for row, _ in chosen]])
        for violation, (row, weight) in zip(listed, chosen, strict=True):
            group = groups[group_key(violation)]
            group.members.append(Member(violation, weight))
            group.unsampled += unsampled.get(row, 0)
        return groups

    def counts(self, rule: str, variable: str, ids: Collection[str]) -> Mapping[str, int]:
        dataflow = self._dataflows[rule]
        rows, wanted = dataflow.open_rows(), element_words(dataflow.plan, self._codec, variable, [*ids])
        column = rows.words[:, dataflow.plan.rule.variables.index(variable)]
        found, counts = np.unique(column[among(column, wanted) & rows.stands], return_counts=True)
        return dict(zip(self._codec.values(found), counts.tolist(), strict=True))

    def binding(self, ids: Collection[str]) -> list[Violation]:
        violations = []
        for rule, dataflow in self._dataflows.items() if ids else ():
            rows, chosen = dataflow.open_rows(), set[int]()
            for column, variable in enumerate(dataflow.plan.rule.variables):
                wanted = element_words(dataflow.plan, self._codec, variable, [*ids])
                found = np.flatnonzero(among(rows.words[:, column], wanted) & rows.stands)
                order, starts, sizes = runs(rows.words[found, column])
                places = np.arange(len(order)) - np.repeat(starts, sizes)
                chosen.update(found[order[places < _MOST_OF_AN_ELEMENT]].tolist())
            violations += self._violations(rule, rows.words[sorted(chosen)])
        return violations

    def _violations(self, rule: str, rows: Int64s) -> list[Violation]:
        return self._dataflows[rule].violations_of(rows, self._time) if len(rows) else []


def _samples(rows: Int64s, variants: Int64s, sampling: _Sampling) -> Iterator[tuple[int, int]]:
    """Rows of the commonest and the rarest variants, with their weights."""
    order, starts, sizes = runs(variants)
    by_size = np.argsort(-sizes, kind="stable")
    if len(by_size) > sampling.variants:
        by_size = np.delete(by_size, np.s_[sampling.variants // 2 : -sampling.variants // 2])
    for start, size in zip(starts[by_size].tolist(), sizes[by_size].tolist(), strict=True):
        taken = rows[order[start : start + min(size, max(sampling.samples // len(by_size), 1))]].tolist()
        yield from ((row, 1 if at else size - len(taken) + 1) for at, row in enumerate(taken))
