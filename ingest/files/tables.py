"""The mapped tables among a command's inputs. All are surveyed first, to give each column one type."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import partial

from ingest.decoding.errors import quoted
from ingest.files.formats import FileFormat
from ingest.files.inputs import Input, Opened
from ingest.files.table_names import is_partition, partition_values, table_named, table_of
from ingest.graphs.dump_series import time_in
from ingest.graphs.records import DumpRecord, DumpRecords
from ingest.mapping.csv_tables import columns_in_ddl, csv_rows
from ingest.mapping.inference import Decision, TypeInference
from ingest.mapping.json_tables import json_rows
from ingest.mapping.model import MappedTable, TableMapping
from ingest.mapping.parquet import parquet_rows
from ingest.mapping.tables import TextRows, TypedRows, records_of, spelled
from ingest.mapping.workbooks import Workbook
from ingest.text.errors import BadRecord, InputError, reading, shown
from ingest.text.notes import inform, muted, warn
from ingest.text.utf8 import decoded
from snapshots.events.times import format_time

_JSON = (FileFormat.JSON, FileFormat.JSON_LINES, FileFormat.APOC)
_MOST_DDL_BYTES = 1 << 20


@dataclass(eq=False)
class TablePart:
    """A file or a sheet with some of a table's rows."""

    file: Input
    name: str
    table: MappedTable
    load: Callable[[Collection[str]], TextRows | TypedRows]  # It takes the columns of the folders.
    shared: dict[str, str | None]  # Those columns.
    time: int | None
    held: TextRows | TypedRows | None = None
    typed_columns: list[str] = field(default_factory=list)

    @property
    def shared_row(self) -> TextRows:
        used = filter(self.table.uses, self.shared)
        return TextRows(self.name, [1], {name: [self.shared[name]] for name in used})


