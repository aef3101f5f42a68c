"""What PostgreSQL lacks for logical replication."""

from collections.abc import Iterator, Sequence

from ingest.databases.catalog import Names, Need, Table
from ingest.databases.session import Session

PUBLICATION = "CREATE PUBLICATION"

_SERVER = """
SELECT current_user, current_setting('wal_level'), current_setting('max_slot_wal_keep_size', true),
       current_setting('max_replication_slots')::int, ARRAY(SELECT slot_name::text FROM pg_replication_slots),
       rolsuper OR rolreplication OR EXISTS (
           SELECT FROM pg_roles r WHERE r.rolname = 'rds_replication' AND pg_has_role(r.oid, 'USAGE')),
       has_database_privilege(current_database(), 'CREATE')
FROM pg_roles WHERE rolname = current_user
"""
_OWNED = """
SELECT nspname || '.' || relname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
WHERE relkind IN ('r', 'p') AND pg_has_role(relowner, 'USAGE')
"""


def needs(session: Session, keys: Sequence[tuple[Table, Names]], stream: str) -> Iterator[Need]:
    user, wal_level, kept, most_slots, slots, may_replicate, may_create = session.query(_SERVER)[0]
    if wal_level != "logical":
        reason = f"wal_level is {wal_level}, and must be logical. The server must restart after this."
        yield Need(reason, ("ALTER SYSTEM SET wal_level = logical",))
    if not may_replicate:
        yield Need(f"{user} may not replicate.", (f"ALTER ROLE {session.quoted(user)} REPLICATION",))
    if stream in slots:
        reason = f"A replication slot is named {stream} already. Unless it is this connector's, use --name."
        yield Need(reason, (), is_required=False)
    elif len(slots) >= most_slots:
        reason = "No replication slot is free. The server must restart after this."
        yield Need(reason, (f"ALTER SYSTEM SET max_replication_slots = {most_slots + 4}",))
    names = (f"{table.full_name}{column}" for table, _ in keys for column in _garbled(table))
    if garbled := ", ".join(names):
        reason = (
            "Debezium 3.4 garbles names outside ASCII in PostgreSQL's log, and so loses the changes of "
            f"{garbled}. Rename them, or leave them to `check` and `reconcile`."
        )
        yield Need(reason, ())
    identities = list(_identities(session, keys))
    yield from identities
    owned = {name for (name,) in session.query(_OWNED)}
    # Once a table without a replica identity is published, its updates fail. So that is not left to Debezium.
    if identities or not (may_create and all(table.full_name in owned for table, _ in keys)):
        listed = ", ".join(session.source(table) for table, _ in keys)
        statement = f"{PUBLICATION} {stream} FOR TABLE {listed} WITH (publish_via_partition_root = true)"
        yield Need("The tables' owner must publish them, after the statements above.", (statement,))
    if kept == "-1":
        reason = "While the connector is down, its slot keeps the log without limit, and may fill the disk."
        statements = ("ALTER SYSTEM SET max_slot_wal_keep_size = '20GB'", "SELECT pg_reload_conf()")
        yield Need(reason, statements, is_required=False)


def _garbled(table: Table) -> list[str]:
    """What to add to the table's name: nothing for the table itself, or else each column."""
    return [f".{name}" for name in table.columns if not name.isascii()] if table.full_name.isascii() else [""]


def _identities(session: Session, keys: Sequence[tuple[Table, Names]]) -> Iterator[Need]:
    partitions: dict[str | None, list[Table]] = {}
    for table in session.tables():
        partitions.setdefault(table.partition_of, []).append(table)
    for table, key in keys:
        lacking = [
            each
            for each in (table, *partitions.get(table.full_name, ()))
            if each.replica_identity is not None and not {*key} <= {*each.replica_identity}
        ]
        if lacking:
            reason = f"The log does not name a changed row of {table.full_name} by {', '.join(key)}."
            changes = (f"ALTER TABLE {session.table_name(each)} REPLICA IDENTITY FULL" for each in lacking)
            yield Need(reason, tuple(changes))
