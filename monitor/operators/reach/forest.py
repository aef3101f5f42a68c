"""All that the seeds reach, as a spanning forest. A lost arc costs only what hung from it.

A *label* says that a walk of some length leads from a seed to a vertex. Lengths are counted up to the last
one that the bounds tell apart. Each label has a parent, from which its walk came. One that loses its parent
looks for another that does not hang from it. If there is none, its subtree is cut off, and those labels
that can be reached from the rest of the forest are attached again.
"""

from monitor.operators.reach.step_graph import StepGraph, far_end, first_arc, next_arc
from monitor.operators.rows import RuleTooLargeError
from snapshots.containers.rings import Link, ring_append, ring_next, ring_remove
from snapshots.containers.table import Table, drop_row, find_row, intern_row
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Struct, Vector, i32, struct

ANY_SEED = 0
NO_LENGTH = -1
_SEED, _ORPHAN, _CUT = -1, -2, 0  # In place of a parent.
_FIRST_BUDGET = 32
_LENGTH_BITS = 8


@struct
class Label(Struct):
    origin: i32  # The seed's vertex, or `ANY_SEED`.
    vertex: i32
    length: i32
    parent: i32
    stood: bool  # Before this time.
    is_touched: bool


@struct
class Lengths(Struct):
    least: int
    last: int  # The upper bound or, without one, `least`. That then stands for all greater lengths too.
    is_unbounded: bool


@struct
class Forest(Struct):
    lengths: Lengths
    backwards: bool
    most: int  # The limit on labels, or 0 for none.
    index: Table
    key: Vector[int]
    labels: Vector[Label]
    rings: Vector[i32]  # By vertex, its labels.
    links: Vector[Link]
    touched: Vector[i32]  # After `settle_forest`, it includes all labels that have come or gone.
    queue: Vector[i32]
    orphans: Vector[i32]
    subtree: Vector[i32]
    cut: Vector[i32]


@inline
def longer(lengths: Lengths, length: int) -> int:
    """The length after one more step."""
    if length < lengths.last:
        return length + 1
    return length if lengths.is_unbounded else NO_LENGTH


@inline
def stands(forest: Forest, label: int) -> bool:
    return label != 0 and forest.labels[label].parent != _CUT


@inline
def _set_key(forest: Forest, origin: int, vertex: int, length: int) -> None:
    forest.key[0], forest.key[1] = origin, vertex << _LENGTH_BITS | length


@kernel
def find_label(forest: Forest, origin: int, vertex: int, length: int) -> int:
    """Most vertices have one label or none, and then the index is not needed."""
    first = forest.rings[vertex]
    if first == 0 or (forest.labels[first].origin == origin and forest.labels[first].length == length):
        return first
    _set_key(forest, origin, vertex, length)
    return 0 if forest.links[first].next == first else find_row(forest.index, forest.key, 0)


@inline
def _touch(forest: Forest, label: int) -> None:
    if not forest.labels[label].is_touched:
        forest.labels[label].is_touched = True
        forest.touched.append(label)


@kernel
def _attach(forest: Forest, graph: StepGraph, origin: int, vertex: int, length: int, parent: int) -> None:
    """Give the vertex that label, unless it has it. A new one is queued, to be passed on."""
    _set_key(forest, origin, vertex, length)
    number, is_new = intern_row(forest.index, forest.key, 0)
    if 0 < forest.most < forest.index.highest:
        raise RuleTooLargeError("its walks connect too many pairs of nodes")
    forest.labels.resize(forest.index.highest + 1)
    label = forest.labels[number]
    if is_new:
        label.origin, label.vertex, label.length = origin, vertex, length
        forest.rings[vertex] = ring_append(forest.links, forest.rings[vertex], number)
        graph.vertices[vertex].holds += 1
    if label.parent == _CUT:
        _touch(forest, number)
        forest.queue.append(number)
    if label.parent == _CUT or parent == _SEED:
        label.parent = parent


@kernel
def _spread(forest: Forest, graph: StepGraph) -> None:
    """Breadth first, which keeps the trees shallow."""
    position = 0
    while position < len(forest.queue):
        parent, position = forest.queue[position], position + 1
        label = forest.labels[parent]
        origin, vertex, length = label.origin, label.vertex, longer(forest.lengths, label.length)
        arc = 0 if length == NO_LENGTH else first_arc(graph, vertex, forest.backwards)
        while arc != 0:
            _attach(forest, graph, origin, far_end(graph, arc, forest.backwards), length, parent)
            arc = next_arc(graph, vertex, forest.backwards, arc)
    forest.queue.clear()


@inline
def _orphan(forest: Forest, label: int) -> None:
    forest.labels[label].parent = _ORPHAN
    forest.orphans.append(label)


