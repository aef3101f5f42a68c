"""Reading files into forms that are easy to compare."""

from pathlib import Path

import pytest

from graphwarden.config.mapping import load_mapping
from ingest.files.log import SortedLog
from ingest.text.notes import listening
from snapshots.events.event import Op

SAMPLES = Path(__file__).resolve().parents[3] / "shared" / "data" / "samples"
needs_samples = pytest.mark.skipif(
    not SAMPLES.is_dir(), reason="the public samples are not beside the checkout"
)

ENCODINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


def events(*paths, mapping=None, **options):
    with SortedLog.read(
        [str(path) for path in paths], mapping=mapping and load_mapping(mapping), **options
    ) as log:
        return [event for batch in log.batches(10_000) for event in batch]


def graph(*paths, **options):
    return graph_after(events(*paths, **options))


def graph_after(changes):
    """Nodes as {id: (labels, props)}, and edges as {id: (from, label, to, props)}."""
    nodes, edges = {}, {}
    for event in changes:
        if event.op == Op.PUT_NODE:
            nodes[event.id] = (sorted(event.labels or ()), event.props)
        elif event.op == Op.PUT_EDGE:
            edges[event.id] = (event.source, event.label, event.target, event.props)
        elif event.op != Op.TICK:
            {Op.DELETE_NODE: nodes, Op.DELETE_EDGE: edges}[event.op].pop(event.id, None)
    return nodes, edges


def notes(*paths, **options):
    found = []
    with listening(found.append):
        events(*paths, **options)
    return found


def flaws(*paths, **options):
    """The line and cause of each bad record."""
    found = []
    events(*paths, on_bad=found.append, **options)
    return [(error.line, error.cause) for error in found]
