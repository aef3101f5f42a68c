"""The graph files and tables among a command's inputs, as one dump or as a dated series."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ingest.files.formats import EXPECTED, FileFormat
from ingest.files.inputs import Input, Opened
from ingest.graphs import neo4j_csv, neptune_csv
from ingest.graphs.apoc import read_apoc
from ingest.graphs.dot import read_dot
from ingest.graphs.dump import Dump
from ingest.graphs.dump_series import DATE_IN_NAME, DumpSeries, time_in
from ingest.graphs.graphml import read_graphml
from ingest.graphs.identities import Keys
from ingest.graphs.records import DumpRecords
from ingest.mapping.model import MappedTable, TableMapping
from ingest.mapping.parquet import parquet_rows
from ingest.mapping.tables import csv_rows, json_rows, records_of
from ingest.text.delimited import Header, find_header
from ingest.text.errors import InputError, UnreadableError, reading, shown
from ingest.text.notes import warn
from ingest.text.utf8 import peek, whole_text
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event

_GRAPHS = (FileFormat.APOC, FileFormat.DOT, FileFormat.GRAPHML, FileFormat.NEO4J_CSV, FileFormat.NEPTUNE_CSV)
_SUFFIXES = re.compile(r"(\.(csv|tsv|txt|parquet|jsonl?|ndjson|snappy|gz|zstd?))+$", re.IGNORECASE)
_HEADER_FILE = re.compile(r"(.+?)[-_.]?headers?\.[ct]sv(\.gz|\.zstd?)?", re.IGNORECASE)
_BATCH_SIZE = 8192


@dataclass(frozen=True)
class _Part:
    file: Input
    open: Callable[[], Opened]
    table: MappedTable | None
    header: Header | None  # From a file of its own.


class Dumps:
    """Call `add` for each file that is no event log, and then `batches`."""

    def __init__(self, keys: Keys, mapping: TableMapping | None, properties: Collection[str]) -> None:
        self._keys, self._mapping = keys, mapping
        self._properties = {*properties, *keys.properties}
        self._parts: list[_Part] = []

    def __bool__(self) -> bool:
        return bool(self._parts)

    def table_of(self, file: Input) -> MappedTable | None:
        """A table is named by its file, or by a folder of its parts. A date in the name plays no part."""
        if self._mapping is None:
            return None
        if file.size is None and len(self._mapping.tables) == 1:
            return self._mapping.tables[0]
        names = (DATE_IN_NAME.sub("", _SUFFIXES.sub("", name)).strip("-_. ") for name in file.names)
        return next(filter(None, map(self._mapping.table, names)), None)

    def knows(self, file: Input, format_: FileFormat) -> bool:
        return format_ in _GRAPHS or bool(self.table_of(file) or _separate_header(file))

    def add(self, file: Input, format_: FileFormat, open_: Callable[[], Opened]) -> None:
        table = None if format_ in (FileFormat.DOT, FileFormat.GRAPHML) else self.table_of(file)
        header = None if format_ in _GRAPHS or table else _separate_header(file)
        if format_ not in _GRAPHS and not table and not header:
            cause = "the file is empty" if file.size == 0 else self._why_unknown(format_)
            raise InputError(file.name, None, cause)
        self._parts.append(_Part(file, open_, table, header))

    def _why_unknown(self, format_: FileFormat) -> str:
        if format_ is FileFormat.TEXT:
            return f"this is text without JSON objects; {EXPECTED}"
        if self._mapping is not None:
            return "the mapping has no table with this file's name"
        if format_ is FileFormat.PARQUET:
            return "this is a Parquet file; give --mapping to say how its rows become a graph"
        return (
            "this looks like CSV, but has no column such as :ID or :START_ID (Neo4j), or ~id (Neptune); "
            "give --mapping to say how its rows become a graph"
        )

    def batches(self, on_bad: Callable[[InputError], None]) -> Iterator[EventBatch]:
        events = self._events(on_bad)
        return map(EventBatch.of, iter(lambda: list(islice(events, _BATCH_SIZE)), []))

    def _events(self, on_bad: Callable[[InputError], None]) -> Iterator[Event]:
        dated: dict[int | None, list[_Part]] = {}
        for part in self._parts:
            dated.setdefault(time_in(part.file.names), []).append(part)
        if len(dated.keys() - {None}) < 2:
            yield from self._dump(self._parts, on_bad).events(self._keys)
            return
        if undated := dated.pop(None, None):
            name = shown(undated[0].file.name)
            warn(f"{name} has no date in its name, so it is a dump of time 0, before the others.")
            dated.setdefault(0, []).extend(undated)
        series = DumpSeries()
        for ts, parts in sorted((ts or 0, parts) for ts, parts in dated.items()):
            dump = self._dump(parts, on_bad)
            if dump.has_only_edges:
                cause = "the dump of this date has edges but no nodes; give all files of a dump one date"
                raise InputError(parts[0].file.name, None, cause)
            yield from series.changes(ts, dump.events(self._keys))

    def _dump(self, parts: list[_Part], on_bad: Callable[[InputError], None]) -> Dump:
        dump = Dump(on_bad)
        for part in parts:
            with reading(part.file.name):
                dump.add(part.file.name, self._records(part))
        return dump

    def _records(self, part: _Part) -> DumpRecords:
        (format_, chunks), name = part.open(), part.file.name
        if part.table is not None and self._mapping is not None:
            if format_ is FileFormat.PARQUET:
                rows = parquet_rows(chunks, part.table, self._properties)
            elif format_ in (FileFormat.JSON, FileFormat.JSON_LINES, FileFormat.APOC):
                rows = json_rows(chunks, part.table, self._properties)
            else:
                rows = csv_rows(chunks, name, part.table, self._mapping.nulls, self._properties)
            return records_of(part.table, rows)
        if format_ is FileFormat.DOT:
            return read_dot(whole_text(chunks))
        if format_ is FileFormat.GRAPHML:
            return read_graphml(chunks, name)
        if format_ is FileFormat.APOC:
            return read_apoc(chunks)
        head, chunks = peek(chunks)
        if format_ is FileFormat.NEPTUNE_CSV and (header := find_header(head, neptune_csv.is_header)):
            return neptune_csv.read_neptune_csv(chunks, header, name, self._properties)
        if header := part.header or find_header(head, neo4j_csv.is_header):
            return neo4j_csv.read_neo4j_csv(chunks, header, name, self._properties)
        raise UnreadableError("its header is not among its first lines")


def _separate_header(file: Input) -> Header | None:
    """Neo4j lets `parts_header.csv` hold the header of `parts.csv`, `parts-1.csv` and so on."""
    if file.path is None or not file.is_named_csv:
        return None
    found: dict[str, Path] = {}
    for sibling in file.path.parent.glob("*[hH][eE][aA][dD][eE][rR]*"):
        stem = _HEADER_FILE.fullmatch(sibling.name)
        if stem and re.match(re.escape(stem[1]) + r"[-_.0-9]", file.path.name):
            found[stem[1]] = sibling
    if not found:
        return None
    path = found[max(found, key=len)]
    with reading(str(path)):
        header = find_header(peek(Input(path, None).open().chunks)[0], neo4j_csv.is_header)
    return header and Header(0, header.delimiter, header.names)