@kernel
def _follow_arc(forest: Forest, graph: StepGraph, arc: int, is_added: bool) -> None:
    """Extend the labels at its near end, or orphan those that hang from them."""
    near, far = far_end(graph, arc, not forest.backwards), far_end(graph, arc, forest.backwards)
    parent = forest.rings[near]
    while parent != 0:
        origin, length = forest.labels[parent].origin, longer(forest.lengths, forest.labels[parent].length)
        if length != NO_LENGTH and is_added:
            _attach(forest, graph, origin, far, length, parent)
        elif length != NO_LENGTH:
            child = find_label(forest, origin, far, length)
            if child != 0 and forest.labels[child].parent == parent:
                _orphan(forest, child)
        parent = ring_next(forest.links, forest.rings[near], parent)


@kernel
def _find_parent(forest: Forest, graph: StepGraph, child: int, budget: int) -> tuple[int, bool]:
    """A label one step before it that hangs from a seed, or 0; and whether no climb ran out of budget."""
    label, backwards, is_sure = forest.labels[child], not forest.backwards, True
    arc = first_arc(graph, label.vertex, backwards)
    while arc != 0:
        for length in range(max(label.length - 1, 0), label.length + 1):
            if longer(forest.lengths, length) == label.length:
                parent = above = find_label(forest, label.origin, far_end(graph, arc, backwards), length)
                climbed = 0
                while above > 0 and climbed < budget:
                    above, climbed = forest.labels[above].parent, climbed + 1
                if above == _SEED or (budget == 0 and stands(forest, parent)):
                    return parent, True
                is_sure &= above <= 0
        arc = next_arc(graph, label.vertex, backwards, arc)
    return 0, is_sure


@kernel
def _list_subtree(forest: Forest, graph: StepGraph, root: int, budget: int) -> bool:
    """Fill `subtree`, unless that takes more arcs than a budget above 0."""
    forest.subtree.clear()
    forest.subtree.append(root)
    position = tried = 0
    while position < len(forest.subtree):
        parent, position = forest.subtree[position], position + 1
        label = forest.labels[parent]
        length = longer(forest.lengths, label.length)
        arc = 0 if length == NO_LENGTH else first_arc(graph, label.vertex, forest.backwards)
        first_child = len(forest.subtree)
        while arc != 0 and not 0 < budget < tried:
            child = find_label(forest, label.origin, far_end(graph, arc, forest.backwards), length)
            if child != 0 and forest.labels[child].parent == parent:
                forest.labels[child].parent = _ORPHAN  # Or a parallel arc would list it again.
                forest.subtree.append(child)
            arc, tried = next_arc(graph, label.vertex, forest.backwards, arc), tried + 1
        for listed in range(first_child, len(forest.subtree)):
            forest.labels[forest.subtree[listed]].parent = parent
        if 0 < budget < tried:
            return False
    return True


@kernel
def _rehome(forest: Forest, graph: StepGraph, orphan: int) -> None:
    """Climbing and cutting take turns, so this costs about as much as the cheaper of the two."""
    budget = _FIRST_BUDGET
    while True:
        parent, is_sure = _find_parent(forest, graph, orphan, budget)
        if parent != 0:
            forest.labels[orphan].parent = parent
            return
        if _list_subtree(forest, graph, orphan, 0 if is_sure else budget):
            break
        budget *= 4
    for position in range(len(forest.subtree)):
        forest.labels[forest.subtree[position]].parent = _CUT
        forest.cut.append(forest.subtree[position])
        _touch(forest, forest.subtree[position])


@kernel
def set_seed(forest: Forest, graph: StepGraph, origin: int, vertex: int, is_seed: bool) -> None:
    """It takes effect in `settle_forest`."""
    forest.rings.resize(len(graph.vertices))
    if is_seed:
        _attach(forest, graph, origin, vertex, 0, _SEED)
    else:
        _orphan(forest, find_label(forest, origin, vertex, 0))


@kernel
def settle_forest(forest: Forest, graph: StepGraph) -> None:
    """Take in the arcs and seeds that have come and gone. New ones go first, to give orphans a home."""
    forest.rings.resize(len(graph.vertices))
    for position in range(len(graph.removed)):
        _follow_arc(forest, graph, graph.removed[position], False)
    for position in range(len(graph.added)):
        _follow_arc(forest, graph, graph.added[position], True)
    _spread(forest, graph)
    while len(forest.orphans) > 0:
        orphan = forest.orphans.pop()
        if forest.labels[orphan].parent == _ORPHAN:
            _rehome(forest, graph, orphan)
    while len(forest.cut) > 0:  # Now every label that stands hangs from a seed.
        number = forest.cut.pop()
        label = forest.labels[number]
        parent = 0 if stands(forest, number) else _find_parent(forest, graph, number, 0)[0]
        if parent != 0:
            _attach(forest, graph, label.origin, label.vertex, label.length, parent)
    _spread(forest, graph)


@kernel
def forget_touched(forest: Forest, graph: StepGraph) -> None:
    while len(forest.touched) > 0:
        number = forest.touched.pop()
        label = forest.labels[number]
        label.is_touched, label.stood = False, stands(forest, number)
        if not label.stood:
            forest.rings[label.vertex] = ring_remove(forest.links, forest.rings[label.vertex], number)
            graph.released.append(label.vertex)
            drop_row(forest.index, number)
