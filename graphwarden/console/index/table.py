"""One rule's open violations as columns, with hashes in place of texts, so that millions can be searched."""

from array import array
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from monitor.engine.violation import Violation
from monitor.explanation.blame import required_reads
from monitor.language.model import Rule
from snapshots.events.fields import encode_value

Rows = NDArray[np.int64]

_ID = "S32"
_LEADING_NUMBERS = 4  # Before a row's elements.


@dataclass(frozen=True, eq=False)
class ViolationTable:
    """Rows are in the order in which they opened."""

    id: NDArray[np.bytes_]
    ts: NDArray[np.int64]
    is_waived: NDArray[np.bool_]
    group: NDArray[np.int64]
    variant: NDArray[np.int64]  # Of a pair rule: what `REQUIRE` read.
    elements: NDArray[np.int64]  # A column for each variable.

    @cached_property
    def oldest(self) -> int | None:
        """When the oldest opened that is not waived."""
        return None if self.is_waived.all() else int(self.ts[self.is_waived.argmin()])

    def binding(self, element: str) -> NDArray[np.bool_]:
        return np.asarray((self.elements == hash(element)).any(axis=1))

    def having(self, ids: Iterable[str]) -> NDArray[np.bool_]:
        wanted = np.array([each.encode() for each in ids], _ID)
        # Numbers compare far faster than texts, and an id's first eight digits leave few candidates.
        found = np.isin(_heads(self.id), _heads(wanted))
        found[found] = np.isin(self.id[found], wanted)
        return found

    def changed(self, gone: Iterable[str], new: "ViolationTable") -> "ViolationTable":
        kept = ~self.having(gone)
        names = [field.name for field in fields(self)]
        return ViolationTable(
            *(np.concatenate([getattr(self, name)[kept], getattr(new, name)]) for name in names)
        )


class TableBuilder:
    def __init__(self, rule: Rule) -> None:
        self._variables = rule.variables
        self._values, self._compared = required_reads(rule)
        self._ids, self._numbers = bytearray(), array("q")

    def add(self, violation: Violation, is_waived: bool) -> None:
        group = variant = 0
        if violation.group is not None:
            group = _hash([*violation.group.values()])
            read = [*map(violation.values.get, self._values), *map(violation.match.get, self._compared)]
            variant = _hash(read)
        self._ids += violation.id.encode()
        self._numbers.extend((violation.ts, is_waived, group, variant))
        self._numbers.extend(map(hash, map(violation.match.get, self._variables)))

    def table(self) -> ViolationTable:
        numbers = np.frombuffer(self._numbers, np.int64).reshape(-1, _LEADING_NUMBERS + len(self._variables))
        order = np.argsort(numbers[:, 0], kind="stable")
        ts, is_waived, group, variant = (numbers[order, column] for column in range(_LEADING_NUMBERS))
        ids = np.frombuffer(self._ids, _ID)[order]
        return ViolationTable(
            ids, ts, is_waived.astype(np.bool_), group, variant, numbers[order, _LEADING_NUMBERS:]
        )


def _hash(values: Sequence[object]) -> int:
    """Equal for values that the rule language takes for equal: 1 is 1.0, and is not true."""
    return hash(tuple(map(_key, values)))


def _key(value: object) -> Hashable:
    """Encoding is slow, so the common kinds go round it. Python's own hash of a number often collides."""
    if isinstance(value, str):
        return value
    if type(value) is int or (isinstance(value, float) and value.is_integer()):
        return (hex(int(value)),)
    return encode_value([value])


def _heads(ids: NDArray[np.bytes_]) -> NDArray[np.int64]:
    return ids.view(np.int64)[:: ids.itemsize // 8]
