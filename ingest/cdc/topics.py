"""Each topic's format, given or detected, and the decoding of its records."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, repeat
from typing import Protocol

from ingest.cdc.changes import Change, Place
from ingest.cdc.formats.cud import Cud
from ingest.cdc.formats.debezium import Debezium
from ingest.cdc.formats.detection import format_of
from ingest.cdc.formats.neo4j import Neo4jCdc, Neo4jStreams
from ingest.cdc.formats.neptune import Neptune
from ingest.cdc.formats.rows import FlatRows, is_flattened
from ingest.cdc.formats.tables import TableLookup
from ingest.cdc.prepared_source import NotReadyError
from ingest.cdc.resolvers.cascades import has_cascades
from ingest.cdc.settings import ReadOptions
from ingest.cdc.wire.framing import Framing, prefix_of
from ingest.decoding.errors import EventError
from ingest.decoding.values import parse_json
from ingest.mapping.model import MappedTable, TableMapping
from ingest.stream.liveness import HEARTBEATS
from ingest.stream.source import Headers, Records

log = logging.getLogger(__name__)

_SAMPLE_SIZE = 100  # Of a poll's records. A topic that shows no format in them is read as events, for now.
_WITH_HEADERS = ("rows", "neo4j-cdc")
_KEY_SCHEMA, _VALUE_SCHEMA = b"__key_schema_id", b"__value_schema_id"
_SOURCE_TABLE = re.compile(rb'(?:"(?:schema|db)":\s*"([^"]*)",\s*)?"table":\s*"([^"]*)"')
_NO_HEADERS: Headers = {}


class Decoder(Protocol):
    def decode(self, place: Place, key: bytes | None, value: bytes | None, headers: Headers) -> list[Change]:
        """Raises `EventError`."""


class TopicDecoders:
    """Formats that are detected are added to `detected`, which the caller stores."""

    def __init__(self, options: ReadOptions, detected: dict[str, str]) -> None:
        self._options, self._detected = options, detected
        self._framing, self._key_framing = Framing(options.registry), Framing(options.registry)
        self._tables = tables = TableLookup(options.mapping or TableMapping(()), self._key_framing)
        self._with_headers = (
            *_WITH_HEADERS,
            *["debezium"] * has_cascades(options.mapping or TableMapping(())),
        )
        self._decoders: dict[str, Decoder] = {
            "debezium": Debezium(tables, self._framing),
            "rows": FlatRows(tables, self._framing),
            "neo4j-cdc": Neo4jCdc(self._framing, keeps_raw=bool(options.keys)),
            "neo4j-streams": Neo4jStreams(self._framing, keeps_raw=bool(options.keys)),
            "cud": Cud(self._framing),
            "neptune": Neptune(self._framing),
        }

    def prepare(self, polled: Sequence[Records]) -> None:
        """Detect formats and fetch schemas. Raises `NotReadyError`."""
        for records in polled:
            topic = records.partition.topic
            if self._known(topic) == "events":
                continue
            records = self._with_prefixes(records)
            self._framing.prepare(records.values)
            if self._known(topic) is None and (found := self._detect(records)):
                self._detected[topic] = found
                if found != "events":
                    log.info("topic %s is read as %s", topic, found)
            if (format_ := self.format(topic)) in ("debezium", "rows"):
                self._prepare_rows(records, format_)

    def format(self, topic: str) -> str:
        return self._known(topic) or ("rows" if self._tables.find(topic) else "events")

    def table(self, topic: str) -> MappedTable | None:
        return self._tables.find(topic)

    def table_in(self, value: bytes | None) -> MappedTable | None:
        """The one that a record in JSON names, even if the rest of it cannot be read."""
        found = _SOURCE_TABLE.findall(value or b"")
        return self._tables.find(*(name.decode(errors="replace") for name in found[-1])) if found else None

    def decoded(self, records: Records) -> Iterator[tuple[Place, bytes | None, list[Change] | EventError]]:
        """Each record's place, its value, and what it holds."""
        topic, number, _ = records.partition
        format_, records = self.format(topic), self._with_prefixes(records)
        decode, keys = self._decoders[format_].decode, chain(records.keys, repeat(None))
        all_headers = _padded(records.headers if format_ in self._with_headers else ())
        columns = zip(records.offsets, records.timestamps, records.values, keys, all_headers, strict=False)
        for offset, ts, value, key, headers in columns:
            place = Place(topic, number, offset, ts)
            try:
                yield place, value, decode(place, key, value, headers)
            except EventError as error:
                yield place, key if value is None else value, error

    def _with_prefixes(self, records: Records) -> Records:
        """Move a schema's id from a header to the front of the data, where Confluent's framing has it."""
        if self._options.registry is None:
            return records
        headers = list(records.headers)
        keys, values = (
            [
                None if text is None else each.get(name, b"") + text
                for text, each in zip(texts, _padded(headers), strict=False)
            ]
            for name, texts in ((_KEY_SCHEMA, records.keys), (_VALUE_SCHEMA, records.values))
        )
        return replace(records, keys=keys, values=values, headers=headers)

    def _known(self, topic: str) -> str | None:
        return self._options.formats.get(topic) or self._detected.get(topic)

    def _prepare_rows(self, records: Records, format_: str) -> None:
        topic = records.partition.topic
        if self._options.mapping is None:
            raise NotReadyError(f"{topic} holds {format_} records: give --mapping to make a graph of them")
        if self._options.registry is not None:
            self._key_framing.prepare(records.keys)

    def _detect(self, records: Records) -> str | None:
        topic, headers = records.partition.topic, next(_padded(records.headers))
        if topic.startswith(HEARTBEATS):
            return "debezium"
        is_mapped = self._tables.find(topic) is not None or is_flattened(headers)
        sample = [*filter(None, records.values)][:_SAMPLE_SIZE]
        found = None
        for value in sample:
            for text in (value, value.partition(b"\n")[0]):
                try:
                    message = parse_json(self._framing.opened(text)[0])
                except EventError:
                    continue
                found = format_of(message, is_mapped=is_mapped) or found
                if found not in (None, "rows"):  # Any object passes for a row, even a broken envelope.
                    return found
        if self._options.registry is None and found is None and sample:
            is_framed = self._options.mapping is not None and all(map(_has_plausible_prefix, sample))
            if is_framed or _VALUE_SCHEMA in headers:
                cause = "seems to hold Avro, JSON Schema or Protobuf"
                raise NotReadyError(f"topic {topic} {cause}: give --schema-registry")
        return found


def _padded(headers: Iterable[Headers]) -> Iterator[Headers]:
    return chain(headers, repeat(_NO_HEADERS))


def _has_plausible_prefix(value: bytes) -> bool:
    """A small schema id tells Schema Registry's framing from stray binary data."""
    prefix = prefix_of(value)
    return prefix.startswith(b"\0\0") and any(prefix)
