"""The step of a repetition that starts from seeds."""

from monitor.expressions.program import Program
from monitor.expressions.vm import run_all
from monitor.operators.distinct import Matches, add_rows, net_rows, release
from monitor.operators.reach.forest import (
    ANY_SEED,
    Forest,
    forget_touched,
    set_seed,
    settle_forest,
    stands,
)
from monitor.operators.reach.shortest_walk import Explorer, find_shortest_walk
from monitor.operators.reach.step_graph import StepGraph, end_time, hold_vertex, take_steps
from monitor.operators.rows import Rows, emit
from snapshots.containers.table import Table, drop_row, intern_row
from snapshots.containers.timers import END_OF_TIME
from snapshots.native.kernel import kernel
from snapshots.native.layout import Struct, Vector, i32, struct


@struct
class ReachState(Struct):
    graph: StepGraph
    forest: Forest
    seeds: Matches
    forgets_seeds: bool
    # If walks of several lengths will do, the pairs of an origin and a vertex, and how many labels each has.
    pairs: Table
    label_counts: Vector[i32]
    key: Vector[int]
    explorer: Explorer
    finish: Program  # Its first registers are the seed and the other end.


@kernel
def _change_seed(state: ReachState, seed: int, is_seed: bool) -> None:
    vertex = hold_vertex(state.graph, state.seeds.table.words, seed)
    set_seed(state.forest, state.graph, ANY_SEED if state.forgets_seeds else vertex, vertex, is_seed)
    state.graph.released.append(vertex)


@kernel
def _count_label(state: ReachState, origin: int, vertex: int, sign: int) -> bool:
    """Whether it is the pair's first, or was its last."""
    state.key[0], state.key[1] = origin, vertex
    pair, is_new = intern_row(state.pairs, state.key, 0)
    state.label_counts.resize(state.pairs.highest + 1)
    state.label_counts[pair] += sign
    if state.label_counts[pair] == 0:
        drop_row(state.pairs, pair)
    return is_new or state.label_counts[pair] == 0


@kernel
def _emit_changes(state: ReachState, sign: int, now: int, output: Rows) -> None:
    forest, nodes, lengths = state.forest, state.graph.nodes.words, state.forest.lengths
    for position in range(len(forest.touched)):
        label = forest.labels[forest.touched[position]]
        if (
            int(stands(forest, forest.touched[position])) - int(label.stood) != sign
            or label.length < lengths.least
        ):
            continue
        if lengths.least == lengths.last or _count_label(state, label.origin, label.vertex, sign):
            state.finish.registers[0], state.finish.registers[1] = nodes[label.origin], nodes[label.vertex]
            if run_all(state.finish):
                emit(state.finish, 0, output, now, sign)


@kernel
def step_reach(state: ReachState, seeds: Rows, steps: Rows, output: Rows, now: int) -> int:
    state.forest.most = output.most
    take_steps(state.graph, steps, now)
    add_rows(state.seeds, seeds, now)
    net_rows(state.seeds)
    for position in range(len(state.seeds.appeared)):
        _change_seed(state, state.seeds.appeared[position], True)
    for position in range(len(state.seeds.vanished)):
        _change_seed(state, state.seeds.vanished[position], False)
        release(state.seeds, state.seeds.vanished[position])
    settle_forest(state.forest, state.graph)
    for sign in (1, -1):  # In this order, a pair that only changes its length gets no rows.
        _emit_changes(state, sign, now, output)
    forget_touched(state.forest, state.graph)
    end_time(state.graph)
    return END_OF_TIME


@kernel
def resolve_walk(state: ReachState, line: Vector[int], position: int, now: int) -> int:
    find_shortest_walk(state.explorer, state.graph, state.seeds.table, line, position, now)
    return 0
