"""Violations in words: what is wrong, and why."""

import heapq
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from graphwarden.reports.text import counted, match_text, printable, values_text
from monitor.rules.model import Property, Rule, Subpattern, Variable, walk
from monitor.rules.printing import expression_text
from monitor.violation import Violation
from snapshots.events.fields import encode_value
from snapshots.events.times import format_time

_VARIANTS_SHOWN = 4


@dataclass(frozen=True)
class Row:
    """One violation, or all of a pair rule's group that changed in one way at one time."""

    rule: Rule
    members: list[Violation]

    @property
    def first(self) -> Violation:
        return self.members[0]

    def subject(self) -> list[str]:
        if self.first.group is None:
            return [match_text(self.first.match) or "the graph"]
        return values_text(self.first.group) or ["all matches"]

    def why(self) -> list[str]:
        first = self.first
        if first.group is not None:
            return self._variant_lines()
        lines = values_text(first.values) + _evidence(first)
        return lines or ["no longer broken" if first.change == "closed" else "this pattern occurs"]

    def _variant_lines(self) -> list[str]:
        """A line for each thing that `REQUIRE` read in the group. The rarest is the likely culprit."""
        read = [part for part in walk(self.rule.require) if isinstance(part, Property | Subpattern)]
        names = [*dict.fromkeys(map(expression_text, read))]
        variables = [part.name for part in walk(self.rule.require) if isinstance(part, Variable)]
        by_value: dict[Hashable, list[Violation]] = defaultdict(list)
        for member in self.members:
            by_value[_key([*map(member.values.get, names), *map(member.match.get, variables)])].append(member)
        variants = sorted(by_value.values(), key=lambda members: (len(members), [*members[0].match.values()]))

        lines = [_variant_line(members, names) for members in variants[:_VARIANTS_SHOWN]]
        lines[1:1] = _evidence(variants[0][0])
        if rest := variants[_VARIANTS_SHOWN:]:
            lines.append(f"… and {sum(map(len, rest)):,} more with {counted(len(rest), 'other value')}")
        return lines


def first_rows(rule: Rule, violations: Iterable[Violation], most: int) -> list[Row]:
    """The first rows of one rule's violations: by time, then the largest groups, then by ids."""
    rows: dict[Hashable, list[Violation]] = defaultdict(list)
    for violation in violations:
        subject = violation.id if violation.group is None else _key([*violation.group.values()])
        rows[violation.ts, violation.change, subject].append(violation)
    return [Row(rule, members) for members in heapq.nsmallest(most, rows.values(), key=_place)]


def _place(members: list[Violation]) -> tuple[int, bool, int, list[str]]:
    first = members[0]
    return first.ts, first.change == "opened", -len(members), min([*each.match.values()] for each in members)


def by_rule(violations: Iterable[Violation]) -> dict[str, list[Violation]]:
    found = defaultdict(list)
    for violation in violations:
        found[violation.rule].append(violation)
    return found


def _key(values: list[Any]) -> Hashable:
    """Equal exactly when the rule language takes the values for equal: 1 is 1.0, and is not true."""
    return encode_value(values)


def _variant_line(members: Sequence[Violation], required: Sequence[str]) -> str:
    first = min(members, key=lambda member: [*member.match.values()])
    if len(members) == 1:
        return _reading(first.match, _beyond_group(first.values, first))
    shared = {name: value for name, value in first.values.items() if name in required}
    return f"{_reading(first.match, shared)} and {len(members) - 1:,} more"


def _reading(match: Mapping[str, str], values: Mapping[str, Any]) -> str:
    """Such as `t.mg = 650 in p=p1 t=e1`."""
    return " in ".join(filter(None, [", ".join(values_text(values)), match_text(match)])) or "a match"


def _beyond_group(values: Mapping[str, Any], violation: Violation) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name not in (violation.group or {})}


def _evidence(violation: Violation) -> list[str]:
    lines = [f"missing: {printable(pattern)}" for pattern in violation.missing or ()]
    if witness := violation.witness:
        reading = _reading(witness.match, _beyond_group(witness.values, violation))
        lines.append(f"↳ witness at {format_time(witness.ts)}: {reading}")
    return lines
