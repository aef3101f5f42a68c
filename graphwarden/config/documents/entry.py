"""One value of a document."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType

from monitor.language.errors import message_at, one_of, position, printable, quoted
from monitor.language.source import Source
from monitor.language.suggestions import nearest
from snapshots.errors import GraphwardenError

_NULLS = ("", "~", "null", "Null", "NULL")
_NO_HINTS: Mapping[str, str] = MappingProxyType({})


class DocumentError(GraphwardenError):
    """A config, mapping, waiver or test file that cannot be used, or a setting from elsewhere."""


@dataclass(frozen=True)
class File:
    source: Source
    is_quotable: bool  # Whether a message may show a line of it. Someone may put a secret in a config.

    def error(self, start: int, end: int, cause: str, fix: str | None) -> DocumentError:
        place = self.source.place(start, end)
        if self.is_quotable:
            return DocumentError(message_at(place, cause, fix))
        return DocumentError(message_at(None, f"{position(place)}: {cause}", fix))


@dataclass(slots=True, eq=False)
class Entry:
    """A scalar stays text until it is read, so that `off` is no boolean and the id `007` no number."""

    value: "str | list[Entry] | dict[str, Entry]"
    origin: File | str  # A file, or the name of a flag or of an environment variable.
    start: int = 0
    end: int = 0
    is_bare: bool = False  # A scalar without quotes.
    key: "Entry | None" = None  # The key under which it stands.

    @property
    def is_null(self) -> bool:
        return self.is_bare and self.value in _NULLS

    @property
    def where(self) -> str:
        if isinstance(self.origin, str):
            return self.origin
        return printable(position(self.origin.source.place(self.start, self.end)))

    def error(self, cause: str, fix: str | None = None) -> DocumentError:
        if isinstance(self.origin, str):
            return DocumentError(message_at(None, f"{self.origin}: {cause}", fix))
        return self.origin.error(self.start, self.end, cause, fix)

    def text(self) -> str:
        if not isinstance(self.value, str) or self.is_null or not self.value.strip():
            raise self._is_not("one value")
        return self.value

    def path(self) -> Path:
        """A file's paths start at its own folder, so that it means the same from anywhere."""
        if "\0" in (text := self.text()):
            raise self.error("a path cannot hold a NUL character")
        return Path(text) if isinstance(self.origin, str) else Path(self.origin.source.file).parent / text

    def items(self) -> "list[Entry]":
        if self.is_null:
            return []
        if not isinstance(self.value, list):
            raise self._is_not("a list", "start each item with `- `")
        return self.value

    def one_or_more(self) -> "list[Entry]":
        """The items of a list that has some. One value stands for a list of itself."""
        if self.value == []:
            raise self._is_not("at least one value")
        return self.value if isinstance(self.value, list) else [self]

    def members(self) -> "dict[str, Entry]":
        if self.is_null:
            return {}
        if not isinstance(self.value, dict):
            raise self._is_not("keys with values", "write `key: value`, with a space after the colon")
        return self.value

    def fields(
        self, required: Collection[str], optional: Collection[str] = (), hints: Mapping[str, str] = _NO_HINTS
    ) -> "dict[str, Entry]":
        """Its members, which must be these. `hints` has a fix for keys that people try."""
        members, known = self.members(), [*dict.fromkeys([*required, *optional])]
        for name, member in members.items():
            if name not in known:
                raise (member.key or member).error(
                    f"unknown key {quoted_key(name)}", _fix(name, known, hints)
                )
        if missing := [quoted(name) for name in required if name not in members]:
            raise self.error(f"{' and '.join(missing)} {'is' if len(missing) == 1 else 'are'} missing here")
        return members

    def _is_not(self, expected: str, fix: str | None = None) -> DocumentError:
        subject = f"{quoted(str(self.key.value))} takes" if self.key else "expected"
        if not self.value or self.is_null or str(self.value).isspace():
            return (self.key or self).error(f"{subject} {expected}, but it is empty")
        found = {str: "one value", list: "a list", dict: "keys with values"}[type(self.value)]
        return self.error(f"{subject} {expected}, not {found}", fix)


def quoted_key(name: str) -> str:
    """Where a space after the colon was forgotten, a key holds its value, and that may be a secret."""
    return quoted(re.sub(r"(?s)([:=\s]).+", r"\1...", name))


def _fix(name: str, known: list[str], hints: Mapping[str, str]) -> str:
    meant = nearest(name, [*known, *hints])
    if meant is None:
        return f"use {one_of(map(quoted, known))}" if known else "remove it"
    return f"did you mean `{meant}`?" if meant in known else hints[meant]
