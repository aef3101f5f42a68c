"""Tables, from `information_schema`: those of the address's database, or without one of all."""

from itertools import groupby

from ingest.databases.catalog import Column, Constraint, Kind, Table
from ingest.databases.mysql.needs import variables
from ingest.databases.mysql.values import BINARIES, INTEGERS, TEXTS, is_streamed
from ingest.databases.session import Session
from ingest.mapping.model import Action

_WANTED = (
    """COALESCE({0} = DATABASE(), {0} NOT IN ('mysql', 'sys', 'information_schema', 'performance_schema'))"""
)
_TABLES = f"""
SELECT table_schema, table_name, table_type, engine FROM information_schema.tables
WHERE {_WANTED.format("table_schema")}
"""
_COLUMNS = f"""
SELECT table_schema, table_name, column_name, data_type, is_nullable,
       numeric_precision, collation_name, numeric_scale
FROM information_schema.columns WHERE {_WANTED.format("table_schema")} ORDER BY ordinal_position
"""
_INDEXES = f"""
SELECT table_schema, table_name, index_name, seq_in_index, column_name FROM information_schema.statistics
WHERE non_unique = 0 AND {_WANTED.format("table_schema")}
"""
_CONSTRAINTS = f"""
SELECT table_schema, table_name, constraint_name, ordinal_position, column_name,
       referenced_table_schema, referenced_table_name, referenced_column_name
FROM information_schema.key_column_usage
WHERE referenced_table_name IS NOT NULL AND {_WANTED.format("table_schema")}
"""
_ACTIONS = f"""
SELECT constraint_schema, table_name, constraint_name, delete_rule, update_rule
FROM information_schema.referential_constraints WHERE {_WANTED.format("constraint_schema")}
"""
_KINDS: dict[str, Kind] = {
    **dict.fromkeys(INTEGERS, "integer"),
    **dict.fromkeys(TEXTS, "text"),
    **dict.fromkeys(BINARIES, "binary"),
    "uuid": "uuid",
}
_ACTION_NAMES: dict[str, Action] = {"CASCADE": "cascade", "SET NULL": "set_null"}
_NOT_TABLES = {"VIEW": "it is a view", "SEQUENCE": "it is a sequence"}


def read_tables(session: Session) -> list[Table]:
    tables: dict[tuple[str, ...], Table] = {}
    for schema, name, type_, engine in sorted(map(tuple, session.query(_TABLES))):
        is_transactional = (engine or "InnoDB").lower() in ("innodb", "rocksdb")
        table = Table(schema, name, unstreamed=_NOT_TABLES.get(type_), is_transactional=is_transactional)
        tables[schema, name] = table
    for schema, name, column, type_, nullable, digits, collation, scale in session.query(_COLUMNS):
        if (schema, name) in tables:
            tables[schema, name].columns[column] = Column(
                column,
                type_,
                _KINDS.get(type_, "other"),
                is_nullable=nullable == "YES",
                digits=digits and int(digits),
                collation=collation,
                scale=int(scale) if type_ in (*INTEGERS, "decimal") else None,
                unstreamed=None if is_streamed(type_) else f"its type, {type_}, is not read",
            )
    for (schema, name, index), parts in _grouped(session, _INDEXES):
        key = tuple(column for (column,) in parts)
        if (schema, name) in tables and all(key):  # A part that is an expression has no column.
            if index == "PRIMARY":
                tables[schema, name].primary_key = key
            else:
                tables[schema, name].unique_keys.append(key)
    # From 9.6 on MySQL logs what a cascade does, unless it is told to leave foreign keys to InnoDB.
    logs_cascades = variables(session).get("innodb_native_foreign_keys") == "OFF"
    actions = {} if logs_cascades else {tuple(row[:3]): row[3:] for row in session.query(_ACTIONS)}
    for (schema, name, constraint), parts in _grouped(session, _CONSTRAINTS):
        if (schema, name) in tables:
            own, schemas, names, theirs = zip(*parts, strict=True)
            rules = (_ACTION_NAMES.get(rule) for rule in actions.get((schema, name, constraint), ()))
            target = f"{schemas[0]}.{names[0]}"
            tables[schema, name].constraints.append(Constraint(own, target, theirs, True, *rules))
    return list(tables.values())


def _grouped(session: Session, sql: str) -> list[tuple[tuple[str, ...], list[tuple[str, ...]]]]:
    """By the first three columns, in order of the fourth. The server would sort names without their case."""
    rows = sorted(map(tuple, session.query(sql)), key=lambda row: (*row[:3], int(row[3])))
    return [(key, [row[4:] for row in run]) for key, run in groupby(rows, lambda row: row[:3])]
