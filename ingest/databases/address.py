"""A database's URL. Every command asks whether an input is one, so this imports little.

No message quotes the URL as it was given, since a password may be anywhere in one that is malformed.
"""

import os
import re
from dataclasses import dataclass, field
from typing import Literal
from urllib.parse import quote, unquote, urlencode

from snapshots.errors import GraphwardenError

Dialect = Literal["postgres", "mysql"]

_SCHEME = re.compile(r"(?:jdbc:)?([a-z][a-z0-9]+)(?:\+\w+)?://", re.IGNORECASE)
_PLACE = re.compile(r"(\[[\w:.%]+\]|[\w.%-]*)(?::([0-9]{1,5}))?(?:/([^?@]*))?(?:\?((?:[\w.-]+=[^&]*+&?)*))?")
_DIALECTS: dict[str, Dialect] = {
    "postgres": "postgres",
    "postgresql": "postgres",
    "mysql": "mysql",
    "mariadb": "mysql",
}
_FORM = "postgresql://USER@HOST:PORT/DATABASE, or the same with mysql:// or mariadb://"


class DatabaseError(GraphwardenError):
    """A database cannot be reached or read."""


@dataclass(frozen=True)
class Address:
    dialect: Dialect
    host: str
    port: int
    database: str
    user: str
    password: str | None = field(repr=False)
    options: dict[str, str] = field(repr=False)

    @property
    def password_variable(self) -> str:
        """The one that the database's own client reads."""
        return _password_variable(self.dialect)

    @property
    def url(self) -> str:
        """With its options, and without a password."""
        options = urlencode(
            {name: each for name, each in self.options.items() if "password" not in name}, safe="/"
        )
        return f"{self}{'?' * bool(options)}{options}"

    def __str__(self) -> str:
        scheme = "postgresql" if self.dialect == "postgres" else "mysql"
        host = f"[{self.host}]" if ":" in self.host else quote(self.host, safe="")
        return (
            f"{scheme}://{quote(self.user)}{'@' * bool(self.user)}{host}:{self.port}/{quote(self.database)}"
        )


def is_url(name: str) -> bool:
    return bool(_SCHEME.match(name)) and not os.path.exists(name)


def parse_address(url: str) -> Address:
    scheme = _SCHEME.match(url := url.strip())
    if scheme is None or (dialect := _DIALECTS.get(scheme[1].lower())) is None:
        named = f"{scheme[1]}:// is not read" if scheme else "this is no URL"
        raise DatabaseError(f"{named}: a database's address is {_FORM}")
    rest, login = url[scheme.end() :], ""
    # A password is often pasted without escapes, so the login ends at the first @ that a host follows.
    place = _PLACE.fullmatch(rest)
    ends = [at for at, character in enumerate(rest) if character == "@"]
    for at in () if place else ends:
        if place := _PLACE.fullmatch(rest, at + 1):
            login = rest[:at]
            break
    if place is None or int(place[2] or 0) > 65535:
        raise DatabaseError(f"the database's address is malformed: write it as {_FORM}")
    pairs = (each.partition("=") for each in (place[4] or "").split("&") if each)
    options = {unquote(name): unquote(value) for name, _, value in pairs}
    user, has_password, password = map(unquote, login.partition(":"))
    defaults = os.environ if dialect == "postgres" else {}
    host = options.pop("host", "") or unquote(place[1]).strip("[]") or defaults.get("PGHOST", "localhost")
    port = place[2] or defaults.get("PGPORT", "")
    given = options.pop("password", password if has_password else None)
    return Address(
        dialect,
        host,
        int(port) if port.isdecimal() else 5432 if dialect == "postgres" else 3306,
        unquote(place[3] or "") or defaults.get("PGDATABASE", ""),
        options.pop("user", user) or defaults.get("PGUSER", ""),
        os.environ.get(_password_variable(dialect)) if given is None else given,
        options,
    )


def _password_variable(dialect: Dialect) -> str:
    return "PGPASSWORD" if dialect == "postgres" else "MYSQL_PWD"
