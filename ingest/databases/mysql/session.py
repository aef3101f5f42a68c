"""A connection to MySQL or MariaDB."""

import ssl
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import pymysql
from pymysql.constants import CR, ER
from pymysql.converters import encoders
from pymysql.cursors import SSCursor

from ingest.databases.address import Address
from ingest.databases.catalog import Column, Names, Need, Table
from ingest.databases.mysql import catalog, needs, values
from ingest.databases.session import CONNECT_TIMEOUT_S, ROWS_AT_ONCE, Convert, Session

TLS_MODES = ("disabled", "preferred", "required", "verify_ca", "verify_identity")

_BEGIN = (
    "SET time_zone = '+00:00', sql_mode = '', net_write_timeout = 3600, sql_select_limit = DEFAULT",
    "SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ",
    "START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY",
)


class MySqlSession(Session):
    def __init__(self, address: Address) -> None:
        self.address = address
        conversions: dict[Any, Any] = dict(encoders)  # Without decoders, values come as text or bytes.
        self._cursor: SSCursor | None = None
        with self._failures():
            self._connection = pymysql.connect(
                host=address.host,
                port=address.port,
                user=address.user or None,
                password=(address.password or "").encode(),
                database=address.database or None,
                charset="utf8mb4",
                conv=conversions,
                connect_timeout=CONNECT_TIMEOUT_S,
                program_name="graphwarden",
                **self._tls_options(),
            )
        for statement in _BEGIN:
            self.query(statement)
        version, now = self.query("SELECT VERSION(), FLOOR(UNIX_TIMESTAMP(NOW(3)) * 1000)")[0]
        self.product, self.ts = "MariaDB" if "MariaDB" in version else "MySQL", int(now)

    def tables(self) -> list[Table]:
        return catalog.read_tables(self)

    def needs(self, keys: Sequence[tuple[Table, Names]], stream: str) -> list[Need]:
        return list(needs.needs(self))

    def query(self, sql: str) -> Sequence[Sequence[Any]]:
        with self._failures(), self._connection.cursor() as cursor:
            cursor.execute(sql)
            return list(cursor.fetchall())

    def quoted(self, name: str) -> str:
        return "`" + name.replace("`", "``") + "`"

    def close(self) -> None:
        with suppress(pymysql.Error):
            if self._cursor is not None:  # Closing it would read the rest of its table.
                self._cursor.connection = None  # type: ignore[assignment]
            self._connection.close()

    def _selected(self, column: Column) -> tuple[str, Convert | None]:
        return values.selected(self.quoted(column.name), column)

    def _stream(self, sql: str) -> Iterator[Sequence[Sequence[Any]]]:
        with self._failures():
            self._cursor = cursor = self._connection.cursor(SSCursor)
            cursor.execute(sql)
            while rows := cursor.fetchmany(ROWS_AT_ONCE):
                yield rows
            cursor.close()

    def _tls_options(self) -> dict[str, Any]:
        options = self.address.options
        if options.keys() - {"ssl-mode", "ssl-ca", "charset"}:
            raise self.failure("the address may have only the options ssl-mode and ssl-ca")
        if (mode := tls_mode(self.address)) not in TLS_MODES:
            raise self.failure(f"ssl-mode must be one of {', '.join(TLS_MODES)}")
        if mode in ("disabled", "preferred"):
            return {"ssl_disabled": mode == "disabled"}
        try:
            context = ssl.create_default_context(cafile=options.get("ssl-ca"))
        except OSError as error:
            raise self.failure(f"cannot use the file of ssl-ca: {error.strerror}") from None
        context.check_hostname = mode == "verify_identity"
        context.verify_mode = ssl.CERT_NONE if mode == "required" else ssl.CERT_REQUIRED
        return {"ssl": context}

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except pymysql.Error as error:
            code, cause = error.args[0], error.args[-1]
            cause = f"cannot reach it ({cause})" if code == CR.CR_CONN_HOST_ERROR else cause
            raise self.failure(cause, self.login_advice() if code == ER.ACCESS_DENIED_ERROR else "") from None
        except OSError as error:
            raise self.failure(error) from None


def tls_mode(address: Address) -> str:
    default = "verify_ca" if "ssl-ca" in address.options else "preferred"
    return address.options.get("ssl-mode", default).lower()
