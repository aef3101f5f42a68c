"""Violations in words: what is wrong, and why."""

import heapq
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from textwrap import wrap
from typing import Any

from msgspec.structs import replace

from graphwarden.reports.reasons import reason_lines
from graphwarden.reports.table_terms import TableTerms, place_text
from graphwarden.reports.text import match_text, printable, subpattern_text, values_text, walk_text
from monitor.engine.violation import Violation, Witness
from monitor.explanation.blame import required_reads
from monitor.explanation.model import Explanation
from monitor.language.model import Rule
from snapshots.events.fields import encode_value
from snapshots.events.times import format_time
from snapshots.plurals import counted

_VARIANTS_SHOWN, _PLACES_SHOWN = 4, 3
_NOTE_WIDTH = 50  # One long line would turn a whole table into paragraphs.


@dataclass(frozen=True)
class Row:
    """One violation, or all of a pair rule's group that changed in one way at one time."""

    rule: Rule
    members: list[Violation]
    explanations: Sequence[Explanation] = ()  # Of some members, where `check` has them.
    terms: TableTerms | None = None

    @property
    def first(self) -> Violation:
        return self.members[0]

    def subject(self) -> list[str]:
        if self.first.group is None:
            return [match_text(self.first.match) or "the graph"]
        return values_text(self.first.group) or ["all matches"]

    def why(self) -> list[str]:
        first = self.first
        if first.group is None:
            lines = values_text(_values_found(first)) + _lacks(first) + _walks(first)
        else:
            lines = [] if self._is_all_votes() else self._variant_lines()
        lines += reason_lines(self.rule, self.explanations)
        if first.change == "closed":  # Its values are those with which it opened.
            return [f"was: {line}" for line in lines] or ["no longer broken"]
        notes = dict.fromkeys(f"note: {member.note}" for member in self.members if member.note)
        return [
            *(lines or ["this pattern occurs"]),
            *self._places(),
            *(line for note in notes for line in wrap(note, _NOTE_WIDTH)),
        ]

    def samples(self) -> list[Violation]:
        """Enough members to explain the row: one for each of its rarest values, and its commonest."""
        variants = self._variants()
        return [
            members[0] for members in variants[: _VARIANTS_SHOWN - 1] + variants[_VARIANTS_SHOWN - 1 :][-1:]
        ]

    def _places(self) -> list[str]:
        """Where the suspects are in the user's tables, or else what `REQUIRE` read."""
        if (terms := self.terms) is None:
            return []
        cells = [cell for each in self.explanations for cell in each.cells] or terms.required_cells(
            self.samples()[0]
        )
        places = [
            *dict.fromkeys(filter(None, (place_text(terms.cell_place(cell, self.first)) for cell in cells)))
        ]
        return [f"in: {each}" for each in places[:_PLACES_SHOWN]] + ["in: …"] * bool(places[_PLACES_SHOWN:])

    def _is_all_votes(self) -> bool:
        """Whether the votes say all there is. Those who share a key may spell it in different ways."""
        has_spellings = bool(self.first.values.keys() - (self.first.group or {}).keys())
        return bool(self.explanations) and all(
            len(each.votes) >= max(len(each.blame.parts), 1) and not (has_spellings and each.votes[0].is_key)
            for each in self.explanations
        )

    def _variants(self) -> list[list[Violation]]:
        """The members by what `REQUIRE` read of them. The rarest comes first, as the likely culprit."""
        names, variables = required_reads(self.rule)
        by_value: dict[Hashable, list[Violation]] = defaultdict(list)
        for member in sorted(self.members, key=_ids):
            by_value[_key([*map(member.values.get, names), *map(member.match.get, variables)])].append(member)
        return sorted(by_value.values(), key=len)

    def _variant_lines(self) -> list[str]:
        variants, (names, _) = self._variants(), required_reads(self.rule)
        sides = [side for each in variants[:_VARIANTS_SHOWN] for side in (each[0], each[0].witness) if side]
        rivals = [value for side in sides for value in side.values.values()]
        lines = [_variant_line(members, names, rivals) for members in variants[:_VARIANTS_SHOWN]]
        culprit = variants[0][0]
        evidence = _lacks(culprit) + _walks(culprit)
        shown = [(members[0].ts, members[0].match) for members in variants[1:_VARIANTS_SHOWN]]
        if (witness := culprit.witness) and (witness.ts, witness.match) not in shown:
            evidence.append(f"↳ witness at {format_time(witness.ts)}: {_reading(witness, culprit, rivals)}")
        lines[1:1] = evidence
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
    return first.ts, first.change == "opened", -len(members), min(map(_ids, members))


def _ids(violation: Violation) -> list[str]:
    return [*violation.match.values()]


def by_rule(violations: Iterable[Violation]) -> dict[str, list[Violation]]:
    found = defaultdict(list)
    for violation in violations:
        found[violation.rule].append(violation)
    return found


def _key(values: list[Any]) -> Hashable:
    """Equal exactly when the rule language takes the values for equal: 1 is 1.0, and is not true."""
    return encode_value(values)


def _variant_line(members: Sequence[Violation], required: Sequence[str], rivals: Sequence[Any]) -> str:
    first = members[0]
    if len(members) == 1:
        return _reading(replace(first, values=_values_found(first)), first, rivals)
    shared = {name: value for name, value in _values_found(first).items() if name in required}
    return f"{_reading(replace(first, values=shared), first, rivals)} and {len(members) - 1:,} more"


def _reading(side: Violation | Witness, violation: Violation, rivals: Sequence[Any]) -> str:
    """Such as `t.mg = 650 in t=e1`, without what the violation's group already says."""
    group = violation.group or {}
    values = {name: value for name, value in side.values.items() if name not in group}
    match = {name: element for name, element in side.match.items() if group.get(name) != element}
    return " in ".join(filter(None, [", ".join(values_text(values, rivals)), match_text(match)])) or "a match"


def _values_found(violation: Violation) -> dict[str, Any]:
    return {name: value for name, value in violation.values.items() if name not in (violation.missing or ())}


def _lacks(violation: Violation) -> list[str]:
    return [
        f"too few: {printable(text)} = {count}"
        if (count := violation.values[text])
        else f"missing: {subpattern_text(text)} (0 found)"
        for text in violation.missing or ()
    ]


def _walks(violation: Violation) -> list[str]:
    return [f"path: {walk_text(walk)}" for walk in violation.paths or ()]
