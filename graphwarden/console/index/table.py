"""One rule's open violations as columns, with hashes in place of texts, so that millions can be searched."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from monitor.engine.violation import Violation
from monitor.language.model import Rule

Rows = NDArray[np.int64]

_ID = "S32"
_LEADING_NUMBERS = 2  # Before a row's elements.


@dataclass(frozen=True, eq=False)
class ViolationTable:
    """Rows are in the order in which they opened."""

    id: NDArray[np.bytes_]
    ts: NDArray[np.int64]
    is_waived: NDArray[np.bool_]
    waived_match: NDArray[np.object_]  # None for the others.
    elements: NDArray[np.int64]  # A column for each variable.

    @cached_property
    def oldest(self) -> int | None:
        """When the oldest opened that is not waived."""
        return None if self.is_waived.all() else int(self.ts[self.is_waived.argmin()])

    def waived_matches(self) -> list[dict[str, str]]:
        return list(self.waived_match[self.is_waived])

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
        self._ids, self._numbers = bytearray(), array("q")
        self._waived: list[dict[str, str] | None] = []

    def add(self, violation: Violation, is_waived: bool) -> None:
        self._ids += violation.id.encode()
        self._waived.append(violation.match if is_waived else None)
        self._numbers.extend((violation.ts, is_waived))
        self._numbers.extend(map(hash, map(violation.match.get, self._variables)))

    def table(self) -> ViolationTable:
        numbers = np.frombuffer(self._numbers, np.int64).reshape(-1, _LEADING_NUMBERS + len(self._variables))
        order = np.argsort(numbers[:, 0], kind="stable")
        ts, is_waived = numbers[order, 0], numbers[order, 1].astype(np.bool_)
        ids, waived = np.frombuffer(self._ids, _ID)[order], np.fromiter(self._waived, object)[order]
        return ViolationTable(ids, ts, is_waived, waived, numbers[order, _LEADING_NUMBERS:])


def _heads(ids: NDArray[np.bytes_]) -> NDArray[np.int64]:
    return ids.view(np.int64)[:: ids.itemsize // 8]
