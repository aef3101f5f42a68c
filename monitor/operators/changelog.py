"""An operator's logical state: the signed, timed rows from which it can be built again."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.operators.rows import Rows
from snapshots.events.batch import Int64s, offsets
from snapshots.native.layout import Vector


@dataclass(frozen=True)
class Changelog:
    """At `times[i]`, the row `changes[i]` (counted from 1) appeared or, if that is negative, vanished.

    `rows` has the first of the plan's shown columns, or all of them.
    """

    times: Int64s
    changes: Int64s
    rows: Int64s

    @classmethod
    def of_rows(cls, times: Int64s, rows: Int64s) -> "Changelog":
        """Each row appeared at its time."""
        return cls(times, np.arange(1, len(rows) + 1), rows)

    @classmethod
    def concat(cls, parts: Sequence["Changelog"]) -> "Changelog":
        firsts = offsets([len(part.rows) for part in parts])
        changes = [part.changes + np.sign(part.changes) * n for part, n in zip(parts, firsts, strict=False)]
        return cls(
            np.concatenate([part.times for part in parts]),
            np.concatenate(changes),
            np.concatenate([part.rows for part in parts]),
        )

    @property
    def changed_rows(self) -> Int64s:
        """The row of each change."""
        return np.take(self.rows, np.abs(self.changes) - 1, axis=0)

    def take(self, positions: Int64s) -> "Changelog":
        """Those changes, with only the rows that they name."""
        changes = self.changes[positions]
        used, numbers = np.unique(np.abs(changes) - 1, return_inverse=True)
        return Changelog(self.times[positions], np.sign(changes) * (numbers + 1), self.rows[used])

    def write_to(self, stream: Rows) -> None:
        """In order of time."""
        table = np.column_stack([self.times, np.sign(self.changes), self.changed_rows])
        stream.width, stream.taken = self.rows.shape[1], 0
        stream.words.assign(table[np.argsort(self.times, kind="stable")].ravel())


def rows_at(words: Vector[int], width: int, numbers: Int64s) -> Int64s:
    """A copy of some rows of a flat table."""
    return np.take(words.array(), numbers[:, None] * width + np.arange(width, dtype=np.int64))
