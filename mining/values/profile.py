"""The properties of one label as columns of decoded values."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mining.columns import Flags, Floats, Ints
from mining.output.rule_builder import initial
from mining.patterns.tables import GraphTables, as_numbers, is_text
from mining.values import names
from monitor.cleaning.null_words import is_null_word, is_plain_null_word
from monitor.cleaning.units import number_in
from monitor.language.literals import name_text
from snapshots.events.times import parse_time

LEAST_VALUES = 20  # Fewer show nothing of what a property is like.
_MOST_TEXTS = 20_000  # Of a property's distinct ones. Of more, only a sample is read.
_MOST_ODD = 0.1  # The share of other values that a column of numbers or times may have.
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


@dataclass(frozen=True)
class Subject:
    """The nodes or the edges with one label."""

    label: str
    is_edge: bool = False

    @property
    def variable(self) -> str:
        return initial(self.label)

    @property
    def noun(self) -> str:
        return f"{self.label} edge" if self.is_edge else self.label or "node"

    @property
    def pattern(self) -> str:
        return f"()-[{self.named(self.variable)}]->()" if self.is_edge else f"({self.named(self.variable)})"

    def named(self, variable: str) -> str:
        return f"{variable}:{name_text(self.label)}" if self.label else variable


class Column:
    """One property of a subject. Arrays have an item for each of the subject's elements."""

    def __init__(self, tables: GraphTables, subject: Subject, key: str, slots: Ints) -> None:
        self.subject, self.key, self._tables = subject, key, tables
        column = tables.column(subject.is_edge, key)
        used, self.codes, self.counts = np.unique(
            column.codes[slots], return_inverse=True, return_counts=True
        )
        self.words: Ints = column.words[used]  # Those of the distinct values, as are `counts`.
        self.present: Flags = (used != 0)[self.codes]
        self.size, self.distinct = int(self.present.sum()), int(np.count_nonzero(used))

    @property
    def read(self) -> str:
        return self.read_of(self.subject.variable)

    def read_of(self, variable: str) -> str:
        return f"{variable}.{name_text(self.key)}"

    @property
    def is_nearly_complete(self) -> bool:
        return self.size >= (1 - _MOST_ODD) * len(self.codes)

    @cached_property
    def text_count(self) -> int:
        return int(self.counts[is_text(self.words)].sum())

    @cached_property
    def number_count(self) -> int:
        return int(self.counts[~np.isnan(as_numbers(self.words))].sum())

    @cached_property
    def texts(self) -> dict[str, int]:
        """With their counts, the commonest first. Of very many, a sample."""
        places = np.flatnonzero(is_text(self.words))
        places = places[:: -(-len(places) // _MOST_TEXTS) or 1].tolist()
        found = ((self._tables.value(self.words[place]), int(self.counts[place])) for place in places)
        return dict(sorted(found, key=lambda pair: (-pair[1], pair[0])))

    @cached_property
    def null_words(self) -> dict[str, int]:
        """A word that can be a value is one if it looks like the others, or is one of a few words."""
        found = {text: count for text, count in self.texts.items() if len(text) < 20 and is_null_word(text)}
        others = {text: count for text, count in self.texts.items() if text not in found} if found else {}
        looks = Counter[tuple[bool, bool, int]]()
        for text, count in others.items():
            looks[_look(text)] += count
        is_category = self.distinct <= 30 and 2 * self.text_count > self.size
        is_category &= any(not text[:1].isdigit() for text in list(others)[:1])

        def is_value(text: str, count: int) -> bool:
            return 2 * looks[_look(text)] > self.size or (is_category and 100 * count > self.size)

        return {t: count for t, count in found.items() if is_plain_null_word(t) or not is_value(t, count)}

    @cached_property
    def real_texts(self) -> dict[str, int]:
        return {text: count for text, count in self.texts.items() if text not in self.null_words}

    @cached_property
    def numbers(self) -> Floats | None:
        """NaN where there is none. None unless nearly all values are numbers, or their texts."""
        if self.number_count >= (1 - _MOST_ODD) * self.size:
            return as_numbers(self.words)[self.codes]
        return None if self.is_code else self._converted(number_in)

    @property
    def number_read(self) -> str:
        return self.number_read_of(self.subject.variable)

    def number_read_of(self, variable: str) -> str:
        read = self.read_of(variable)
        return read if self.number_count > self.text_count else f"toFloat({read})"

    @cached_property
    def is_code(self) -> bool:
        """Whether its digits name something, and measure nothing."""
        padded = sum(count for text, count in self.texts.items() if text[:1] == "0" and text[1:2].isdigit())
        return names.says(self.key, names.CODE) or 50 * padded > self.size

    @cached_property
    def times(self) -> Floats | None:
        """Of ISO texts, or of numbers that count seconds or less since 1970."""
        if self.text_count > self.number_count:
            return self._converted(time_in)
        if self.numbers is None or self.is_code:
            return None
        middle = abs(float(np.nanmedian(self.numbers)))
        is_time = 1e12 < middle < 4e12 or (middle > 1e8 and names.says(self.key, names.TIME))
        return self.numbers if is_time else None

    def time_read_of(self, variable: str) -> str:
        read = self.read_of(variable)
        return f"datetime({read})" if self.text_count > self.number_count else read

    @property
    def is_measure(self) -> bool:
        return self.numbers is not None and self.times is None and not self.is_code

    def value(self, code: int) -> Any:
        return self._tables.value(self.words[code])

    def _converted(self, convert: Any) -> Floats | None:
        tried = list(self.real_texts.items())
        tried = tried[:: len(tried) // 200 + 1]
        fitting = sum(count for text, count in tried if convert(text) is not None)
        if not fitting or 2 * fitting < sum(count for _, count in tried):
            return None
        values = np.full(len(self.words), np.nan)
        for place in np.flatnonzero(is_text(self.words)).tolist():
            if (found := convert(self.value(place))) is not None:
                values[place] = found
        real = self.size - sum(self.null_words.values())
        return values[self.codes] if self.counts[~np.isnan(values)].sum() >= (1 - _MOST_ODD) * real else None


class Profile:
    def __init__(self, tables: GraphTables, subject: Subject) -> None:
        self.subject, self._tables = subject, tables
        self.slots = tables.slots(subject.is_edge, subject.label)
        keys = tables.keys(subject.is_edge, subject.label)
        self.columns = [Column(tables, subject, key, self.slots) for key in keys]

    def rows_of(self, slots: Ints) -> Ints:
        """Where these elements stand in its columns."""
        return np.searchsorted(self.slots, slots)

    @cached_property
    def distinct_columns(self) -> list[Column]:
        """Of columns that nearly always agree, the one whose name says most."""
        kept: list[Column] = []
        for column in sorted(self.columns, key=lambda each: names.says(each.key, names.BOOKKEEPING)):
            if column.size >= LEAST_VALUES and not any(_are_copies(column, other) for other in kept):
                kept.append(column)
        return kept


def subjects(tables: GraphTables) -> Iterator[Subject]:
    yield from map(Subject, tables.nodes)
    yield from (Subject(label, True) for label in sorted(tables.edges))


def time_in(text: str) -> int | None:
    if not _ISO_DATE.match(text):
        return None
    try:
        return parse_time(text)
    except ValueError:
        return None


def _look(text: str) -> tuple[bool, bool, int]:
    return text.isalpha(), text.isupper(), len(text)


def _are_copies(one: Column, other: Column) -> bool:
    some = slice(None, None, len(one.codes) // 2000 + 1)
    return bool(np.mean(one.words[one.codes[some]] == other.words[other.codes[some]]) > 0.99)
