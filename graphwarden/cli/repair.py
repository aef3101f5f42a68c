"""`graphwarden repair`."""

import sys
from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from graphwarden.cli.messages import prints_to_stderr, say
from graphwarden.cli.options import BATCH_SIZE, Inputs, RulesArgument, read_rules
from graphwarden.reports.text import match_text
from snapshots.plurals import counted

if TYPE_CHECKING:
    from ingest.databases.address import Address
    from ingest.databases.catalog import Table
    from ingest.mapping.model import TableMapping
    from monitor.repair import Fix, Repair
    from monitor.repair.scales import Scales
    from snapshots.events.batch import EventBatch


class RepairFormat(StrEnum):
    JSONL = "jsonl"
    SQL = "sql"


class DialectName(StrEnum):
    POSTGRES = "postgres"
    MYSQL = "mysql"


def repair(
    rules_path: RulesArgument,
    inputs: Inputs,
    delete: Annotated[
        bool, typer.Option("--delete", help="Also propose to delete what a rule forbids.")
    ] = False,
    format_: Annotated[
        RepairFormat, typer.Option("--format", help="Events, or statements for the mapping's tables.")
    ] = RepairFormat.JSONL,
    dialect: Annotated[
        DialectName | None, typer.Option("--dialect", help="Of the SQL. Default: that of the database's URL.")
    ] = None,
    merge: Annotated[
        bool, typer.Option("--merge", help="Also propose to merge nodes that a rule says are one.")
    ] = False,
) -> None:
    """Print events or SQL that would mend the violations, and list those that would remain.

    It changes nothing: review the mends, and apply them at the data's source.
    """
    from graphwarden.api.functions import functions_of
    from ingest.databases.address import is_url, parse_address
    from monitor import repair as repairing

    addresses = [parse_address(name) for name in inputs.names if is_url(name)]
    written_in = _dialect(format_, dialect, addresses)
    if written_in and merge:  # A moved row would lose the columns that the mapping leaves out.
        raise typer.BadParameter("merges are printed as events, and not as SQL", param_hint="'--merge'")
    rules = read_rules(rules_path)
    with inputs.read(rules) as events, events.batches(BATCH_SIZE, "Loading") as batches:
        if written_in and events.mapping is None:
            raise typer.BadParameter("SQL needs --mapping, or a store that has one", param_hint="'--format'")
        log = list(batches)
    catalog = _catalog(addresses, events.mapping)
    with prints_to_stderr():
        scales = _scales(events.mapping, catalog)
        proposed = repairing.repair(
            rules, log, may_delete=delete, may_merge=merge, functions=functions_of(rules), scales=scales
        )
    if written_in and events.mapping:
        _print_sql(proposed, log, events.mapping, catalog, written_in)
    else:
        sys.stdout.buffer.writelines(map(_fix_line, proposed.fixes))
        sys.stdout.flush()
        _say_what_remains(proposed, counted(len(proposed.fixes), "event"))


def _dialect(format_: RepairFormat, given: DialectName | None, addresses: "Sequence[Address]") -> str | None:
    if format_ is not RepairFormat.SQL:
        if given:
            raise typer.BadParameter("it goes with --format sql", param_hint="'--dialect'")
        return None
    if addresses[1:]:
        raise typer.BadParameter("SQL is written for one database", param_hint="'--format'")
    if addresses and given not in (None, addresses[0].dialect):
        raise typer.BadParameter(f"the database is {addresses[0].dialect}", param_hint="'--dialect'")
    if not (addresses or given):
        raise typer.BadParameter("give --dialect postgres or --dialect mysql", param_hint="'--format'")
    return addresses[0].dialect if addresses else given


def _catalog(addresses: "Sequence[Address]", mapping: "TableMapping | None") -> "dict[str, Table]":
    from ingest.databases.session import open_session
    from ingest.databases.snapshot import tables_of

    catalog: dict[str, Table] = {}
    for address in addresses:
        assert mapping is not None
        with open_session(address) as session:
            tables = session.tables()
            catalog |= {each.name: tables_of(session, each, mapping, tables)[0] for each in mapping.tables}
    return catalog


def _scales(mapping: "TableMapping | None", catalog: "Mapping[str, Table]") -> "Scales":
    from monitor.repair.scales import Column

    scales: dict[Column, int | None] = {}
    for table in mapping.tables if mapping else ():
        columns = catalog[table.name].columns.values() if table.name in catalog else ()
        known = {each.name: each.scale for each in columns if each.scale is not None or each.is_float}
        known |= {name: 0 for name, type_ in table.types.items() if type_ == "integer"}
        for name, scale in known.items():
            scales |= {Column(bool(table.ends), table.label, key): scale for key in table.properties_in(name)}
    return scales


def _print_sql(
    proposed: "Repair",
    log: "Sequence[EventBatch]",
    mapping: "TableMapping",
    catalog: "Mapping[str, Table]",
    dialect: str,
) -> None:
    from graphwarden.reports.sql.dialects import DIALECTS
    from graphwarden.reports.sql.row_changes import RowChanges
    from graphwarden.reports.sql.script import script_of
    from ingest.cdc.resolvers.overlay import GraphOverlay
    from monitor.engine.check import checked
    from snapshots.graph.lookup import Lookup

    with checked([], log if proposed.fixes else []) as engine:
        changes = RowChanges(proposed.fixes, mapping, GraphOverlay(Lookup(engine.graph)))
    script = script_of(changes, DIALECTS[dialect], catalog)
    sys.stdout.buffer.write(script.text.encode())
    sys.stdout.flush()
    for each in script.left_out:
        say(f"left out: {each}")
    _say_what_remains(proposed, counted(script.statements, "statement"))
    if script.left_out:
        say(f"warning: more would remain, since SQL leaves out {counted(len(script.left_out), 'mend')}.")


def _fix_line(fix: "Fix") -> bytes:
    import msgspec

    from ingest.decoding.objects import object_of

    notes: dict[str, Any] = {"rule": fix.rule, "reason": fix.reason}
    if fix.placeholders:
        notes["placeholders"] = fix.placeholders
    return msgspec.json.encode(object_of(fix.event) | notes) + b"\n"


def _say_what_remains(proposed: "Repair", mends: str) -> None:
    for unfixed in proposed.remaining:
        say(f"remains: {unfixed.violation.rule} {match_text(unfixed.violation.match)}: {unfixed.reason}")
    say(
        f"{counted(proposed.found, 'violation')}, {mends} proposed, {len(proposed.remaining):,} would remain."
    )
    if proposed.pending:
        say(f"{proposed.pending:,} more would still be within their FOR.")
