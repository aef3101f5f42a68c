"""A compiled search, and its state while it runs.

A pattern's elements are numbered, nodes first; a set of them is the bits of a word. A *route* is
the steps that bind them all, starting from one given element, or from two given nodes.
"""

from monitor.conditions.program import Program
from snapshots.containers.table import Table
from snapshots.native.layout import Struct, Vector, i32, struct

SEED = 0  # Binds a given node.
SEED_EDGE = 1  # Binds a given edge, and its source or, if it has no direction, either end.
FAR_END = 2  # Binds that edge's other end.
EXPAND = 3  # Binds a node and one edge that leads to it, from the shortest of its links' lists.
LINK = 4  # Binds an edge between two bound nodes.

NONE = -1  # No element, or no step.
IDENTITY = -1  # The key of a `Load` of the element itself.


@struct
class Load(Struct):
    element: i32
    key: i32
    register: i32


@struct
class Code(Struct):
    """Loads, and then instructions."""

    first_load: i32
    load_end: i32
    start: i32
    stop: i32


@struct
class Element(Struct):
    rivals: int  # Those that must not be bound alike.
    bound: i32  # Its node or edge, or 0.
    # For the path index, which looks only at nodes.
    degree: i32
    own_conditions: Code
    first_member: i32
    member_end: i32


@struct
class Link(Struct):
    """A pattern edge, seen from the end that is bound first."""

    edge: i32
    anchor: i32
    node: i32
    direction: i32


@struct
class Step(Struct):
    kind: i32
    node: i32  # What it binds. Either may be NONE.
    edge: i32
    link: i32
    link_end: i32
    code: Code  # The conditions that are decided once it is taken.
    given: i32
    # Its stretch of `Matcher.candidates`.
    first: i32
    cursor: i32


@struct
class Route(Struct):
    first_step: i32
    step_end: i32
    index_at: i32  # The step before which a local path index is built, or NONE.
    finish: Code  # Works out the columns.
    first_output: i32


@struct
class Candidate(Struct):
    node: i32
    edge: i32


@struct
class Reader(Struct):
    key: int
    elements: int  # Those of which this property is read.


@struct
class PathIndex(Struct):
    """The compact path index: each pattern node's candidates, and the edges between them."""

    is_built: bool
    marks: Vector[int]  # By graph node, two bits per pattern node: is a candidate, was considered.
    members: Vector[i32]  # Each element's considered nodes.
    lists: Table  # A row for each anchor node and link. Row r's list is `paths[ends[r - 1]:ends[r]]`.
    ends: Vector[i32]
    paths: Vector[Candidate]
    key: Vector[int]


@struct
class Matcher(Struct):
    program: Program
    loads: Vector[Load]
    elements: Vector[Element]
    node_count: int
    is_induced: bool
    links: Vector[Link]
    steps: Vector[Step]
    routes: Vector[Route]  # One from each element; if induced, then one from each pair of nodes.
    readers: Vector[Reader]
    # By label set, and by label: the elements that accept it.
    node_fits: Vector[int]
    edge_fits: Vector[int]
    next_change: int
    # The running search.
    version: int
    time: int
    weight: int
    changed: int
    excluded: int  # The elements that must not bind `changed`, as earlier searches covered that.
    candidates: Vector[Candidate]
    index: PathIndex