class TableFiles:
    """Call `add` for each file, then `survey`, then `records` for each part, and at last `tell_of_absent`."""

    def __init__(
        self, mapping: TableMapping, properties: Collection[str], read_as_text: Collection[str]
    ) -> None:
        self._mapping, self._properties = mapping, properties
        self._inference = TypeInference(mapping, properties, read_as_text)
        self.parts: list[TablePart] = []
        self._row_counts: Counter[tuple[str, int | None]] = Counter()

    def add(self, file: Input, format_: FileFormat, open_: Callable[[], Opened]) -> bool:
        """Returns whether the mapping has a use for it."""
        if format_ is FileFormat.WORKBOOK:
            return self._add_sheets(file, open_)
        if table := table_of(file, self._mapping):
            self._add(file, file.name, table, partial(self._load, file, open_, table))
        return table is not None

    def _add(
        self,
        file: Input,
        name: str,
        table: MappedTable,
        load: Callable[[Collection[str]], TextRows | TypedRows],
    ) -> None:
        values = partition_values(file)
        shared = dict(zip(spelled([*values], table, self._properties), values.values(), strict=True))
        self.parts.append(TablePart(file, name, table, load, shared, time_in(file.names)))

    def _add_sheets(self, file: Input, open_: Callable[[], Opened]) -> bool:
        """A sheet is the table of its name. Else the workbook is that of its own name."""
        book = Workbook(b"".join(open_().chunks))
        tables = {sheet: table for sheet in book.sheets if (table := table_named(sheet, self._mapping))}
        if (own := table_of(file, self._mapping)) and own not in tables.values():
            others = [sheet for sheet in book.sheets if sheet not in tables]
            fitting = [sheet for sheet in others if book.has_header(sheet, own)]
            tables |= dict.fromkeys(fitting[:1] or others[: not tables], own)
            for sheet in fitting[1:]:
                warn(
                    f"{shown(file.name)}: the sheet {quoted(sheet)} is passed over, though it has the "
                    f"columns of {quoted(own.name)}. To read it too, list both in the table's `partitions`."
                )
        else:
            fitting = []
        for sheet in book.sheets if tables else ():
            if table := tables.get(sheet):
                name = f"{file.name}[{sheet}]"
                self._add(file, name, table, partial(book.rows, sheet, name, table, self._properties))
            elif sheet not in fitting:
                inform(
                    f"{shown(file.name)}: the sheet {quoted(sheet)} is no mapped table, and is passed over."
                )
        return bool(tables)

    def _load(
        self, file: Input, open_: Callable[[], Opened], table: MappedTable, given: Collection[str]
    ) -> TextRows | TypedRows:
        format_, chunks = open_()
        if format_ is FileFormat.PARQUET or format_ in _JSON:
            read = parquet_rows if format_ is FileFormat.PARQUET else json_rows
            return TypedRows(file.name, read(chunks, file.name, table, self._properties, given))
        return csv_rows(chunks, file.name, table, self._properties, given, _defined_columns(file))

    def survey(self) -> None:
        """The rows of one dump are kept for `records`. Those of a series would not fit in memory."""
        for table in self._mapping.tables:
            self._date_partitions([part for part in self.parts if part.table is table])
        is_series = len({part.time for part in self.parts}) > 1
        for part in self.parts:
            with reading(part.name):
                rows = part.load(part.shared)
                with muted():  # Typed rows are read now, and again later.
                    found = [*part.shared_row.evidence(part.table), *rows.evidence(part.table)]
            for name, evidence in found:
                self._inference.add(part.table, name, part, evidence)
            part.typed_columns = [name for name, evidence in found if evidence.is_typed]
            if isinstance(rows, TextRows) and not is_series:
                part.held = rows
        self._inference.decide()

    def _date_partitions(self, parts: Sequence[TablePart]) -> None:
        """A folder `day=2026-01-05` holds either the rows of that day, or the whole table as it was then."""
        dated: dict[int, list[TablePart]] = defaultdict(list)
        for part in parts:
            if (time := time_in([*filter(is_partition, part.file.names[1:])])) is not None:
                dated[time].append(part)
        if not dated:
            return
        first = dated[min(dated)][0]
        table, folder = (
            first.table,
            next(name for name in first.file.names[1:] if time_in([name]) is not None),
        )
        column = next(name for name, value in first.shared.items() if time_in([value or ""]) is not None)
        are_snapshots = table.layout.snapshots
        if are_snapshots is None and len(dated) > 1:
            older, newer = (self._keys_in(dated[time]) for time in sorted(dated)[-2:])
            are_snapshots = column not in table.identity and 2 * len(older & newer) >= max(
                1, min(len(older), len(newer))
            )
            start = f"{quoted(table.name)} has folders such as {quoted(folder)}, which are read as"
            if are_snapshots:
                warn(
                    f"{start} a series of whole dumps, since they repeat their keys. In the mapping, give "
                    "the table `snapshots: true`, or `snapshots: false` if they are partitions."
                )
            else:
                inform(f"{start} partitions. If each is a whole dump, give the table `snapshots: true`.")
        for part in (part for parts in dated.values() for part in parts):
            if are_snapshots is False:
                part.time = time_in([name for name in part.file.names[1:] if not is_partition(name)])
            elif are_snapshots and column not in table.columns:  # Or each row would change with each dump.
                part.shared.pop(column, None)

    def _keys_in(self, parts: Sequence[TablePart]) -> set[tuple[str, ...]]:
        keys = set()
        for part in parts:
            with reading(part.name), muted():
                rows = part.load(part.shared)
                as_written = (
                    rows.source if isinstance(rows, TypedRows) else rows.rows(part.table, Decision.as_written)
                )
                for row in as_written:
                    if not isinstance(row, BadRecord):
                        values = part.shared | row[1]
                        keys.add(tuple(str(values.get(name)) for name in part.table.identity))
        return keys

    def records(self, part: TablePart) -> DumpRecords:
        table, decisions = part.table, partial(self._inference.decision, part.table, part)
        with muted():  # The survey has told of its layout.
            source, part.held = part.held or part.load(part.shared), None
        if isinstance(source, TextRows):
            rows = source.rows(table, decisions)
        else:
            rows = source.rows(
                table, [name for name in part.typed_columns if decisions(name).notation.type == "string"]
            )
        shared = next(part.shared_row.rows(table, decisions)) if part.shared_row.columns else (1, {})
        if isinstance(shared, BadRecord):
            raise InputError(part.name, None, f"in the name of its folder, {shared.cause}")
        records = records_of(table, rows, shared[1])
        for record in records:
            yield record
            if isinstance(record, DumpRecord):
                self._row_counts[table.name, part.time] += 1
                break
        yield from records

    def tell_of_absent(self, changed: Collection[str] | None) -> None:
        """`changed` has the tables of the change records, if there are any. Those need not cover them all."""
        times = sorted({part.time for part in self.parts if part.time is not None})
        for table in self._mapping.tables:
            parts = [part for part in self.parts if part.table is table]
            filled = {time for name, time in self._row_counts if name == table.name}
            subject = f"the mapped table {quoted(table.name)}"
            lack = f"no {quoted(table.label)} {'edges' if table.ends else 'nodes'}"
            if not filled and changed is not None:
                if table.name not in changed:
                    inform(f"{subject} is in none of the change records.")
            elif not filled:
                why = f"has no rows in {shown(parts[0].name)}" if parts else "is not among the inputs"
                warn(f"{subject} {why}, so there are {lack}.")
            elif (
                len(times) > 1
                and filled - {None}
                and (gaps := [time for time in times if time not in filled])
            ):
                when = format_time(gaps[0])
                warn(
                    f"{subject} has no rows in the dump of {when}, so there are {lack} then. "
                    f"Such dumps: {len(gaps)}."
                )


def _defined_columns(file: Input) -> tuple[str, ...] | None:
    if file.path is None:
        return None
    ddl = file.path.with_name(f"{file.path.name.partition('.')[0]}.sql")
    if not ddl.is_file() or ddl.stat().st_size > _MOST_DDL_BYTES:
        return None
    return columns_in_ddl(decoded(ddl.read_bytes(), str(ddl)))
