"""An element's labels and keys, as the text of a sorted list."""

from snapshots.graph.drafts import NO_LABELS
from snapshots.graph.model import GraphData
from snapshots.native.kernel import kernel
from snapshots.native.layout import Vector, u8
from snapshots.values.json_text import CLOSE_LIST, COMMA, OPEN_LIST, write_string
from snapshots.values.symbols import compare_symbols


@kernel
def _write_sorted(graph: GraphData, names: Vector[int], first: int, target: Vector[u8]) -> None:
    """Takes the names from `first` on off the vector. There are few, so an insertion sort does."""
    for end in range(first + 1, len(names)):
        position = end
        while position > first and compare_symbols(graph.names, names[position - 1], names[position]) > 0:
            names[position - 1], names[position] = names[position], names[position - 1]
            position -= 1
    target.append(OPEN_LIST)
    for position in range(first, len(names)):
        if position > first:
            target.append(COMMA)
        name = graph.names.entries[names[position]]
        write_string(target, graph.names.text, name.start, name.start + name.length)
    target.append(CLOSE_LIST)
    names.allot(first)


@kernel
def write_labels(graph: GraphData, label_set: int, scratch: Vector[int], target: Vector[u8]) -> None:
    first = len(scratch)
    while label_set != NO_LABELS:
        scratch.append(graph.label_sets.words[2 * label_set])
        label_set = graph.label_sets.words[2 * label_set + 1]
    _write_sorted(graph, scratch, first, target)


@kernel
def write_keys(graph: GraphData, record: int, scratch: Vector[int], target: Vector[u8]) -> None:
    first = len(scratch)
    for position in range(record + 1, record + 1 + graph.properties[record].key):
        scratch.append(graph.properties[position].key)
    _write_sorted(graph, scratch, first, target)


@kernel
def keys_differ(graph: GraphData, one: int, other: int) -> bool:
    """Of two records of properties."""
    position = 0
    while graph.properties[one + position].key == graph.properties[other + position].key:
        if position == graph.properties[one].key:
            return False
        position += 1
    return True
