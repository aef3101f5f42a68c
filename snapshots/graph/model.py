"""The structs of the live graph.

Each change to one element makes a new *version*. A batch is applied whole, and until it is
committed the graph can be read as of any of its versions, by any number of threads.

Nodes and edges are numbered slots. A node that does not exist still has a slot while any edge
refers to it. An edge gets a new slot if its label or ends change, or if it is deleted and put again.
"""

from snapshots.containers.blocks import Blocks
from snapshots.containers.hashing import HashIndex
from snapshots.containers.lists import List, Lists
from snapshots.containers.table import Table
from snapshots.events.batch import EventColumns
from snapshots.native.layout import Struct, Vector, i32, struct, u8
from snapshots.values.symbols import Symbols

ABSENT = 0  # The labels of an element that does not exist.
NO_PROPERTIES = 0
NEVER = 2**31 - 1  # A version that is never reached.
OUTGOING, INCOMING = 1, 2  # Bits, so that both together mean either direction.


@struct
class State(Struct):
    since: i32  # The version at which the element took on this state.
    labels: i32  # A node's label set, or an edge's label.
    properties: i32  # Where its record starts in `GraphData.properties`. Records are immutable.


@struct
class Node(Struct):
    state: State
    id: i32
    bundles: i32
    namesake: i32  # The edge that has the same id, if any.


@struct
class Edge(Struct):
    state: State
    id: i32
    source: i32
    target: i32
    position_at_source: i32
    position_at_target: i32
    next_parallel: i32  # Among the edges between the same two nodes, in either direction.
    previous_parallel: i32


@struct
class Bundle(Struct):
    """A node's edges of one label and direction, in any version of the batch.

    In `GraphData.adjacency`, `items` has the neighbouring nodes and `owners` the edges that lead to them.
    """

    label: i32
    direction: i32
    next: i32
    neighbours: List


@struct
class Property(Struct):
    """A record is a head, whose `key` is a count, and then that many properties in order of key."""

    key: int
    value: int


@struct
class Change(Struct):
    time: int
    earlier_date: int  # The element's date before it, while `Dates.are_read`.
    element: i32
    is_edge: bool
    before: State
    after: State
    # A skew-binary shortcut back through the element's changes, for elements that change very often.
    depth: i32
    shortcut: i32
    # Of an edge: its ends, and their labels at the time. Of a node: itself, as both ends.
    source: i32
    target: i32
    source_labels: i32
    target_labels: i32


@struct
class Column(Struct):
    key: int
    ranks: Vector[int]  # By node.


@struct
class Dates(Struct):
    """When each node and edge was last changed. See `change_times`."""

    are_read: bool  # By a rule. Then a put that leaves its element as it was is a change too.
    lists_deletions: bool
    nodes: Vector[int]
    edges: Vector[int]
    deletions: EventColumns


@struct
class GraphData(Struct):
    symbols: Symbols
    names: Symbols  # Labels and property keys.
    label_sets: Table  # Rows of (a label, the set of the smaller ones). The empty set is (0, 0).
    nodes: Vector[Node]
    edges: Vector[Edge]
    bundles: Vector[Bundle]
    adjacency: Lists
    fleeting: Vector[int]  # A bit for each edge, set if it was added or deleted in this batch.
    edges_by_ends: HashIndex
    properties: Vector[Property]
    property_blocks: Blocks
    columns: Vector[Column]
    free_nodes: Vector[i32]
    free_edges: Vector[i32]
    free_bundles: Vector[i32]
    node_count: int
    edge_count: int
    dormant_count: int  # Edges that lack an end.
    committed: int  # The version before this batch.
    changes: Vector[Change]  # `changes[n]` made version `committed + n`; the first is a blank.
    dates: Dates
    # Scratch space for applying an event.
    draft_properties: Vector[Property]
    draft_labels: Vector[int]
    draft_text: Vector[u8]
    prefetched: Vector[int]
