"""The keys of a mapping that say how tables are written: their layout, and their columns' types."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from graphwarden.config.documents.entry import Entry
from graphwarden.config.documents.scalars import boolean, choice
from ingest.mapping.model import Layout, MappedTable, TableMapping
from ingest.mapping.notation import TYPES, Notation
from ingest.text.dates import COUNTS, is_format
from monitor.language.errors import one_of, quoted

_Fields = Mapping[str, Entry]


def word(entry: Entry) -> str:
    """Unlike `Entry.text`, it takes `NULL` for a word: a column or a CSV file's marker may be just that."""
    return entry.value if entry.value and isinstance(entry.value, str) else entry.text()


def _words(entry: Entry) -> tuple[str, ...]:
    return tuple(map(word, entry.one_or_more()))


def _nulls(entry: Entry) -> tuple[str, ...]:
    """`""` makes an empty string no value, for writers that put quotes around every cell."""
    items = [] if entry.value == [] else entry.one_or_more()
    return tuple("" if each.value == "" and not each.is_bare else word(each) for each in items)


def _type(entry: Entry) -> str:
    if word(entry) not in TYPES:
        raise entry.error(f"{quoted(word(entry))} is no type", f"the types are {', '.join(TYPES)}")
    return word(entry)


def _date_format(entry: Entry) -> str:
    if not is_format(text := word(entry)):
        fix = f'write a `strptime` format with a year, such as `"%d/%m/%Y"`, or one of {", ".join(COUNTS)}'
        raise entry.error(f"{quoted(text)} is no format for dates", fix)
    return text


def _mark(marks: str, entry: Entry) -> str:
    if len(text := word(entry)) != 1 or text not in marks:
        choices = one_of(f'`"{mark}"`' for mark in marks)
        raise entry.error(f"{quoted(text)} is no such mark", f"use {choices}")
    return text


def _delimiter(entry: Entry) -> str:
    text = "\t" if word(entry) in ("tab", "\\t") else word(entry)
    if len(text) != 1 or not text.isascii() or text in '"\\\r\n':
        raise entry.error(f"{quoted(text)} is no delimiter", "give one ASCII character in quotes, or `tab`")
    return text


_NOTATION: dict[str, Callable[[Entry], Any]] = {
    "nulls": _nulls,
    "trim": boolean,
    "date_format": _date_format,
    "decimal": lambda entry: _mark(".,", entry),
    "thousands": lambda entry: _mark(".,' ", entry),
    "true_values": _words,
    "false_values": _words,
    "separator": word,
}
_OF_A_COLUMN = _NOTATION | {"type": _type, "unit": word, "items": lambda entry: choice(entry, TYPES[:-1])}
_LAYOUT: dict[str, Callable[[Entry], Any]] = {
    "delimiter": _delimiter,
    "escape": boolean,
    "snapshots": boolean,
}
# The type that each key is for, which a column then need not state.
_IMPLIED = {
    "date_format": "date",
    **dict.fromkeys(("decimal", "thousands", "unit"), "number"),
    **dict.fromkeys(("true_values", "false_values"), "boolean"),
    **dict.fromkeys(("separator", "items"), "list"),
}

FORMAT_KEYS = (*_NOTATION, *_LAYOUT)  # At the top they hold for every table.
TABLE_KEYS = (*FORMAT_KEYS, "header")


def with_formats(tables: Sequence[MappedTable], entries: _Fields, top: _Fields) -> list[MappedTable]:
    """A column that declares no type takes that of the key which it refers to, or which refers to it."""
    tables = [_with_format(table, entries[table.name].members(), top) for table in tables]
    groups, by_name = TableMapping(tables).key_groups, {table.name: table for table in tables}
    inherited: dict[str, dict[str, str]] = {name: {} for name in by_name}
    for (name, column), group in groups.items():
        declared = {by_name[table].types.get(each) for table, each in group} - {None}
        if len(declared) == 1:
            inherited[name][column] = str(declared.pop())
    return [replace(table, types={**inherited[table.name], **table.types}) for table in tables]


def _with_format(table: MappedTable, fields: _Fields, top: _Fields) -> MappedTable:
    entries = fields["types"].members() if "types" in fields else {}
    columns = {name: _column(entry) for name, entry in entries.items()}
    layout = _read(top, _LAYOUT) | _read(fields, _LAYOUT | {"header": _words})
    return replace(
        table,
        types={name: each.type for name, each in columns.items() if each.type},
        notation=_notation(fields, _NOTATION).over(_notation(top, _NOTATION)),
        notations={name: replace(each, type=None) for name, each in columns.items()},
        layout=Layout(**layout),
    )


def _column(entry: Entry) -> Notation:
    if not isinstance(entry.value, dict):
        return Notation(_type(entry))
    fields = entry.fields([], _OF_A_COLUMN)
    notation = _notation(fields, _OF_A_COLUMN)
    implied = [_IMPLIED[key] for key in fields if key in _IMPLIED]
    type_ = notation.type or ("list" if "list" in implied else next(iter(implied), None))
    for key in (key for key in fields if key in _IMPLIED):
        if _IMPLIED[key] not in ("number" if each == "integer" else each for each in (type_, notation.items)):
            raise (fields[key].key or entry).error(
                f"{quoted(key)} is for the type `{_IMPLIED[key]}`, not `{type_}`"
            )
    return replace(notation, type=type_)


def _notation(fields: _Fields, readers: Mapping[str, Callable[[Entry], Any]]) -> Notation:
    notation = Notation(**_read(fields, readers))
    if notation.decimal and notation.decimal == notation.thousands:
        raise fields["thousands"].error("`decimal` and `thousands` have the same mark")
    true = {each.casefold() for each in notation.true_values or ()}
    if both := [each for each in notation.false_values or () if each.casefold() in true]:
        raise fields["false_values"].error(f"{quoted(both[0])} is among the `true_values` too")
    return notation


def _read(fields: _Fields, readers: Mapping[str, Callable[[Entry], Any]]) -> dict[str, Any]:
    return {key: read(fields[key]) for key, read in readers.items() if key in fields}
