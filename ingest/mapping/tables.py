"""The rows of one file or sheet, and the step from them to the records of a dump."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

from ingest.decoding.errors import EventError, likely_meant, quoted
from ingest.graphs.records import Dropped, DumpRecord, DumpRecords
from ingest.mapping.evidence import (
    LIKELY_NULL_WORDS,
    NULL_WORDS,
    Evidence,
    Support,
    evidence_in,
    typed_evidence,
)
from ingest.mapping.inference import Decision, advice
from ingest.mapping.model import MappedTable, Row
from ingest.mapping.notation import Notation, parser
from ingest.text.delimited import Cells, respelled
from ingest.text.errors import BadRecord, UnreadableError, shown
from ingest.text.infinities import Infinities
from ingest.text.notes import inform
from snapshots.events.event import Op

Rows = Iterator[tuple[int, Row] | BadRecord]  # Each with its line.
Decisions = Callable[[str], Decision]  # By column.

ROW_DEPTH = 2  # A row is as deep as an event's `props`.

_TYPED_SAMPLE_ROWS = 1000
_TOTAL = re.compile(r"(?:(?:grand )?totals?|sum|summe|gesamt):?", re.IGNORECASE)
_AMOUNT = re.compile(r"\W*[0-9][\W0-9]*")


@dataclass
class TextRows:
    """Rows without types, as columns."""

    file: str
    lines: Sequence[int]
    columns: dict[str, Sequence[str | None]]
    bad: Sequence[BadRecord] = ()
    delimiter: str = ","
    text_columns: Collection[str] = ()  # Those that the file marks as text.

    @classmethod
    def of(
        cls,
        file: str,
        table: MappedTable,
        names: Sequence[str],
        rows: Iterable[tuple[int, Cells] | BadRecord],
    ) -> "TextRows":
        """It keeps the columns that the mapping uses."""
        lines, cells, bad = [], [], []
        for row in rows:
            if isinstance(row, BadRecord):
                bad.append(row)
            else:
                lines.append(row[0])
                cells.append(row[1])
        if len(cells) > 1 and _is_total(
            cells, [at for at, name in enumerate(names) if name in table.identity]
        ):
            inform(f"{shown(file)}:{lines.pop()}: this row holds totals, and is passed over.")
            cells.pop()
        elif len(cells) > 1 and _is_like_a_total(cells[-1]):
            inform(f"{shown(file)}:{lines[-1]}: this row may hold totals, but is read like the others.")
        columns = zip(names, zip(*cells, strict=True) if cells else [()] * len(names), strict=False)
        return cls(file, lines, {name: texts for name, texts in columns if table.uses(name)}, bad)

    def evidence(self, table: MappedTable) -> Iterator[tuple[str, Evidence]]:
        for name, texts in self.columns.items():
            stated, may_be_null = table.notation_of(name), name not in table.key
            if stated.nulls == () or table.notations.get(name, Notation()).nulls is not None:
                may_be_null = False  # The mapping has listed all its words for null.
            found = evidence_in(texts, self.file, self.delimiter, stated, may_be_null=may_be_null)
            if name in self.text_columns and found.type == "number" and not stated.type:
                # The sheet may mean codes, or have numbers that came from a text file.
                readings = {each: min(how, Support.POSSIBLE) for each, how in found.readings.items()}
                found.readings = readings or {Notation("number"): Support.POSSIBLE}
                widths = {len(text) if text.isdecimal() else 0 for text in texts if text}
                found.has_codes, found.is_codes = True, len(widths) == 1 and min(widths) > 1
            yield name, found

    def rows(self, table: MappedTable, decisions: Decisions) -> Rows:
        yield from self.bad
        infinities = Infinities(self.file)
        causes: dict[int, str] = {}
        columns = [self._values(table, name, decisions(name), causes, infinities) for name in self.columns]
        names = list(self.columns)
        for line, values in zip(self.lines, zip(*columns, strict=True), strict=True):
            yield (
                BadRecord(line, causes[line])
                if line in causes
                else (line, dict(zip(names, values, strict=True)))
            )
        infinities.tell()

    def _values(
        self,
        table: MappedTable,
        name: str,
        decision: Decision,
        causes: dict[int, str],
        infinities: Infinities,
    ) -> Sequence[Any]:
        """Each distinct text is parsed once. `causes` gains the lines whose text does not fit."""
        texts, notation = self.columns[name], decision.notation
        if notation.type in (None, "string") and not notation.nulls and not notation.trim:
            return texts
        parse, values, errors = parser(notation), dict.fromkeys(texts), {}
        dropped = []
        for text in filter(None, values):
            try:
                if (value := parse(text)) is None:
                    dropped.append(text)
                values[text] = value
            except EventError as error:
                errors[text] = (
                    f"{quoted(name)} is {quoted(text)}; {_remedy(table, name, text, decision, error)}"
                )
        if "" in values:
            values[""] = parse("")
        if errors:
            for line, each in zip(self.lines, texts, strict=True):
                if each in errors:
                    causes.setdefault(line, errors[each])
        if dropped := [text for text in dropped if text not in (notation.nulls or ())]:
            counts = Counter(texts)
            for text in dropped:
                infinities.add_if_infinite(name, text, counts[text])
        return [*map(values.__getitem__, texts)]


def _is_like_a_total(row: Cells) -> bool:
    first, *others = [cell for cell in row if cell] or [""]
    return bool(_TOTAL.fullmatch(first.strip()) and others and all(map(_AMOUNT.fullmatch, others)))


def _is_total(rows: Sequence[Cells], key: Sequence[int]) -> bool:
    """Of the last row, if it has no key, or a word where all other rows have a number."""
    last = rows[-1]
    return _is_like_a_total(last) and any(
        not last[at]
        or (_TOTAL.fullmatch(str(last[at])) and all(str(row[at]).isdecimal() for row in rows[:-1]))
        for at in key
    )


def _remedy(table: MappedTable, name: str, text: str, decision: Decision, error: EventError) -> str:
    if text.strip() in NULL_WORDS | LIKELY_NULL_WORDS or not (decision.advice or any(map(str.isdigit, text))):
        nulls = Notation(nulls=(*(decision.notation.nulls or ()), text.strip()))
        return f"{error}. It may stand for no value. {advice(table, name, nulls)}"
    return decision.advice or str(error)


@dataclass
class TypedRows:
    """Rows of a format that has types. They can be read once: for their evidence, or as rows."""

    file: str
    source: Rows

    def evidence(self, table: MappedTable) -> Iterator[tuple[str, Evidence]]:
        rows = [row[1] for row in islice(self.source, _TYPED_SAMPLE_ROWS) if not isinstance(row, BadRecord)]
        for name in filter(table.uses, dict.fromkeys(chain.from_iterable(rows))):
            yield name, typed_evidence((row.get(name) for row in rows), self.file)

    def rows(self, table: MappedTable, as_text: Collection[str]) -> Rows:
        """`as_text` names the columns that are text in other files."""
        rows = self.source
        if as_text:
            table = replace(table, types={**table.types, **dict.fromkeys(as_text, "string")})
        if not table.has_declarations:
            yield from rows
            return
        for row in rows:
            try:
                yield row if isinstance(row, BadRecord) else (row[0], table.typed(row[1]))
            except EventError as error:
                yield BadRecord(row[0], error.cause)


def records_of(table: MappedTable, rows: Rows, shared: Mapping[str, Any]) -> DumpRecords:
    """`shared` has the columns whose one value stands outside the file."""
    delete = Op.DELETE_EDGE
    for row in rows:
        if isinstance(row, BadRecord):
            yield row
            continue
        line, columns = row
        if shared:
            columns = {**shared, **columns}
        try:
            events = table.puts(0, table.row_id(columns), columns)
        except EventError as error:
            yield BadRecord(line, error.cause)
            continue
        for event in events:
            if event.op != delete:
                yield DumpRecord(line, event)
            elif table.ends is not None:
                yield Dropped(line, "this row lacks one of its ends, so it makes no edge")


def spelled(names: Sequence[str], table: MappedTable, properties: Collection[str]) -> list[str]:
    """Columns' names in the case that the mapping has them in, or else the rules."""
    own = {column.casefold() for column in table.columns}
    return [respelled(name, table.columns if name.casefold() in own else properties, names) for name in names]


def require_columns(names: Collection[str], table: MappedTable, line: int | None, hint: str = "") -> None:
    if missing := [column for column in table.columns if column not in names]:
        cause = (
            f"the mapping of {quoted(table.name)} needs the column {quoted(missing[0])}, which is not here"
        )
        others = [name for name in names if name and name not in table.columns]
        if others and (meant := likely_meant(missing[0], others, {})):
            hint = f". Did you mean {quoted(meant)}?"
        raise UnreadableError(cause + hint, line)
