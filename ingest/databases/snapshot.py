"""A database's rows as the events that its change stream would give, through the same mapping."""

from collections.abc import Callable, Iterator, Sequence

from ingest.cdc.resolvers.columns import batch_of
from ingest.databases.catalog import Names, Table
from ingest.databases.session import Session
from ingest.decoding.errors import EventError, described, likely_meant, quoted
from ingest.mapping.model import MappedTable, Row, TableMapping
from ingest.text.errors import InputError
from ingest.text.notes import warn
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op

OnBad = Callable[[InputError], None]


def snapshot_events(
    session: Session, mapping: TableMapping, on_bad: OnBad, limit: int | None = None
) -> Iterator[list[Event]]:
    """Puts at the snapshot's time, of the rows of each mapped table, or of the first `limit` of them."""
    tables = session.tables()
    found = [(mapped, tables_of(session, mapped, mapping, tables)) for mapped in mapping.tables]
    plan = [(mapped, table, _columns(session, mapped, table)) for mapped, own in found for table in own]
    for mapped, table, columns in plan:
        if not table.is_transactional:
            warn(f"{quoted(table.full_name)} has no transactions, so it may change while it is read.")
        for rows in session.rows(table, columns, limit):
            events: list[Event] = []
            for row in rows:
                try:
                    row = mapped.typed(row)
                    events += mapped.puts(session.ts, mapped.row_id(row), row)
                except EventError as error:
                    cause = f"{table.full_name}, {_key_text(mapped, row)}: {error.cause}"
                    on_bad(InputError(str(session.address), None, cause))
            yield [event for event in events if event.op is not Op.DELETE_EDGE]


def snapshot_batches(
    session: Session, mapping: TableMapping, on_bad: OnBad, limit: int | None = None
) -> Iterator[EventBatch]:
    return map(batch_of, filter(None, snapshot_events(session, mapping, on_bad, limit)))


def tables_of(
    session: Session, mapped: MappedTable, mapping: TableMapping, tables: Sequence[Table]
) -> list[Table]:
    """The table of that name, and the partitions that reading it does not cover."""
    parts = [each for each in tables if mapped.has_partition(each.full_name)]
    named = [each for each in tables if mapped.name == each.full_name] or [
        each for each in tables if mapping.table(each.full_name) is mapped and each not in parts
    ]
    if len(named) > 1:
        both = " and ".join(quoted(each.full_name) for each in named[:2])
        raise session.failure(f"the mapping's {quoted(mapped.name)} could be both {both}: give its schema")
    if not (found := {each.full_name: each for each in (*named, *parts)}):
        names = [each.full_name if "." in mapped.name else each.name for each in tables]
        meant = names and likely_meant(mapped.name, names, {})
        advice = f"; did you mean {quoted(meant)}?" if meant else ", or this user may not see it"
        raise session.failure(f"there is no table {quoted(mapped.name)}", advice)
    return [each for each in found.values() if each.partition_of not in found]


def _columns(session: Session, mapped: MappedTable, table: Table) -> Names:
    if missing := [name for name in mapped.columns if name not in table.columns]:
        meant = likely_meant(missing[0], table.columns, {}) if table.columns else None
        cause = f"the mapping needs the column {quoted(missing[0])}, which {quoted(table.full_name)} lacks"
        raise session.failure(cause, f"; did you mean {quoted(meant)}?" if meant else "")
    if mapped.properties is not None:
        return tuple(mapped.columns)
    named = set(mapped.columns)
    for name, column in table.columns.items():
        if column.unstreamed and name not in named:
            warn(f"{quoted(name)} of {quoted(table.full_name)} is left out, since {column.unstreamed}.")
    return tuple(name for name, column in table.columns.items() if name in named or not column.unstreamed)


def _key_text(mapped: MappedTable, row: Row) -> str:
    return " and ".join(f"{name} = {described(row.get(name))}" for name in mapped.identity)
