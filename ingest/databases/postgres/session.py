"""A connection to PostgreSQL. asyncpg has no blocking interface, so each call runs its event loop."""

import asyncio
from collections.abc import Coroutine, Iterator, Sequence
from typing import Any, TypeVar
from urllib.parse import urlencode

import asyncpg

from ingest.databases.address import Address
from ingest.databases.catalog import Column, Names, Need, Table
from ingest.databases.postgres import catalog, needs, values
from ingest.databases.session import CONNECT_TIMEOUT_S, ROWS_AT_ONCE, Convert, Session

T = TypeVar("T")

_BEGIN = """
BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
SET LOCAL TimeZone = 'UTC';
SET LOCAL DateStyle = 'ISO';
SET LOCAL extra_float_digits = 3;
SET LOCAL statement_timeout = 0;
SET LOCAL idle_in_transaction_session_timeout = 0;
SET LOCAL row_security = off -- An error, where a policy would hide rows in silence.
"""
_FAILURES = (asyncpg.PostgresError, asyncpg.InterfaceError, asyncpg.InternalClientError, OSError, ValueError)


class PostgresSession(Session):
    product = "PostgreSQL"

    def __init__(self, address: Address) -> None:
        self.address, self._runner = address, asyncio.Runner()
        self._connection: Any = None
        try:
            self._connection = self._run(
                asyncpg.connect(
                    f"postgresql://?{urlencode(address.options)}",
                    host=address.host,
                    port=address.port,
                    user=address.user or None,
                    password=address.password,
                    database=address.database or None,
                    timeout=CONNECT_TIMEOUT_S,
                    statement_cache_size=0,  # Named statements fail behind PgBouncer.
                    server_settings={"application_name": "graphwarden"},
                )
            )
            self._run(self._connection.execute(_BEGIN))
            self.ts = self.query("SELECT (extract(epoch FROM clock_timestamp()) * 1000)::bigint")[0][0]
        except BaseException:
            self.close()
            raise

    def tables(self) -> list[Table]:
        return catalog.read_tables(self)

    def needs(self, keys: Sequence[tuple[Table, Names]], stream: str) -> list[Need]:
        return list(needs.needs(self, keys, stream))

    def query(self, sql: str) -> Sequence[Sequence[Any]]:
        async def fetch() -> Any:
            await self._connection.execute("SAVEPOINT query")
            try:
                return await self._connection.fetch(sql)
            finally:
                if not self._connection.is_closed():
                    await self._connection.execute("ROLLBACK TO query; RELEASE query")

        rows: Sequence[Sequence[Any]] = self._run(fetch())
        return rows

    def quoted(self, name: str) -> str:
        return '"' + name.replace('"', '""') + '"'

    def source(self, table: Table) -> str:
        """A table that others inherit from has only its own rows in the change stream."""
        return f"{'' if table.is_partitioned else 'ONLY '}{self.table_name(table)}"

    def close(self) -> None:
        if self._connection is not None:
            self._runner.run(_disconnect(self._connection))
            self._connection = None
        self._runner.close()

    def _selected(self, column: Column) -> tuple[str, Convert | None]:
        return values.selected(self.quoted(column.name), column)

    def _stream(self, sql: str) -> Iterator[Sequence[Sequence[Any]]]:
        self._run(self._connection.execute(f"DECLARE snapshot NO SCROLL CURSOR FOR {sql}"))
        while rows := self._run(self._connection.fetch(f"FETCH {ROWS_AT_ONCE} FROM snapshot")):
            yield rows
        self._run(self._connection.execute("CLOSE snapshot"))

    def _run(self, call: Coroutine[Any, Any, T]) -> T:
        try:
            return self._runner.run(call)
        except asyncpg.InvalidPasswordError as error:
            raise self.failure(error, self.login_advice()) from None
        except TimeoutError:
            raise self.failure(f"no answer within {CONNECT_TIMEOUT_S} s") from None
        except _FAILURES as error:
            cause = f"cannot reach it ({error})" if isinstance(error, OSError) else error
            raise self.failure(cause) from None


async def _disconnect(connection: Any) -> None:
    try:
        await connection.close(timeout=1)
    except _FAILURES:
        connection.terminate()
