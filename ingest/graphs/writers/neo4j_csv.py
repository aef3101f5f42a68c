"""A pair of CSV files for `neo4j-admin database import`, in which no cell is a formula."""

import logging
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ingest.decoding.errors import quoted
from ingest.graphs.writers.spool import Elements, json_text, scalar_type, spooled
from snapshots.errors import GraphwardenError
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event

log = logging.getLogger(__name__)

_JSON, _INEXACT = "json", "long beyond a double"
# Where the comma is the decimal mark, a spreadsheet starts a new cell at each semicolon.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@])(?!-[0-9.]+(;|\Z))""")
_NEEDS_QUOTES = re.compile(r'[",\n\r]|^\s|\s\Z|^\Z')


def write_neo4j_csv(batches: Iterable[EventBatch], folder: Path) -> None:
    """Write `nodes.csv` and `relationships.csv`. Neo4j gives relationships ids of its own."""
    nodes_path, edges_path = folder / "nodes.csv", folder / "relationships.csv"
    for path in (nodes_path, edges_path):
        if path.exists():
            raise GraphwardenError(f"{path} exists already. Remove it, or name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    cells = _Cells()
    try:
        with spooled(batches, _type_of) as spool:
            nodes = (([node.id, _joined_labels(node)], node) for node in spool.nodes)
            _write(nodes_path, [":ID", ":LABEL"], _columns(spool.nodes), nodes, cells)
            edges = (([edge.source, edge.target, edge.label], edge) for edge in spool.live_edges())
            _write(edges_path, [":START_ID", ":END_ID", ":TYPE"], _columns(spool.edges), edges, cells)
    except BaseException:  # Half a graph must not pass for a whole one.
        nodes_path.unlink(missing_ok=True)
        edges_path.unlink(missing_ok=True)
        raise
    if cells.defused:
        log.warning("Texts that a spreadsheet would take for formulas got an apostrophe: %d.", cells.defused)


class _Cells:
    def __init__(self) -> None:
        self.defused = 0

    def text(self, text: str | None) -> str:
        if text is None:
            return ""
        safe = _FORMULA.sub(r"\1'", text)
        self.defused += safe != text
        return '"' + safe.replace('"', '""') + '"' if _NEEDS_QUOTES.search(safe) else safe

    def value(self, value: Any, type_: str) -> str:
        if value is None or isinstance(value, str):
            return self.text(value)
        if type_ == "string":
            return self.text(json_text(value))
        if type_ == "string[]":
            return self.text(";".join(value))
        return ";".join(map(json_text, value if isinstance(value, list) else [value]))


def _write(
    path: Path,
    roles: list[str],
    columns: dict[str, str],
    elements: Iterable[tuple[Iterable[str | None], Event]],
    cells: _Cells,
) -> None:
    with path.open("x", encoding="utf-8", newline="") as out:
        out.write(",".join(roles + [cells.text(f"{name}:{type_}") for name, type_ in columns.items()]) + "\n")
        for own, element in elements:
            values = (cells.value(element.props.get(name), type_) for name, type_ in columns.items())
            out.write(",".join([*map(cells.text, own), *values]) + "\n")


def _joined_labels(node: Event) -> str | None:
    for label in node.labels or ():
        if ";" in label:
            raise GraphwardenError(f'Neo4j CSV joins labels with ";", so it cannot hold {quoted(label)}.')
    return ";".join(node.labels or ()) or None


def _type_of(value: Any) -> str:
    if not isinstance(value, list):
        own = scalar_type(value) or _JSON
        return _INEXACT if own == "long" and float(value) != value else own
    if any(isinstance(item, str) and (";" in item or not item.strip()) for item in value):
        return _JSON
    type_ = _common({_JSON if isinstance(item, list) else _type_of(item) for item in value})
    return _JSON if type_ is None else f"{type_}[]"


def _common(types: set[str]) -> str | None:
    """The type that holds all of these exactly."""
    if types == {"long", "double"}:
        return "double"
    plain = {"long" if each == _INEXACT else each for each in types}
    return plain.pop() if len(plain) == 1 and _JSON not in plain else None


def _columns(elements: Elements) -> dict[str, str]:
    columns = {}
    for name, types in sorted(elements.types.items()):
        if (type_ := _common(types)) is None:
            log.warning("No Neo4j type holds all values of %s, so they are written as text.", quoted(name))
        columns[name] = type_ or "string"
    return columns
