"""The graph files and tables among a command's inputs, as one dump or as a dated series."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path

from ingest.files.formats import EXPECTED, FileFormat
from ingest.files.inputs import Input, Opened
from ingest.files.table_names import table_of
from ingest.files.tables import TableFiles
from ingest.graphs import apoc_csv, neo4j_csv, neptune_csv
from ingest.graphs.apoc import read_apoc
from ingest.graphs.dot import read_dot
from ingest.graphs.dump import Dump
from ingest.graphs.dump_series import DumpSeries, time_in
from ingest.graphs.graphml import read_graphml
from ingest.graphs.identities import Keys
from ingest.graphs.records import DumpRecords
from ingest.mapping.model import MappedTable, TableMapping
from ingest.text.delimited import Header, find_header
from ingest.text.errors import InputError, UnreadableError, reading, shown
from ingest.text.infinities import Infinities
from ingest.text.notes import warn
from ingest.text.utf8 import peek, whole_text
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event

_GRAPHS = (
    FileFormat.APOC,
    FileFormat.APOC_CSV,
    FileFormat.DOT,
    FileFormat.GRAPHML,
    FileFormat.NEO4J_CSV,
    FileFormat.NEPTUNE_CSV,
)
_HEADER_FILE = re.compile(r"(.+?)[-_.]?headers?\.[ct]sv(\.gz|\.zstd?)?", re.IGNORECASE)
_BATCH_SIZE = 8192


@dataclass(frozen=True)
class _Part:
    name: str
    time: int | None
    records: Callable[[], DumpRecords]


class Dumps:
    """Call `add` for each file that is no event log, and then `batches`."""

    def __init__(
        self,
        keys: Keys,
        mapping: TableMapping | None,
        properties: Collection[str],
        read_as_text: Collection[str],
        array_delimiter: str | None,
    ) -> None:
        self._keys, self._mapping, self._array_delimiter = keys, mapping, array_delimiter
        self._properties = {*properties, *keys.properties}
        self._graphs: list[_Part] = []
        self._tables = TableFiles(mapping or TableMapping(()), self._properties, read_as_text)

    def __bool__(self) -> bool:
        return bool(self._graphs or self._tables.parts)

    def table_of(self, file: Input) -> MappedTable | None:
        return table_of(file, self._mapping) if self._mapping else None

    def knows(self, file: Input, format_: FileFormat) -> bool:
        if format_ is FileFormat.WORKBOOK:
            return self._mapping is not None
        return format_ in _GRAPHS or bool(self.table_of(file) or _separate_header(file))

    def add(self, file: Input, format_: FileFormat, open_: Callable[[], Opened]) -> None:
        is_table = self._mapping and format_ not in (FileFormat.DOT, FileFormat.GRAPHML)
        if is_table and self._tables.add(file, format_, open_):
            return
        if format_ is FileFormat.WORKBOOK and file.is_in_folder:
            warn(f"Skipping {shown(file.name)}, in which no sheet is a mapped table.")
            return
        header = None if format_ in _GRAPHS else _separate_header(file)
        if format_ not in _GRAPHS and not header:
            cause = "the file is empty" if file.size == 0 else self._why_unknown(format_)
            raise InputError(file.name, None, cause)
        records = partial(self._graph_records, file.name, open_, header)
        self._graphs.append(_Part(file.name, time_in(file.names), records))

    def tell_of_absent_tables(self, changed: Collection[str] | None) -> None:
        """Call it after `batches`."""
        self._tables.tell_of_absent(changed)

    def _why_unknown(self, format_: FileFormat) -> str:
        if format_ is FileFormat.TEXT:
            return f"this is text without JSON objects; {EXPECTED}"
        if self._mapping is not None:
            sheets = ", or with that of one of its sheets" if format_ is FileFormat.WORKBOOK else ""
            return f"the mapping has no table with this file's name{sheets}"
        if format_ in (FileFormat.PARQUET, FileFormat.WORKBOOK):
            kind = "Parquet file" if format_ is FileFormat.PARQUET else "workbook"
            return f"this is a {kind}; give --mapping to say how its rows become a graph"
        return (
            "this looks like CSV, but has no column such as :ID or :START_ID (Neo4j), or ~id (Neptune); "
            "give --mapping to say how its rows become a graph"
        )

    def batches(self, on_bad: Callable[[InputError], None]) -> Iterator[EventBatch]:
        events = self._events(on_bad)
        return map(EventBatch.of, iter(lambda: list(islice(events, _BATCH_SIZE)), []))

    def _events(self, on_bad: Callable[[InputError], None]) -> Iterator[Event]:
        self._tables.survey()
        tables = [
            _Part(each.name, each.time, partial(self._tables.records, each)) for each in self._tables.parts
        ]
        dated: dict[int | None, list[_Part]] = {}
        for part in self._graphs + tables:
            dated.setdefault(part.time, []).append(part)
        if len(dated.keys() - {None}) < 2:
            yield from _dump(self._graphs + tables, on_bad).events(self._keys)
            return
        if undated := dated.pop(None, None):
            name = shown(undated[0].name)
            warn(f"{name} has no date in its name, so it is a dump of time 0, before the others.")
            dated.setdefault(0, []).extend(undated)
        series = DumpSeries()
        for ts, parts in sorted((ts or 0, parts) for ts, parts in dated.items()):
            dump = _dump(parts, on_bad)
            if dump.has_only_edges:
                cause = "the dump of this date has edges but no nodes; give all files of a dump one date"
                raise InputError(parts[0].name, None, cause)
            yield from series.changes(ts, dump.events(self._keys), parts[0].name)

    def _graph_records(self, name: str, open_: Callable[[], Opened], header: Header | None) -> DumpRecords:
        format_, chunks = open_()
        if format_ is FileFormat.DOT:
            return read_dot(whole_text(chunks), self._keys.properties)
        if format_ is FileFormat.GRAPHML:
            return read_graphml(chunks, name)
        if format_ is FileFormat.APOC:
            return read_apoc(Infinities(name).watch_json(chunks))
        head, chunks = peek(chunks)
        if format_ is FileFormat.APOC_CSV and (own := find_header(head, apoc_csv.is_header)):
            return apoc_csv.read_apoc_csv(chunks, own, name, self._properties)
        if format_ is FileFormat.NEPTUNE_CSV and (own := find_header(head, neptune_csv.is_header)):
            return neptune_csv.read_neptune_csv(chunks, own, name, self._properties)
        if header := header or find_header(head, neo4j_csv.is_header):
            return neo4j_csv.read_neo4j_csv(chunks, header, name, self._properties, self._array_delimiter)
        raise UnreadableError("its header is not among its first lines")


def _dump(parts: list[_Part], on_bad: Callable[[InputError], None]) -> Dump:
    dump = Dump(on_bad)
    for part in parts:
        with reading(part.name):
            dump.add(part.name, part.records())
    return dump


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
    return header and replace(header, line=0, is_spaced=False)
