"""Names, values and comparisons as each database reads them. Without the catalog, a column is None."""

import re
from abc import ABC, abstractmethod
from decimal import Decimal
from typing import Any

from graphwarden.reports.sql.row_changes import NoStatementError
from ingest.databases.catalog import Column

_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_EXACT_DIGITS = 15  # A double may have lost the rest of a longer decimal.


class Dialect(ABC):
    preamble: tuple[str, ...]
    no_table: str  # What a SELECT of constants needs before its WHERE.
    _quote: str
    _unwritable: tuple[str, ...]  # The types whose value the graph has in a form that cannot be sent back.

    def name(self, name: str) -> str:
        if "\0" in name:
            raise NoStatementError("a name holds a NUL character")
        return self._quote + name.replace(self._quote, self._quote * 2) + self._quote

    def literal(self, value: Any, column: Column | None) -> str:
        """Raises `NoStatementError`."""
        if value is None:
            return "NULL"
        if column and column.type in self._unwritable and not isinstance(value, bool):
            raise NoStatementError(
                f"{column.name} is of the type {column.type}, whose values are not written"
            )
        if isinstance(value, list | dict) and not (column and column.is_array):
            raise NoStatementError("a list or an object can be written only to an array of a known type")
        return self._literal(value, column)

    def holds(self, name: str, value: Any, column: Column | None) -> str:
        """Whether the column has exactly the value that was read."""
        if value is None:
            return f"{self.name(name)} IS NULL"
        return self._holds(self.name(name), self.literal(value, column), value, column)

    def overriding(self, key: list[Column]) -> str:
        """What an INSERT needs to give these columns of the key."""
        return ""

    @abstractmethod
    def _literal(self, value: Any, column: Column | None) -> str: ...

    @abstractmethod
    def _holds(self, name: str, literal: str, value: Any, column: Column | None) -> str: ...


class Postgres(Dialect):
    """A quoted value takes the type of its column, so a value is bare only where that is surely right."""

    preamble, no_table, _quote = ("SET client_encoding = 'UTF8';", "BEGIN;"), "", '"'
    _unwritable = ("interval", "point", "hstore", "bit", "varbit")

    def overriding(self, key: list[Column]) -> str:
        return " OVERRIDING SYSTEM VALUE" if [each.kind for each in key] == ["integer"] else ""

    def _literal(self, value: Any, column: Column | None) -> str:
        if isinstance(value, list):
            if column and column.type == "bytea":
                raise NoStatementError(f"{column.name} is an array of bytea, whose values are not written")
            return self._string("{" + ",".join(map(_array_item, value)) + "}")
        if column and column.type == "bytea":
            return f"decode({self._string(_text(value))}, 'base64')"
        if isinstance(value, bool) and not (column and column.type != "bool"):
            return str(value).upper()
        if isinstance(value, bool) and column and column.type in ("bit", "varbit"):
            return f"B'{value:d}'"
        is_exact = column is not None and (column.kind == "integer" or column.type == "numeric")
        return _text(value) if is_exact and _NUMBER.fullmatch(_text(value)) else self._string(_text(value))

    def _holds(self, name: str, literal: str, value: Any, column: Column | None) -> str:
        if column and column.type in ("json", "xml", "citext") and not column.is_array:
            return f"{name}::text = {literal}"
        if column and column.type == "numeric" and _is_rounded(value):
            return f"{name}::float8 = {literal}"
        return f"{name} = {literal}"

    def _string(self, text: str) -> str:
        """It means the same under either `standard_conforming_strings`."""
        if "\0" in text:
            raise NoStatementError("PostgreSQL's text cannot hold a NUL character")
        text = text.replace("'", "''")
        if text.isprintable() and "\\" not in text:
            return f"'{text}'"
        escaped = (
            each if each.isprintable() else f"\\U{ord(each):08X}" for each in text.replace("\\", "\\\\")
        )
        return f"E'{''.join(escaped)}'"


class MySql(Dialect):
    preamble = ("SET NAMES utf8mb4;", "SET time_zone = '+00:00';", "START TRANSACTION;")
    no_table, _quote = " FROM DUAL", "`"
    _unwritable = ("bit", "point")

    def _literal(self, value: Any, column: Column | None) -> str:
        text = _text(value)
        if column and column.kind == "binary":
            return f"FROM_BASE64({self._string(text)})"
        if column and column.type == "timestamp":
            return self._string(text.removesuffix("Z"))
        if column and (column.kind == "text" or column.type in ("enum", "set", "json")):
            return self._string(text)  # An enum would take a number for a position.
        is_number = column is not None and column.scale is not None and bool(_NUMBER.fullmatch(text))
        return text.upper() if is_number or not isinstance(value, str) else self._string(text)

    def _holds(self, name: str, literal: str, value: Any, column: Column | None) -> str:
        if column and column.kind == "text":  # Most collations would miss a change of case or of accents.
            return f"CAST(CONVERT({name} USING utf8mb4) AS BINARY) = CAST({literal} AS BINARY)"
        if column and column.type == "json":
            return f"{name} = CAST({literal} AS JSON)"
        if column and (column.type == "float" or (column.type == "decimal" and _is_rounded(value))):
            return f"CAST({name} AS CHAR) + 0e0 = {literal}"
        return f"{name} = {literal}"

    def _string(self, text: str) -> str:
        """It means the same with and without `NO_BACKSLASH_ESCAPES`."""
        if text.isprintable() and "\\" not in text:
            return "'" + text.replace("'", "''") + "'"
        return f"_utf8mb4 X'{text.encode().hex()}'"


DIALECTS: dict[str, Dialect] = {"postgres": Postgres(), "mysql": MySql()}


def _text(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 2**53 else f"{Decimal(repr(value)):f}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _is_rounded(value: Any) -> bool:
    return isinstance(value, float) and len(_text(value).replace(".", "").lstrip("-0")) >= _EXACT_DIGITS


def _array_item(item: Any) -> str:
    if isinstance(item, list | dict):
        raise NoStatementError("an array's items must be plain values")
    return "NULL" if item is None else '"' + re.sub(r'(["\\])', r"\\\1", _text(item)) + '"'
