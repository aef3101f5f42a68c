"""Counts, for each set of labels, how often each property is written, and with which kinds of value."""

from snapshots.graph.model import ABSENT, NO_PROPERTIES, GraphData, State
from snapshots.native.kernel import entry, inline, kernel
from snapshots.native.layout import Struct, Vector, struct
from snapshots.values import words

KIND_COUNT = 5
BOOLEANS, STRINGS, NUMBERS, LISTS, OBJECTS = range(KIND_COUNT)  # In the order of the words' tags.

_LOW_HALF = 2**32 - 1
_CHANGES_AHEAD = 8


@struct
class KindTally(Struct):
    """`first` and `last` are numbers among the changes of the value, from 1."""

    count: int
    first: int
    last: int
    has_returned: bool  # After a value of another kind.


@struct
class KeyTally(Struct):
    """A *write* is a new state of an element. `first` and `last` are numbers among those of its labels."""

    key: int
    writes: int  # Those that had it.
    first: int
    last: int
    last_time: int
    present: int  # Elements that have it now.
    losses: int  # Writes that took it away, since the last one that had it.
    changes: int  # Writes that gave it another value.
    changed_id: int  # The element of the last of those.
    step: int  # In which it was last listed as touched.


@struct
class LabelTally(Struct):
    writes: int
    last_time: int
    present: int
    keys: Vector[int]  # Sorted: a key in the high half, and the number of its tally in the low one.


@struct
class Tallies(Struct):
    nodes: Vector[LabelTally]  # By label set.
    edges: Vector[LabelTally]  # By label.
    keys: Vector[KeyTally]
    kinds: Vector[KindTally]  # `KIND_COUNT` for each of `keys`.
    novelties: int  # Labels, keys and kinds that were seen for the first time, or first returned.
    step: int
    touched: Vector[int]  # The keys whose values the last step changed.


@inline
def _kind_of(word: int) -> int:
    return NUMBERS if words.is_inline_number(word) else words.tag_of(word) - words.BOOLEAN


@inline
def _label_tally(tallies: Tallies, is_edge: bool, labels: int) -> LabelTally:
    found = tallies.edges if is_edge else tallies.nodes
    if labels >= len(found):
        found.resize(labels + 1)
    return found[labels]


@kernel
def _find_key(tallies: Tallies, label: LabelTally, key: int) -> int:
    """Its position in `label.keys`, where it is added if it is new."""
    low, high = 0, len(label.keys)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if label.keys[middle] >> 32 < key else (low, middle)
    if low == len(label.keys) or label.keys[low] >> 32 != key:
        label.keys.append(0)
        for position in range(len(label.keys) - 1, low, -1):
            label.keys[position] = label.keys[position - 1]
        label.keys[low] = key << 32 | len(tallies.keys)
        tally = tallies.keys.push()
        tally.key, tally.first = key, label.writes
        tallies.kinds.resize(KIND_COUNT * len(tallies.keys))
    return low


@inline
def _count_value(tallies: Tallies, number: int, word: int, element_id: int) -> None:
    tally, kind = tallies.keys[number], tallies.kinds[KIND_COUNT * number + _kind_of(word)]
    tally.changes, tally.changed_id = tally.changes + 1, element_id
    if kind.count == 0:
        kind.first = tally.changes
        tallies.novelties += 1
    elif kind.last < tally.changes - 1 and not kind.has_returned:
        kind.has_returned = True
        tallies.novelties += 1
    kind.count, kind.last = kind.count + 1, tally.changes
    if tally.step != tallies.step:
        tally.step = tallies.step
        tallies.touched.append(tally.key)


@kernel
def _count_loss(tallies: Tallies, label: LabelTally, key: int, losses: int) -> None:
    position = _find_key(tallies, label, key)
    tally = tallies.keys[label.keys[position] & _LOW_HALF]
    tally.present, tally.losses = tally.present - 1, tally.losses + losses


@inline
def _count_write(
    tallies: Tallies, graph: GraphData, label: LabelTally, old: int, new: int, element_id: int, time: int
) -> None:
    """Both records, and the label's keys, are in order of key."""
    tallies.novelties += int(label.writes == 0)
    label.writes, label.last_time = label.writes + 1, time
    stored, position = graph.properties, 0
    before, before_end = old + 1, old + 1 + stored[old].key
    for after in range(new + 1, new + 1 + stored[new].key):
        key, word = stored[after].key, stored[after].value
        while before < before_end and stored[before].key < key:
            _count_loss(tallies, label, stored[before].key, 1)
            before += 1
        if position >= len(label.keys) or label.keys[position] >> 32 != key:
            position = _find_key(tallies, label, key)
        number = label.keys[position] & _LOW_HALF
        tally, was_there = tallies.keys[number], before < before_end and stored[before].key == key
        tally.writes, tally.last, tally.last_time, tally.losses = tally.writes + 1, label.writes, time, 0
        tally.present += int(not was_there)
        if not (was_there and stored[before].value == word):
            _count_value(tallies, number, word, element_id)
        before, position = before + int(was_there), position + 1
    for rest in range(before, before_end):
        _count_loss(tallies, label, stored[rest].key, 1)


@inline
def _count_exit(tallies: Tallies, graph: GraphData, is_edge: bool, state: State) -> None:
    label, record = _label_tally(tallies, is_edge, state.labels), state.properties
    label.present -= 1
    for position in range(record + 1, record + 1 + graph.properties[record].key):
        _count_loss(tallies, label, graph.properties[position].key, 0)


@kernel
def _count_state(
    tallies: Tallies, graph: GraphData, is_edge: bool, element: int, old: int, state: State, time: int
) -> None:
    element_id = 0
    if state.properties != NO_PROPERTIES:
        element_id = graph.edges[element].id if is_edge else graph.nodes[element].id
    _count_write(
        tallies, graph, _label_tally(tallies, is_edge, state.labels), old, state.properties, element_id, time
    )


@entry
def count_graph(tallies: Tallies, graph: GraphData, is_whole: bool) -> None:
    """The uncommitted changes. With `is_whole`, each committed element as if it had just come."""
    tallies.step += 1
    tallies.touched.clear()
    for slot in range(len(graph.nodes) + len(graph.edges) if is_whole else 0):
        is_edge = slot >= len(graph.nodes)
        element = slot - len(graph.nodes) if is_edge else slot
        state = graph.edges[element].state if is_edge else graph.nodes[element].state
        if state.labels != ABSENT:
            _label_tally(tallies, is_edge, state.labels).present += 1
            _count_state(tallies, graph, is_edge, element, NO_PROPERTIES, state, 0)
    for number in range(1, len(graph.changes)):
        coming = graph.changes[min(number + _CHANGES_AHEAD, len(graph.changes) - 1)]
        graph.properties.prefetch(coming.before.properties)
        graph.properties.prefetch(coming.after.properties)
        change = graph.changes[number]
        stays = change.before.labels == change.after.labels
        if change.before.labels != ABSENT and not stays:
            _count_exit(tallies, graph, change.is_edge, change.before)
        if change.after.labels != ABSENT:
            _label_tally(tallies, change.is_edge, change.after.labels).present += int(not stays)
            old = change.before.properties if stays else NO_PROPERTIES
            _count_state(tallies, graph, change.is_edge, change.element, old, change.after, change.time)
