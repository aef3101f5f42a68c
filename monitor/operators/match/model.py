"""A compiled search, and its state while it runs.

A pattern's elements are numbered, nodes first; a set of them is the bits of a word. A *route* is
the steps that bind them all, starting from one given element, or from two given nodes.

One matcher can serve several rules that have the same pattern. A set of rules is the bits of a word
too, and a partial match is followed for as long as the conditions of any rule hold.
"""

from monitor.expressions.program import Program
from monitor.operators.rows import Rows
from snapshots.containers.filters import Filter
from snapshots.containers.table import Table
from snapshots.native.layout import Ref, Struct, Vector, i32, struct

SEED = 0  # Binds a given node.
SEED_EDGE = 1  # Binds a given edge, and its source or, if it has no direction, either end.
FAR_END = 2  # Binds that edge's other end.
EXPAND = 3  # Binds a node and one edge that leads to it, from the shortest of its links' lists.
LINK = 4  # Binds an edge between two bound nodes.

NONE = -1  # No element, step, route or column.
MOST_RULES = 62
UNSURE = 1 << MOST_RULES  # In a candidate's set of rules: ranks could not decide all its filters.
# In place of a property's key: the element itself, and its metadata.
IDENTITY, LABELS, TYPE, KEYS, DATE = range(-1, -6, -1)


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
class Digest(Struct):
    """Of the neighbours that one link has from one node, during one search."""

    search: int
    anchor: i32
    column: i32  # Whose ranks it holds; with NONE, it holds the nodes.
    uses: int
    is_ready: bool
    least: int
    greatest: int
    members: Filter


@struct
class Element(Struct):
    rivals: int  # Those that must not be bound alike.
    covered: int  # The rules for which earlier searches have bound it to `Matcher.changed`.
    wanted: int  # The rules for which the present change needs a search from it.
    bound: i32  # Its node or edge, or 0.
    # For the path index, which looks only at nodes.
    degree: i32
    own_conditions: Code
    first_member: i32
    member_end: i32
    # For an edge.
    ranks: Digest
    neighbours: Digest


@struct
class Link(Struct):
    """A pattern edge, seen from the end that is bound first."""

    edge: i32
    anchor: i32
    node: i32
    direction: i32


@struct
class RankFilter(Struct):
    """A condition that compares a property of the step's node with what is already known."""

    column: i32
    operand: i32  # A register.
    passing: i32  # The outcomes of the comparison that make it true.
    is_negated: bool  # The condition holds when the comparison is not true.
    # Once it is prepared, a rank from `floor` up fails if its being from `low` to `high` is `fails_inside`.
    fails_inside: bool
    floor: int
    low: int
    high: int


@struct
class Condition(Struct):
    rules: int
    code: Code
    rank_filter: RankFilter


@struct
class Step(Struct):
    kind: i32
    node: i32  # What it binds. Either may be NONE.
    edge: i32
    link: i32
    link_end: i32
    # The conditions that are decided once it is taken. The filters come first.
    first_condition: i32
    filter_end: i32
    condition_end: i32
    operands: Code  # Works out the filters' operands.
    given: i32
    rules: int  # Those for which it was entered.
    # Its stretch of `Matcher.candidates`.
    first: i32
    cursor: i32


@struct
class Route(Struct):
    rules: int
    alternative: i32  # The next route from the same start, for rules that prefer another order.
    first_step: i32
    step_end: i32
    first_expansion: i32
    index_after: int  # How many candidates it tries from one start before it builds a local path index.


@struct
class Sink(Struct):
    """Where one rule's matches go."""

    rows: Ref[Rows]
    finish: Code  # Works out the columns.
    first_output: i32


@struct
class Candidate(Struct):
    node: i32
    edge: i32


@struct
class Reader(Struct):
    key: i32
    element: i32
    rules: int  # Those that read this property of this element.


@struct
class Fit(Struct):
    """What in the pattern accepts a node with one set of labels."""

    nodes: int
    sources: int  # The edges that it could be the source of, and the target of.
    targets: int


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
    allowance: int  # How many more neighbours the building may look at.


@struct
class Matcher(Struct):
    program: Program
    loads: Vector[Load]
    elements: Vector[Element]
    node_count: int
    is_induced: bool
    links: Vector[Link]
    steps: Vector[Step]
    conditions: Vector[Condition]
    routes: Vector[Route]
    starts: Vector[i32]  # A route from each element; if induced, then one from each pair of nodes.
    sinks: Vector[Sink]  # By rule.
    readers: Vector[Reader]
    node_fits: Vector[Fit]  # By label set.
    edge_fits: Vector[int]  # By label, the elements that accept it.
    undirected: int  # The edges that have no direction.
    next_change: int
    due: Vector[i32]  # Some changes from there on: those that the pattern's labels do not rule out.
    search_count: int
    tried: int  # Candidates, in all searches.
    most_tried: int  # If not 0, a search gives up there, and leaves the matcher fit for nothing.
    # The running search.
    version: int
    time: int
    weight: int
    changed: int
    candidates: Vector[Candidate]
    passed: Vector[int]  # By candidate, if its step has filters: the rules for which it passed them.
    index: PathIndex
