"""A catalog for a folder of CSV or Parquet files. They declare nothing, so every key is a guess."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, combinations, islice
from pathlib import Path

from graphwarden.scaffold.names import singular, words
from ingest.databases.catalog import Column, Constraint, Names, Table
from ingest.files.formats import FileFormat
from ingest.files.inputs import Input
from ingest.graphs.dump_series import DATE_IN_NAME
from ingest.text.delimited import find_header, rows
from ingest.text.errors import BadRecord, InputError, UnreadableError, reading
from ingest.text.utf8 import peek

_MOST_ROWS = 200_000
_NEARLY = 0.95  # A column named `id` is the key in spite of a few repeats, which are errors in the data.
_SUFFIX = re.compile(r"\.(csv|tsv|(snappy\.|zstd\.|gz\.)?parquet)(\.gz|\.zstd?)?$", re.IGNORECASE)
_NULLS = frozenset(("", "NULL", "null", "\\N"))
_KEY_WORDS = ("id", "key", "code", "no", "nr", "number", "sku", "uuid", "line", "position")

_Values = list[str | None]


class Folder:
    def __init__(self, path: Path) -> None:
        self.tables: list[Table] = []
        self.files: dict[str, list[Path]] = {}  # By table.
        self.guesses: dict[str, str] = {}  # By table, why its key was chosen.
        self._values: dict[str, dict[str, _Values]] = {}
        for entry in sorted(each for each in path.iterdir() if not each.name.startswith((".", "_"))):
            parts = sorted(entry.rglob("[!._]*")) if entry.is_dir() else [entry]
            if files := [each for each in parts if each.is_file() and _SUFFIX.search(each.name)]:
                # Of a dated series, the last dump stands for all.
                self.files[DATE_IN_NAME.sub("", _SUFFIX.sub("", entry.name)).strip("-_. ")] = files
        if not self.files:
            raise InputError(str(path), None, "the folder holds no CSV or Parquet file")
        for name, files in self.files.items():
            try:
                self.tables.append(self._table(name, files))
            except InputError as error:
                self.tables.append(Table("", name, unstreamed=error.cause))

    def found_share(self, table: Table, constraint: Constraint, target: Table) -> float | None:
        own = [key for key in self._keys(table.name, constraint.columns) if None not in key]
        theirs = self._keys(target.name, constraint.target_columns)
        share = sum(map(set(theirs).__contains__, own)) / len(own) if own else None
        return None if len(theirs) == _MOST_ROWS and (share or 0) < _NEARLY else share

    def _keys(self, table: str, columns: Names) -> list[tuple[str | None, ...]]:
        return list(zip(*(self._values[table][name] for name in columns), strict=True))

    def _table(self, name: str, files: list[Path]) -> Table:
        sample = list(islice(chain.from_iterable(map(_rows, files)), _MOST_ROWS))
        if not sample:
            return Table("", name, unstreamed="it has no rows")
        values = self._values[name] = {each: [row.get(each) for row in sample] for each in sample[0] if each}
        table = Table("", name, {each: Column(each, "text", "text") for each in values})
        for key, least in _candidate_keys(name, values):
            keys = self._keys(name, key)
            if (distinct := len({each for each in keys if None not in each})) >= least * len(keys):
                table.primary_key = key
                table.columns |= {each: replace(table.columns[each], is_nullable=False) for each in key}
                but = f" but {len(keys) - distinct}" if distinct < len(keys) else ""
                self.guesses[name] = f"it tells apart all{but} of the {len(keys):,} rows that were read"
                break
        return table


def _candidate_keys(table: str, values: dict[str, _Values]) -> Iterator[tuple[Names, float]]:
    """The likeliest first, each with the share of rows that it must tell apart."""
    names, row = list(values), singular(table)
    own = [each for each in names if words(each) in (["id"], [*row, "id"], [*words(table), "id"])]
    like_keys = [each for each in names if words(each)[-1:] and words(each)[-1] in _KEY_WORDS][:6]
    # A foreign key may well have no repeats in a small file.
    foreign = [each for each in like_keys if words(each)[-1] == "id"]
    yield from (((each,), _NEARLY) for each in own)
    yield from (((each,), 1) for each in like_keys if each not in foreign and each == names[0])
    yield from ((key, 1) for key in combinations(like_keys, 2) if key == tuple(names[:2]))
    yield from ((key, 1) for size in (1, 2, 3) for key in combinations(like_keys, size))
    yield from ((tuple(names[:size]), 1) for size in (1, 2) if len(names) >= size)


def _rows(path: Path) -> Iterator[dict[str, str | None]]:
    with reading(str(path)):
        format_, chunks = Input(path, path.stat().st_size).open()
        if format_ is FileFormat.PARQUET:
            yield from _parquet_rows(path)
            return
        head, chunks = peek(chunks)
        header = find_header(head, lambda names: sum(map(bool, names)) > 1) or find_header(head, any)
        if header is None:
            raise UnreadableError("it has no header")
        for row in rows(chunks, header, str(path)):
            if not isinstance(row, BadRecord):
                yield dict(zip(header.names, map(_text, row[1]), strict=True))


def _parquet_rows(path: Path) -> Iterator[dict[str, str | None]]:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise UnreadableError("reading Parquet needs pyarrow: pip install 'graphwarden[parquet]'") from None
    try:
        for batch in pyarrow.parquet.ParquetFile(path).iter_batches():
            yield from ({name: _text(value) for name, value in row.items()} for row in batch.to_pylist())
    except (pyarrow.ArrowException, ValueError, OverflowError):
        raise UnreadableError("its Parquet data cannot be read") from None


def _text(value: object) -> str | None:
    """pandas writes the integers of a column with nulls as `7.0`."""
    text = "" if value is None else str(value).strip()
    return None if text in _NULLS else text[:-2] if text.endswith(".0") and text[:-2].isdecimal() else text
