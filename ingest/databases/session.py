"""One read-only transaction, in which the catalog and all rows are of the same moment."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from typing import Any

from ingest.databases.address import Address, DatabaseError
from ingest.databases.catalog import Column, Names, Need, Table

ROWS_AT_ONCE = 4096
CONNECT_TIMEOUT_S = 10

Convert = Callable[[Any], Any]


class Session(ABC):
    """Its methods raise `DatabaseError`."""

    address: Address
    product: str  # PostgreSQL, MySQL or MariaDB.
    ts: int  # When the snapshot was taken, by the server's clock.

    @abstractmethod
    def tables(self) -> list[Table]:
        """In order of name."""

    @abstractmethod
    def needs(self, keys: Sequence[tuple[Table, Names]], stream: str) -> list[Need]:
        """What a stream of this name needs, of these tables with these keys."""

    @abstractmethod
    def query(self, sql: str) -> Sequence[Sequence[Any]]:
        """The transaction survives its failure."""

    @abstractmethod
    def quoted(self, name: str) -> str: ...

    @abstractmethod
    def close(self) -> None:
        """It may be called again."""

    @abstractmethod
    def _selected(self, column: Column) -> tuple[str, Convert | None]:
        """The expression to select, and what makes of it the value that the change stream has."""

    @abstractmethod
    def _stream(self, sql: str) -> Iterator[Sequence[Sequence[Any]]]: ...

    def table_name(self, table: Table) -> str:
        return f"{self.quoted(table.schema)}.{self.quoted(table.name)}"

    def source(self, table: Table) -> str:
        """What follows FROM."""
        return self.table_name(table)

    def rows(self, table: Table, columns: Names, limit: int | None = None) -> Iterator[list[dict[str, Any]]]:
        """Some thousands at a time, so that no table has to fit in memory."""
        selected = {name: self._selected(table.columns[name]) for name in columns}
        converters: Mapping[str, Convert] = {name: each for name, (_, each) in selected.items() if each}
        sql = f"SELECT {', '.join(text for text, _ in selected.values())} FROM {self.source(table)}"
        for fetched in self._stream(sql if limit is None else f"{sql} LIMIT {limit:d}"):
            rows = [dict(zip(columns, values, strict=True)) for values in fetched]
            for name, convert in converters.items():
                for row in rows:
                    if (value := row[name]) is not None:
                        row[name] = convert(value)
            yield rows

    def has_more_than(self, count: int, table: Table) -> bool:
        return bool(self.query(f"SELECT 1 FROM {self.source(table)} LIMIT 1 OFFSET {count:d}"))

    def failure(self, cause: object, advice: str = "") -> DatabaseError:
        return DatabaseError(f"{self.address}: {cause}{advice}")

    def login_advice(self) -> str:
        return f". Give the password in {self.address.password_variable}."


@contextmanager
def open_session(address: Address) -> Iterator[Session]:
    session: Callable[[Address], Session]
    try:
        if address.dialect == "postgres":
            from ingest.databases.postgres.session import PostgresSession as session
        else:
            from ingest.databases.mysql.session import MySqlSession as session
    except ModuleNotFoundError as error:
        extra = f"pip install 'graphwarden[{address.dialect}]'"
        raise DatabaseError(f"reading this database needs {error.name}: {extra}") from None
    with closing(session(address)) as opened:
        yield opened
