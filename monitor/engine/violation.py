"""What the engine reports."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import repeat
from operator import attrgetter
from typing import Any, Literal

import msgspec

_hash = partial(hashlib.blake2b, digest_size=16)

ROUNDING_NOTE = (
    "only the rounding of doubles makes this a violation; "
    'with the annotation {arithmetic: "decimal"} the rule calculates in decimals'
)


class Witness(msgspec.Struct, frozen=True, gc=False):
    """The other match of a broken pair rule, and the latest time in the window at which it stood."""

    ts: int
    match: dict[str, str]
    values: dict[str, Any]


class Suspect(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """A value that is likely wrong or, without `property`, a whole node or edge."""

    id: str
    property: str | None = None


class Violation(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """A rule broken by one binding of its named variables. Encoded as JSON, it is a result line."""

    ts: int
    change: Literal["opened", "closed"] | None = None  # None in a list of the violations open at `ts`.
    rule: str
    match: dict[str, str]
    id: str
    severity: str
    values: dict[str, Any]  # What the conditions read, by its text: {"a.zip": "1010"}. None is absent.
    group: dict[str, Any] | None = None  # The `SAME` keys in the `WHERE` of a pair rule.
    witness: Witness | None = None  # Of a pair rule, unless the violation has closed.
    missing: list[str] | None = None  # The subpatterns that `REQUIRE` asks for, with too few matches.
    paths: list[list[str]] | None = (
        None  # A shortest walk for each repetition: the ids of a node, an edge, ...
    )
    note: str | None = None  # That only the rounding of doubles breaks the rule, if so.
    suspects: list[Suspect] | None = None  # Only an explanation fills this in, the likeliest first.
    idle_clock: bool | None = None  # A daemon's idle clock opened it, in a silence of the source.


def violation_id(rule: str, match: Mapping[str, str]) -> str:
    """A hash of the rule's name and the binding, which never changes between releases."""
    return next(violation_ids(rule, {name: [element] for name, element in match.items()}))


def violation_ids(rule: str, columns: Mapping[str, Iterable[str]]) -> Iterator[str]:
    """`violation_id` of many bindings, given by variable. Without end if there are no variables."""
    items = [zip(repeat(name), columns[name]) for name in sorted(columns)]
    matches = zip(*items, strict=True) if items else repeat(())
    return map(hashlib.blake2b.hexdigest, map(_hash, map(msgspec.json.encode, zip(repeat(rule), matches))))


def in_result_order(violations: Iterable[Violation]) -> list[Violation]:
    return sorted(violations, key=attrgetter("ts", "rule", "id"))
