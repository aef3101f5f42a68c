"""One type for each column, from the evidence of all its files and of the columns that hold the same key.

What the evidence leaves open stays text, and a note gives the line of the mapping that settles it.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from ingest.decoding.errors import quoted
from ingest.mapping.evidence import MOST_ODD_VALUES, NULL_WORDS, Evidence, Padding, Support
from ingest.mapping.model import Column, MappedTable, TableMapping
from ingest.mapping.notation import Notation, yaml_name
from ingest.text.errors import shown
from ingest.text.notes import inform, warn

_TEXT = Notation("string")
_HAS_A_VALUE = re.compile(r"[^\D0]")  # "about 5" is no word for null, but 0000-00-00 is.
_ALWAYS_NULL = "\\N"


@dataclass(frozen=True)
class Decision:
    notation: Notation
    advice: str = ""  # For a value that does not fit it.

    @classmethod
    def as_written(cls, _column: str) -> "Decision":
        return cls(Notation())


def advice(table: MappedTable, column: str, *options: Notation) -> str:
    """Each line keeps what the mapping says of the column already."""
    own = table.notations.get(column, Notation())
    own = replace(own, type=table.types.get(column))
    lines = [f"`types: {{{yaml_name(column)}: {option.over(own).as_yaml()}}}`" for option in options]
    return f"In the mapping, give the table {quoted(table.name)} {' or '.join(lines)}"


class TypeInference:
    """Call `add` for each column of each file, then `decide`, and then look up each `decision`."""

    def __init__(
        self, mapping: TableMapping, properties: Collection[str], read_as_text: Collection[str]
    ) -> None:
        """`properties` are those that the rules read: a doubt of another only informs.

        Those in `read_as_text` get no type that would rewrite their text, since the rules expect that text.
        """
        self._mapping, self._properties, self._read_as_text = mapping, properties, read_as_text
        self._tables = {table.name: table for table in mapping.tables}
        self._evidence: dict[Column, dict[Hashable, Evidence]] = defaultdict(dict)
        self._decisions: dict[tuple[Column, Hashable], Decision] = {}
        # By table: how its columns that leave no doubt are written, which settles those that do.
        self._proven: dict[str, set[Notation]] = defaultdict(set)
        self._proven_nulls: dict[str, set[str]] = defaultdict(set)

    def add(self, table: MappedTable, column: str, source: Hashable, evidence: Evidence) -> None:
        self._evidence[table.name, column][source] = evidence

    def decision(self, table: MappedTable, source: Hashable, column: str) -> Decision:
        return self._decisions.get(((table.name, column), source)) or Decision(table.notation_of(column))

    def decide(self) -> None:
        types = {column: self._common_type(column) for column in self._evidence}
        for column, type_ in types.items():
            for each in self._evidence[column].values() if type_ else ():
                self._proven[column[0]] |= {one for one, how in each.readings.items() if how is Support.SURE}
                self._proven_nulls[column[0]] |= each.null_words if each.count else set()
        for column, type_ in types.items():
            self._decide(column, type_)

    def _peers(self, column: Column) -> list[Evidence]:
        group = self._mapping.key_groups.get(column, [column])
        return [each for peer in group for each in self._evidence.get(peer, {}).values() if each.count]

    def _common_type(self, column: Column) -> str | None:
        if declared := self._tables[column[0]].types.get(column[1]):
            return {"integer": "number", "string": None}.get(declared, declared)
        peers = self._peers(column)
        if len(types := {each.type for each in peers}) != 1 or any(each.odd for each in peers):
            return None
        if column in self._mapping.key_groups and not all(each.keeps_keys for each in peers):
            return None
        is_rewritten = any(
            each.null_words - {"NaN", "nan"}
            or any(one.type != "number" or one.thousands for one in _in_use(each))
            for each in peers
        )
        return None if is_rewritten and self._is_read_as_text(column) else types.pop()

    def _is_read_as_text(self, column: Column) -> bool:
        return any(each in self._read_as_text for each in self._tables[column[0]].properties_in(column[1]))

    def _decide(self, column: Column, type_: str | None) -> None:
        table, files = self._tables[column[0]], self._evidence[column]
        stated = table.notation_of(column[1])
        untyped = {source: each for source, each in files.items() if not each.is_typed}
        readings, options = self._readings(column, type_, stated)
        remedy = ""
        if options and stated.type:
            remedy = f"it can be read in more than one way. {advice(table, column[1], *options)}"
        elif options:
            example = next(each for each in files.values() if each.readings)
            cause = f"{quoted(example.example)} {_why_in_doubt(options)}"
            if not any(each.is_codes for each in files.values()):
                self._doubt(column, example, f"is read as text, since {cause}", *options, _TEXT)
            type_ = None
        elif type_ is None and not stated.type and not self._is_read_as_text(column):
            self._explain_text(column)
        nulls = self._nulls(column, type_, stated, [*untyped.values()])
        keeps_spaces = type_ is None or (type_ == "date" and not stated.type and not readings)
        trim = self._trim(column, stated, [*untyped.values()]) if keeps_spaces else None
        for source in untyped:
            reading = readings.get(source, Notation())
            chosen = stated.type or (type_ if type_ != "date" or reading.type else None)
            if remedy and chosen == "number":
                chosen = "integer"
            notation = replace(reading, type=chosen, nulls=nulls, trim=trim).over(stated)
            if type_ == "date" and not chosen:  # ISO 8601 needs no parser, but "" is no date.
                notation = replace(notation, nulls=("", *(notation.nulls or ())))
            self._decisions[column, source] = Decision(notation, remedy)
        types = {each.type for each in self._peers(column) if each.is_typed}
        if type_ is None and not stated.type and "any" not in types and types & {"number", "boolean"}:
            for source in files.keys() - untyped.keys():
                self._decisions[column, source] = Decision(_TEXT.over(table.typed_notation(column[1])))

    def _readings(
        self, column: Column, type_: str | None, stated: Notation
    ) -> tuple[dict[Hashable, Notation], list[Notation]]:
        """The notation of each file that needs one, or else those between which the user must choose."""
        files = {
            source: each
            for source, each in self._evidence[column].items()
            if each.readings and each.type == type_
        }
        if column in self._mapping.key_groups and not stated.type:  # It has integers, or 7.0 for them.
            return {source: _in_use(each)[0] for source, each in files.items() if _in_use(each)}, []
        if not files:
            return {}, []
        first, *others = files.values()
        common = [one for one in first.readings if all(one in each.readings for each in others)]
        support = {one: max(each.readings[one] for each in files.values()) for one in common}
        possible = [one for one in common if support[one] > Support.IDLE]
        certain = [one for one in common if support[one] is Support.SURE]
        # Another column can show how numbers are written, but not that 007 is one.
        has_codes = any(each.has_codes for each in files.values())
        as_elsewhere = [one for one in possible if one in self._proven[column[0]] and not has_codes]
        # A declared type settles what is merely unusual, but it drops no unit and picks no century.
        is_safe = all(one.unit == stated.unit and "%y" not in str(one.date_format) for one in possible)
        for chosen in (certain, as_elsewhere, possible if stated.type and is_safe else []):
            if len(chosen) == 1:
                self._tell_of_reading(column, first, chosen[0], stated)
                return dict.fromkeys(files, chosen[0]), []
        sure = {
            source: one
            for source, each in files.items()
            for one, how in each.readings.items()
            if how is Support.SURE
        }
        if sure.keys() == files.keys():
            for source, one in sure.items():
                self._tell_of_reading(column, files[source], one, stated)
            return sure, []
        doubted = next(each for source, each in files.items() if source not in sure)
        return {}, [replace(one, type=stated.type or one.type) for one in possible or _in_use(doubted)]

    def _tell_of_reading(self, column: Column, found: Evidence, reading: Notation, stated: Notation) -> None:
        if (
            stated.type
            or stated.decimal
            or stated.thousands
            or (stated.date_format and reading.date_format == stated.date_format)
            or (reading.type == "number" and not reading.thousands)
        ):
            return
        how = {
            "boolean": "booleans",
            "date": f"dates in the format {reading.date_format}",
            "number": f"numbers with {quoted(str(reading.thousands))} between thousands",
        }[str(reading.type)]
        inform(f"{_subject(column, found)} is read as {how}, such as {quoted(found.example)}.")

    def _explain_text(self, column: Column) -> None:
        """For a column in which at least half of the values have another type."""
        files = [each for each in self._evidence[column].values() if each.count]
        is_key = column in self._mapping.key_groups
        if any(each.type == "any" for each in files):
            return
        for type_ in ("date",) if is_key else ("number", "boolean", "date"):
            alike = [each for each in files if each.type == type_]
            is_most = 2 * sum(each.count - each.odd_count for each in alike) >= sum(
                each.count for each in files
            )
            if not alike or any(each.has_codes for each in alike):
                continue
            if not is_most and not any(each.is_typed for each in alike):
                continue
            readings = next((_in_use(each) for each in alike if each.readings), [])
            misfits = [each for each in files if each.odd or each.type != type_]
            if is_key and readings and not misfits:
                cause = (
                    f"is read as text, since it is a key, though {quoted(alike[0].example)} is like a date"
                )
                self._doubt(column, alike[0], cause, *readings, _TEXT)
            elif misfits and not is_key:
                self._explain_misfits(column, type_, misfits, readings or [Notation(type_)])
            return

    def _explain_misfits(
        self, column: Column, type_: str, misfits: list[Evidence], readings: list[Notation]
    ) -> None:
        texts = (each.odd if each.type == type_ else [each.example, *each.odd] for each in misfits)
        odd = [*dict.fromkeys(chain.from_iterable(texts))]
        is_text = not any(each.is_typed for each in misfits)
        if is_text and len(odd) <= MOST_ODD_VALUES and not any(map(_HAS_A_VALUE.search, odd)):
            stated = self._tables[column[0]].notation_of(column[1]).nulls or ()
            seen = sorted({word for each in self._evidence[column].values() for word in each.null_words})
            readings = [replace(one, nulls=(*stated, *seen, *odd)) for one in readings]
        cause = f"is read as text, since {quoted(odd[0])} is no {type_}, unlike many of its values"
        self._doubt(column, misfits[0], cause, *readings, _TEXT)

    def _nulls(
        self, column: Column, type_: str | None, stated: Notation, files: Sequence[Evidence]
    ) -> tuple[str, ...] | None:
        """A word for null is one where all other values have a type. Among text it may be text."""
        words = {word for each in files for word in each.null_words}
        if not words:
            return None
        proven = self._proven_nulls[column[0]]
        doubted: set[str] = set()
        if type_ is not None:
            taken = words
        elif stated.type:
            taken = words & {_ALWAYS_NULL}
        else:
            taken = words & (
                {_ALWAYS_NULL} | (set() if self._is_read_as_text(column) else proven & NULL_WORDS)
            )
            doubted = words & (NULL_WORDS | proven) - taken
        if taken:
            found = next(each for each in files if each.null_words & taken)
            inform(f"{_subject(column, found)} has {_listed(taken)}, which is read as no value.")
        if doubted:
            found = next(each for each in files if each.null_words & doubted)
            nulls = Notation(nulls=(*(stated.nulls or ()), *sorted(taken | doubted)))
            self._doubt(column, found, f"has {_listed(doubted)}, which is read as text", nulls, _TEXT)
        return (*(stated.nulls or ()), *sorted(taken)) if taken else None

    def _trim(self, column: Column, stated: Notation, files: Sequence[Evidence]) -> bool | None:
        found = max(files, key=lambda each: each.padding, default=None)
        if stated.trim is not None or found is None or found.padding is Padding.NONE:
            return None
        if found.padding is Padding.REGULAR:
            example = quoted(found.padded_example)
            inform(f"{_subject(column, found)} is padded, as in {example}; the spaces are dropped.")
            return True
        cause = f"has spaces around values such as {quoted(found.padded_example)}, which are kept"
        self._doubt(column, found, cause, Notation(trim=True), Notation(trim=False))
        return None

    def _doubt(self, column: Column, found: Evidence, what: str, *options: Notation) -> None:
        table, name = self._tables[column[0]], column[1]
        matters = not self._properties or column in self._mapping.key_groups
        matters = matters or any(each in self._properties for each in table.properties_in(name))
        (warn if matters else inform)(f"{_subject(column, found)} {what}. {advice(table, name, *options)}.")


def _subject(column: Column, found: Evidence) -> str:
    return f"{shown(found.file)}: the column {quoted(column[1])}"


def _listed(words: Collection[str]) -> str:
    return " and ".join(map(quoted, sorted(words)))


def _in_use(found: Evidence) -> list[Notation]:
    return [one for one, support in found.readings.items() if support > Support.IDLE]


def _why_in_doubt(options: Sequence[Notation]) -> str:
    if options[0].type == "date":
        return "may have its day or its month first" if len(options) > 1 else "may be a date of any century"
    if len(options) > 1 and options[0].thousands != options[1].thousands:
        return "may have a mark for decimals or for thousands"
    return f"is not plainly a {options[0].type}"
