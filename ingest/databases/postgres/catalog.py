"""Tables, from `pg_catalog`."""

from collections.abc import Mapping, Sequence
from typing import Any

from ingest.databases.catalog import Column, Constraint, Kind, Table
from ingest.databases.postgres.values import is_streamed
from ingest.databases.session import Session

_TABLES = """
SELECT c.oid, n.nspname, c.relname, c.relkind::text, c.relpersistence::text, c.relreplident::text,
       CASE WHEN c.relispartition THEN pg_partition_root(c.oid)::oid END,
       has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'
  AND NOT EXISTS (
      SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')
ORDER BY 2, 3
"""
_TYPES = """
SELECT oid, CASE typtype WHEN 'e' THEN 'enum' ELSE typname::text END, typbasetype,
       CASE typcategory WHEN 'A' THEN typelem END, typtypmod
FROM pg_type
"""
_COLUMNS = """
SELECT attrelid, attnum, attname, atttypid, atttypmod, attnotnull, attgenerated::text <> ''
FROM pg_attribute WHERE attnum > 0 AND NOT attisdropped ORDER BY attrelid, attnum
"""
_INDEXES = """
SELECT indrelid, (indkey::int2[])[:indnkeyatts - 1], indisprimary, indimmediate, indisreplident
FROM pg_index WHERE indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL
ORDER BY indnkeyatts, indexrelid
"""
_CONSTRAINTS = """
SELECT conrelid, conkey, confrelid, confkey, convalidated
FROM pg_constraint WHERE contype = 'f' AND conparentid = 0 ORDER BY conrelid, conkey, conname
"""
_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("int2", "int4", "int8"), "integer"),
    **dict.fromkeys(("text", "varchar", "bpchar", "citext"), "text"),
    "uuid": "uuid",
    "bytea": "binary",
}
_NOT_TABLES = {"v": "it is a view", "m": "it is a materialized view", "f": "it is a foreign table"}


def read_tables(session: Session) -> list[Table]:
    tables: dict[int, Table] = {}
    identities, roots = {}, {}
    for oid, schema, name, kind, persistence, identity, root, is_readable in session.query(_TABLES):
        table = tables[oid] = Table(schema, name, is_partitioned=kind == "p")
        identities[oid], roots[oid] = identity, root
        table.replica_identity = None if identity == "f" else ()
        if not is_readable:
            table.unstreamed = "this user may not read it"
        else:
            table.unstreamed = "it is unlogged" if persistence == "u" else _NOT_TABLES.get(kind)
    for oid, root in roots.items():
        tables[oid].partition_of = tables[root].full_name if root in tables else None
    types = {row[0]: row[1:] for row in map(tuple, session.query(_TYPES))}
    names: dict[tuple[int, int], str] = {}
    for oid, number, name, *facts in session.query(_COLUMNS):
        if oid in tables:
            names[oid, number] = name
            tables[oid].columns[name] = _column(name, types, *facts)
    for oid, numbers, is_primary, is_immediate, is_identity in session.query(_INDEXES):
        if oid in tables:
            table, key = tables[oid], tuple(names[oid, number] for number in numbers)
            if is_primary:
                table.primary_key = key
            else:
                table.unique_keys.append(key)
            if is_immediate and {"d": is_primary, "i": is_identity}.get(identities[oid]):
                table.replica_identity = key
    for oid, numbers, target, target_numbers, is_valid in session.query(_CONSTRAINTS):
        if oid in tables and target in tables:
            own = tuple(names[oid, number] for number in numbers)
            theirs = tuple(names[target, number] for number in target_numbers)
            tables[oid].constraints.append(Constraint(own, tables[target].full_name, theirs, is_valid))
    return list(tables.values())


def _column(name: str, types: Mapping[int, Sequence[Any]], *facts: Any) -> Column:
    oid, modifier, is_required, is_generated = facts
    is_array = False
    while True:
        type_, base, item, own_modifier = types[oid]
        if not (base or item):
            break
        oid, is_array, modifier = base or item, is_array or not base, max(modifier, own_modifier)
    unstreamed = "it is generated" if is_generated else None
    if not is_streamed(type_, is_array=is_array):
        unstreamed = f"its type, {type_}{'[]' * is_array}, is not read"
    return Column(
        name,
        type_,
        "other" if is_array else _KINDS.get(type_, "other"),
        is_nullable=not is_required,
        is_array=is_array,
        digits=None if modifier < 0 else modifier,
        collation="citext" if type_ == "citext" else None,
        unstreamed=unstreamed,
        scale=None if is_array else _scale(type_, modifier),
    )


def _scale(type_: str, modifier: int) -> int | None:
    """A numeric's modifier, less 4, has the scale in its lowest 11 bits, with a sign."""
    if type_ == "numeric" and modifier >= 0:
        return ((modifier - 4) & 0x7FF ^ 0x400) - 0x400
    return 0 if _KINDS.get(type_) == "integer" else None
