"""Each topic's format, given or detected, and the decoding of its records."""

import logging
from collections.abc import Iterator, Sequence
from itertools import chain, repeat
from typing import Protocol

from ingest.cdc.changes import Change, Place
from ingest.cdc.formats.cud import Cud
from ingest.cdc.formats.debezium import Debezium
from ingest.cdc.formats.detecting import format_of
from ingest.cdc.formats.neo4j import Neo4jCdc, Neo4jStreams
from ingest.cdc.formats.neptune import Neptune
from ingest.cdc.formats.rows import Rows
from ingest.cdc.formats.tables import Tables
from ingest.cdc.gate import Obstacle
from ingest.cdc.settings import Reading
from ingest.cdc.wire.framing import Framing, is_framed
from ingest.decoding.causes import EventError
from ingest.decoding.values import parse_json
from ingest.mapping.model import TableMapping
from ingest.stream.source import Records

log = logging.getLogger(__name__)

_GLANCES = 100  # Of a poll's records. A topic that shows no format in them is read as events, for now.


class Decoder(Protocol):
    def decode(self, place: Place, key: bytes | None, value: bytes | None) -> list[Change]:
        """Raises `EventError`."""


class Topics:
    """`detected` is added to, and is its owner's to store."""

    def __init__(self, reading: Reading, detected: dict[str, str]) -> None:
        self._reading, self._detected = reading, detected
        self._framing, self._key_framing = Framing(reading.registry), Framing(reading.registry)
        self._tables = tables = Tables(reading.mapping or TableMapping(()), self._key_framing)
        self._decoders: dict[str, Decoder] = {
            "debezium": Debezium(tables, self._framing),
            "rows": Rows(tables, self._framing),
            "neo4j-cdc": Neo4jCdc(self._framing, keeps_raw=bool(reading.keys)),
            "neo4j-streams": Neo4jStreams(self._framing, keeps_raw=bool(reading.keys)),
            "cud": Cud(self._framing),
            "neptune": Neptune(self._framing),
        }

    def prepare(self, polled: Sequence[Records]) -> None:
        """Detect formats and fetch schemas. Raises `Obstacle`."""
        for records in polled:
            topic = records.partition.topic
            if self._known(topic) == "events":
                continue
            self._framing.prepare(records.values)
            if self._known(topic) is None and (found := self._detect(topic, records.values)):
                self._detected[topic] = found
                if found != "events":
                    log.info("topic %s is read as %s", topic, found)
            if (format_ := self.format(topic)) in ("debezium", "rows"):
                self._prepare_rows(records, format_)

    def format(self, topic: str) -> str:
        return self._known(topic) or ("rows" if self._tables.find(topic) else "events")

    def decoded(self, records: Records) -> Iterator[tuple[Place, bytes | None, list[Change] | EventError]]:
        """Each record's place, its value, and what it holds."""
        topic, number, _ = records.partition
        decode = self._decoders[self.format(topic)].decode
        keys = chain(records.keys, repeat(None))
        for offset, ts, value, key in zip(records.offsets, records.timestamps, records.values, keys):  # noqa: B905
            place = Place(topic, number, offset, ts)
            try:
                yield place, value, decode(place, key, value)
            except EventError as error:
                yield place, key if value is None else value, error

    def _known(self, topic: str) -> str | None:
        return self._reading.formats.get(topic) or self._detected.get(topic)

    def _prepare_rows(self, records: Records, format_: str) -> None:
        topic = records.partition.topic
        if self._reading.mapping is None:
            raise Obstacle(f"topic {topic} holds {format_} records: give --mapping to make a graph of them")
        if self._reading.registry is not None:
            self._key_framing.prepare(records.keys)

    def _detect(self, topic: str, values: Sequence[bytes | None]) -> str | None:
        if topic.startswith("__debezium-heartbeat"):
            return "debezium"
        is_mapped, glanced = self._tables.find(topic) is not None, [*filter(None, values)][:_GLANCES]
        found = None
        for value in glanced:
            for text in (value, value.partition(b"\n")[0]):
                try:
                    message = parse_json(self._framing.opened(text)[0])
                except EventError:
                    continue
                found = format_of(message, is_mapped=is_mapped) or found
                if found not in (None, "rows"):  # Any object passes for a row, even a broken envelope.
                    return found
        # A plausible id tells the framing from stray binary data.
        is_avro = glanced and all(is_framed(each) and each[1] == 0 and any(each[2:5]) for each in glanced)
        if is_avro and self._reading.mapping is not None and self._reading.registry is None:
            raise Obstacle(f"topic {topic} seems to hold Avro: give --schema-registry")
        return found
