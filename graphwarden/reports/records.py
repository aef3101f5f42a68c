"""`check --by record`: each suspected node or edge with the rules that it breaks, the worst first."""

from collections.abc import Iterable, Sequence
from typing import TextIO

from rich.text import Text

from graphwarden.reports.json_lines import json_lines
from graphwarden.reports.table_terms import Json, TableTerms, place_text
from graphwarden.reports.terminal import Hanging, console_on, show
from graphwarden.reports.text import id_text, printable, values_text
from monitor.explanation.graph_reader import GraphReader
from monitor.explanation.model import Cell
from monitor.explanation.records import Record
from snapshots.plurals import counted

_RECORDS_SHOWN = 50


def _place(terms: TableTerms, record: Record, key: str | None, rules: Iterable[str]) -> Json:
    return terms.cell_place(Cell(record.element, key), record.examples[next(iter(rules))])


def write_record_lines(
    records: Sequence[Record], graph: GraphReader, stream: TextIO, terms: TableTerms | None
) -> None:
    for record in records:
        suspects = [
            {
                **({} if key is None else {"property": key, "value": graph.value(record.element, key)}),
                "rules": [*rules],
                **(_place(terms, record, key, rules) if terms else {}),
            }
            for key, rules in record.worst_first()
        ]
        kind = "edge" if record.element.is_edge else "node"
        line = {"id": record.element.id, "type": kind, "rules": [*record.examples], "suspects": suspects}
        place = terms.cell_place(Cell(record.element)) if terms else {}
        stream.buffer.write(json_lines([line | place]))
    stream.buffer.flush()


def write_record_table(
    records: Sequence[Record], graph: GraphReader, stream: TextIO, terms: TableTerms | None
) -> None:
    console = console_on(stream)
    for record in records[:_RECORDS_SHOWN]:
        kind = "edge" if record.element.is_edge else "node"
        count = counted(len(record.examples), "rule")
        show(console, Text.assemble((id_text(record.element.id), "bold cyan"), f"  {kind}, breaks {count}"))
        for key, rules in record.worst_first():
            [what] = (
                [f"the {kind} itself"]
                if key is None
                else values_text({key: graph.value(record.element, key)})
            )
            if terms and (place := _place(terms, record, key, rules)):
                what += f" in {place_text(place)}"
            show(console, Hanging(Text.assemble(what, (f"  {', '.join(map(printable, rules))}", "dim")), 2))
    if hidden := len(records[_RECORDS_SHOWN:]):
        show(console, Text(f"… and {counted(hidden, 'more record')}. --format jsonl lists all.", "yellow"))
    if records:
        show(console, Text(" "))
