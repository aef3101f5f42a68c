"""Changes of rows as one transaction of guarded statements."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import networkx

from graphwarden.reports.sql.dialects import Dialect
from graphwarden.reports.sql.row_changes import NoStatementError, RowChange, RowChanges
from graphwarden.reports.text import printable
from ingest.databases.catalog import Column, Table
from ingest.mapping.model import MappedTable
from monitor.expressions.values import are_equal

_HEADING = (
    "-- Review this before you run it. Each statement should affect one row.",
    "-- One that affects none has found its row changed since it was read, and leaves it alone.",
)


@dataclass(frozen=True)
class Script:
    text: str
    statements: int
    left_out: list[str]  # Each mend that has no statement, and why.


def script_of(changes: RowChanges, dialect: Dialect, catalog: Mapping[str, Table]) -> Script:
    """`catalog` has the database's own tables by their names in the mapping, if it was read."""
    statements: dict[RowChange, str | None] = {}
    failed: dict[RowChange, str] = {}
    for change in changes.in_order():
        try:
            statements[change] = _Statement(change, dialect, catalog).text()
        except NoStatementError as error:
            failed[change] = str(error)
    failed |= _dragged_along(failed, [*statements])
    comments: dict[str, list[str]] = {}  # By statement: several violations may ask for one new row.
    for change, statement in statements.items():
        if statement and change not in failed:
            comments.setdefault(statement, []).extend(_comments(change))
    unwritten = [*changes.left_out, *((fix, why) for change, why in failed.items() for fix in change.fixes)]
    reasons = {f"{fix.rule} {fix.event.id}": why for fix, why in reversed(unwritten)}
    left_out = [printable(f"{mend}: {why}") for mend, why in reversed(reasons.items())]
    lines = [*_HEADING, *dialect.preamble] if comments else []
    for statement, texts in comments.items():
        lines += ["", *(f"-- {printable(each)}" for each in dict.fromkeys(texts)), statement]
    lines += ["", "COMMIT;"] if comments else []
    lines += (f"-- Left out: {each}" for each in left_out)
    return Script("".join(f"{line}\n" for line in lines), len(comments), left_out)


def _dragged_along(failed: Mapping[RowChange, str], others: Sequence[RowChange]) -> dict[RowChange, str]:
    """Half a mend is worse than none, such as references set to null for a row that then stays."""
    ties: networkx.Graph[RowChange] = networkx.Graph()
    for change in (*failed, *others):
        ties.add_edges_from((change, each) for each in (change, *change.needs))
    tied = (group for group in networkx.connected_components(ties) if not group.isdisjoint(failed))
    dragged = {change for group in tied for change in group}
    return {each: "it goes with a change that has no statement" for each in others if each in dragged}


def _comments(change: RowChange) -> Iterator[str]:
    yield from (f"{fix.rule}: {fix.reason}" for fix in change.fixes)
    if change.invented:
        yield f"Made up, so put the right value in: {', '.join(sorted(change.invented))}"
    if change.kind == "update" and (
        key := [each for each in change.table.identity if each in _altered(change)]
    ):
        yield f"This changes the row's key, {', '.join(key)}. Rows that refer to it are not changed."


def _altered(change: RowChange) -> list[str]:
    return [name for name, value in change.new.items() if not are_equal(value, change.old.get(name))]


class _Statement:
    def __init__(self, change: RowChange, dialect: Dialect, catalog: Mapping[str, Table]) -> None:
        self._change, self._dialect, self._catalog = change, dialect, catalog
        self._table = catalog.get(change.table.name)

    def text(self) -> str | None:
        """None if the row stays as it is."""
        change = self._change
        if change.obstacle:
            raise NoStatementError(change.obstacle)
        if not (altered := _altered(change)) and change.kind == "update":
            return None
        if change.kind == "insert":
            return self._insert(self._target(), altered)
        conditions = " AND ".join(self._whole_row() if change.kind == "delete" else self._key_and(altered))
        for deletion in dict.fromkeys(change.frees):
            conditions += f"\n  AND {_Statement(deletion, self._dialect, self._catalog).is_unchanged()}"
        if change.kind == "delete":
            return f"DELETE FROM {self._target()}\n  WHERE {conditions};"
        assignments = ", ".join(self._equalities(altered, change.new))
        return f"UPDATE {self._target()} SET {assignments}\n  WHERE {conditions};"

    def is_unchanged(self) -> str:
        """MySQL can read the table that a statement changes only through a derived one."""
        found = f"SELECT 1 FROM {self._target()} WHERE {' AND '.join(self._whole_row())} LIMIT 1"
        return f"EXISTS (SELECT 1 FROM ({found}) AS unchanged)"

    def _target(self) -> str:
        return ".".join(map(self._dialect.name, _table_name(self._change.table, self._table)))

    def _key_and(self, names: Iterable[str]) -> list[str]:
        key = self._change.table.identity
        return [
            *self._equalities(key, self._change.old),
            *(self._holds(each) for each in names if each not in key),
        ]

    def _insert(self, target: str, names: list[str]) -> str:
        """Its guard is that the row is absent: by its key or, if the database gives that, by its values."""
        dialect, new, key = self._dialect, self._change.new, self._change.table.identity
        if not names:
            raise NoStatementError("nothing says what the new row holds")
        has_key = set(key) <= set(names)
        guards = (
            self._equalities(key, new)
            if has_key
            else [dialect.holds(e, new[e], self._column(e)) for e in names]
        )
        given = [column for each in key if has_key and (column := self._column(each))]
        values = ", ".join(dialect.literal(new[name], self._column(name)) for name in names)
        return (
            f"INSERT INTO {target} ({', '.join(map(dialect.name, names))}){dialect.overriding(given)}\n"
            f"  SELECT {values}{dialect.no_table}\n"
            f"  WHERE NOT EXISTS (SELECT 1 FROM {target} WHERE {' AND '.join(guards)});"
        )

    def _equalities(self, names: Iterable[str], row: Mapping[str, object]) -> list[str]:
        dialect = self._dialect
        return [
            f"{dialect.name(e)} = {dialect.literal(row.get(e), self._column(e))}"
            for e in dict.fromkeys(names)
        ]

    def _holds(self, name: str) -> str:
        return self._dialect.holds(name, self._change.old.get(name), self._column(name))

    def _whole_row(self) -> Iterator[str]:
        """A deletion is guarded by each value that was read and can be written."""
        yield from self._key_and(())
        for name in self._change.old:
            if name not in self._change.table.identity:
                with suppress(NoStatementError):
                    yield self._holds(name)

    def _column(self, name: str) -> Column | None:
        if self._table is not None and name not in self._table.columns:
            raise NoStatementError(f"{self._table.full_name} has no column {name}")
        return self._table.columns[name] if self._table else None


def _table_name(mapped: MappedTable, table: Table | None) -> list[str]:
    if mapped.partitions and not (table and table.is_partitioned):
        raise NoStatementError(f"the rows of {mapped.name} lie in several tables")
    return [table.schema, table.name] if table else mapped.name.split(".", 1)
