"""Where in its database's log a Debezium record lies, for each connector."""

import re
import zlib
from typing import Any

import msgspec

from ingest.cdc.changes import Change, Position
from ingest.stream.source import Headers

_MYSQL_GTID = re.compile(r"(.+):([0-9]{1,19})")  # The writer's UUID, perhaps with a tag, and a count.
_MARIADB_GTID = re.compile(r"([0-9]+)-[0-9]+-([0-9]{1,19})")  # The count rises within a domain.
_HEX_LSN = re.compile(r"[0-9a-fA-F]{4,16}(:[0-9a-fA-F]{4,16}){2}")
_POSTGRES_TRANSACTION = re.compile(r"([0-9]+):[^:]*")
_KEY_CHANGE_HEADERS = frozenset((b"__debezium.newkey", b"__debezium.oldkey"))
_encode = msgspec.json.Encoder().encode


class SourceInfo(msgspec.Struct, gc=False):
    """The `source` block of a Debezium record."""

    connector: str = ""
    name: str = ""
    db: str | None = None
    schema: str | None = None
    table: str | None = None
    ts_ms: int | None = None
    snapshot: bool | str | None = None
    txId: int | str | None = None
    lsn: int | str | None = None  # PostgreSQL
    server_id: int | None = None  # MySQL and MariaDB
    gtid: str | None = None
    file: str | None = None
    pos: int | None = None
    row: int | None = None
    commit_lsn: str | None = None  # SQL Server
    change_lsn: str | None = None
    event_serial_no: int | None = None
    scn: int | str | None = None  # Oracle
    commit_scn: int | str | None = None

    @property
    def is_binlog(self) -> bool:
        return self.file is not None or self.gtid is not None

    def snapshot_word(self) -> str:
        word = self.snapshot
        return "" if not word or word in ("false", "incremental") else "true" if word is True else word

    def transaction(self) -> str:
        return str(self.txId or self.gtid or self.commit_lsn or "")

    def locate(self, change: Change, step: int, content: Any) -> None:
        """Fill in the change's position. A key's change is a delete (step 0) and then a put (1) at one place.

        PostgreSQL's transactions interleave in the log, but a row's lock keeps that row's LSNs rising.
        `content` is what the record says of its row. Set the change's `index` first.
        """
        if self.snapshot == "incremental":  # Its row is newer than its position, if it has one.
            return
        change.log, change.is_timed = self.name, self.ts_ms is not None
        if type(self.lsn) is int:
            change.position = (self.lsn, step)
        elif commit := _hex_lsn(self.commit_lsn):
            change.position = (*commit, *_hex_lsn(self.change_lsn), self.event_serial_no or 0, step)
        elif found := self._shared_position():
            change.log, change.position = found
            change.order = change.index or self.pos or 0
            change.digest = zlib.crc32(_encode(content)) or 1
            change.row_event = () if self.pos is None else (self.pos, self.row or 0)

    def _shared_position(self) -> tuple[str, Position] | None:
        """A position that all rows of a transaction may have, and its log.

        Files and offsets differ between replicas, while a GTID does not. In a compressed transaction all
        rows have one offset, and `row` starts again with each statement.
        """
        if self.gtid and (gtid := _MYSQL_GTID.fullmatch(self.gtid) or _MARIADB_GTID.fullmatch(self.gtid)):
            return f"{self.name}/{gtid[1]}", (int(gtid[2]), 0)
        if self.file and self.pos is not None:
            stem, _, number = self.file.rpartition(".")
            if _is_count(number):
                return f"{self.name}/{self.server_id}/{stem}", (int(number), self.pos, 0)
        if _is_count(scn := str(self.commit_scn or self.scn)):
            return self.name, (int(scn), 0)
        return None


def note_key_change(change: Change, headers: Headers) -> None:
    """In a compressed transaction only the headers tell a key's change from a delete and an insert."""
    if change.row_event and headers and _KEY_CHANGE_HEADERS.isdisjoint(headers):
        change.row_event = ()


def transaction_name(id_: str) -> str:
    """PostgreSQL's is `txId:LSN`, with another LSN in each record. All others stay the same."""
    found = _POSTGRES_TRANSACTION.fullmatch(id_)
    return found[1] if found else id_


def _is_count(text: str) -> bool:
    return text.isdecimal() and len(text) < 19


def _hex_lsn(text: str | None) -> Position:
    return tuple(int(part, 16) for part in text.split(":")) if text and _HEX_LSN.fullmatch(text) else ()
