"""Which waiver, if any, covers a violation."""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

from monitor.expressions.values import are_equal


class Waivable(Protocol):
    """What is the same on each line of one violation, so that its opening and closing are waived alike."""

    @property
    def id(self) -> str: ...
    @property
    def rule(self) -> str: ...
    @property
    def match(self) -> Mapping[str, str]: ...
    @property
    def values(self) -> Mapping[str, Any]: ...


V = TypeVar("V", bound=Waivable)


@dataclass(frozen=True, kw_only=True, eq=False)
class Waiver:
    """It covers the violations that meet all that it gives: ids, rule, elements, match and values."""

    reason: str
    expires: int  # By the wall clock, in milliseconds: the first time at which it no longer holds.
    ids: frozenset[str] = frozenset()
    rule: str | None = None
    elements: frozenset[str] = frozenset()  # Any variable is bound to one of these.
    match: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, Any] = field(default_factory=dict)  # Some of a result's, as they were accepted.
    where: str = ""  # Its place in its file.

    def __post_init__(self) -> None:
        if not (self.ids or (self.rule is not None and (self.elements or self.match))):
            raise ValueError("a waiver needs ids, or a rule with elements or a match")

    def matches(self, violation: Waivable) -> bool:
        """Whether it would cover the violation, were it not expired."""
        return self.selects(violation) and not (self.values and self.departures(violation.values))

    def departures(self, values: Mapping[str, Any]) -> list[str]:
        """The names of the accepted values that these lack or differ in."""
        accepted = self.values.items()
        return [name for name, value in accepted if name not in values or not are_equal(value, values[name])]

    def selects(self, violation: Waivable) -> bool:
        """Whatever its values."""
        return (
            (not self.ids or violation.id in self.ids)
            and self.rule in (None, violation.rule)
            and (not self.elements or not self.elements.isdisjoint(violation.match.values()))
            and self.match.items() <= violation.match.items()
        )


class Waivers:
    """An unchanging set of waivers. Times are milliseconds of the wall clock, and None is the present."""

    def __init__(self, waivers: Iterable[Waiver] = ()) -> None:
        self._all = tuple(waivers)
        self._by_id: dict[str, list[Waiver]] = defaultdict(list)
        self._by_element: dict[str | None, dict[str, list[Waiver]]] = defaultdict(lambda: defaultdict(list))
        self._present: Mapping[str, Mapping[str, Any]] = {}
        self.has_values = any(waiver.values for waiver in self._all)
        for waiver in self._all:
            self._index(waiver)

    def __len__(self) -> int:
        return len(self._all)

    def __iter__(self) -> Iterator[Waiver]:
        return iter(self._all)

    def with_present(self, values: Mapping[str, Mapping[str, Any]]) -> "Waivers":
        """For stored violations, which have the values of their opening. `values` replaces those, by id."""
        waivers = copy(self)
        waivers._present = dict(values)
        return waivers

    def matching(self, violation: Waivable) -> list[Waiver]:
        """Expired ones too. A waiver may be listed more than once."""
        selecting = self.selecting(violation)
        if not (selecting and self.has_values):
            return selecting
        values = self._present.get(violation.id, violation.values)
        return [waiver for waiver in selecting if not waiver.departures(values)]

    def selecting(self, violation: Waivable) -> list[Waiver]:
        """Those too that accept other values."""
        candidates = self._by_id.get(violation.id, [])
        if of_rule := self._by_element.get(violation.rule):
            for element in violation.match.values():
                if element in of_rule:
                    candidates = candidates + of_rule[element]
        return [waiver for waiver in candidates if waiver.selects(violation)]

    def covering(self, violation: Waivable, now_ms: int | None = None) -> Waiver | None:
        """The waiver that holds for this violation; of several, the one that lasts longest."""
        if not (matching := self.matching(violation)):
            return None
        longest = max(matching, key=lambda waiver: waiver.expires)
        return longest if longest.expires > wall_time(now_ms) else None

    def split(self, violations: Iterable[V], now_ms: int | None = None) -> tuple[list[V], list[V]]:
        """The violations that are not waived, and those that are."""
        now_ms = wall_time(now_ms)
        unwaived: list[V] = []
        waived: list[V] = []
        for violation in violations:
            (waived if self.covering(violation, now_ms) else unwaived).append(violation)
        return unwaived, waived

    def expired(self, now_ms: int | None = None) -> list[Waiver]:
        now_ms = wall_time(now_ms)
        return [waiver for waiver in self._all if waiver.expires <= now_ms]

    def next_expiry(self, now_ms: int | None = None) -> int | None:
        now_ms = wall_time(now_ms)
        return min((waiver.expires for waiver in self._all if waiver.expires > now_ms), default=None)

    def _index(self, waiver: Waiver) -> None:
        for violation_id in waiver.ids:
            self._by_id[violation_id].append(waiver)
        if not waiver.ids:
            of_rule = self._by_element[waiver.rule]
            # A `match` needs all its elements, so indexing one is enough. The rarest keeps lists short.
            elements = waiver.elements or [min(waiver.match.values(), key=lambda e: len(of_rule.get(e, ())))]
            for element in elements:
                of_rule[element].append(waiver)


def wall_time(given_ms: int | None = None) -> int:
    return time.time_ns() // 1_000_000 if given_ms is None else given_ms
