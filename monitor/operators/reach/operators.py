"""The two operators of a repetition. For `-[:R*]->` from the seed `a`:

seeds   0: +(a)
steps            1: +(a, e, b)   2: +(b, f, c)   5: -(a, e, b)
output           1: +(a, b)      2: +(a, c)      5: -(a, b) -(a, c)
"""

from collections.abc import Iterable, Iterator

from monitor.expressions.compiler import compile_rows
from monitor.expressions.host import Host
from monitor.language.model import EdgePattern
from monitor.operators.interface import Operator, StepNumber
from monitor.operators.reach.cycles import CyclesState, resolve_cycle, step_cycles
from monitor.operators.reach.forest import Forest, Lengths
from monitor.operators.reach.walks import ReachState, resolve_walk, step_reach
from monitor.plans.cost_warnings import warnings_for
from monitor.plans.estimates import Estimates
from monitor.plans.nodes import Cycles, Reach
from monitor.plans.walks import repetition_of, walk_text
from snapshots.events.batch import Int64s


class ReachOperator(Operator[Reach]):
    node_type = Reach
    step = step_reach
    resolve = resolve_walk
    state: ReachState

    def __init__(self, node: Reach, host: Host) -> None:
        super().__init__(node, host)
        self.state = state = ReachState(forgets_seeds=node.forgets_seeds)
        _set_up(state, node, host)
        _set_up_forest(state.forest, _lengths(node.walk), node.is_backward)
        state.seeds.table.width, state.pairs.width = 1, 2
        state.key.resize(2)
        compile_rows(
            state.finish,
            host,
            node.ends[::-1] if node.is_backward else node.ends,
            node.conditions,
            node.columns,
        )

    def words_held(self) -> Iterable[Int64s]:
        return _words_held(self.state)

    @classmethod
    def explain(cls, node: Reach, number: StepNumber, estimates: Estimates) -> Iterator[str]:
        steps = f"of step {number(node.steps)}, from the nodes of step {number(node.seeds)}"
        yield f"Walk the rows {steps}: {walk_text(node.walk)}."
        if node.forgets_seeds:
            yield "Only the set of nodes that are reached is kept, with a spanning forest."
        else:
            yield "What each of those nodes reaches is kept apart."
        yield from (f"This is costly: {cause}; {fix}." for cause, fix in warnings_for(node))


class CyclesOperator(Operator[Cycles]):
    node_type = Cycles
    step = step_cycles
    resolve = resolve_cycle
    state: CyclesState

    def __init__(self, node: Cycles, host: Host) -> None:
        super().__init__(node, host)
        self.state = state = CyclesState()
        _set_up(state, node, host)
        for forest, backwards in ((state.ahead, False), (state.behind, True)):
            _set_up_forest(forest, Lengths(least=1, last=1, is_unbounded=True), backwards)
        compile_rows(state.finish, host, (node.node,), node.conditions, node.columns)

    def words_held(self) -> Iterable[Int64s]:
        return _words_held(self.state)

    @classmethod
    def explain(cls, node: Cycles, number: StepNumber, estimates: Estimates) -> Iterator[str]:
        yield f"Find the nodes on cycles among the rows of step {number(node.steps)}: {walk_text(node.walk)}."
        yield "Strongly connected components are kept, and no pairs of nodes."


def _lengths(walk: EdgePattern) -> Lengths:
    least, most = repetition_of(walk).least, repetition_of(walk).most
    if least == 0 and walk.source == walk.target:  # The walk of no steps will always do.
        most = 0
    return Lengths(least=least, last=least if most is None else most, is_unbounded=most is None)


def _set_up(state: ReachState | CyclesState, node: Reach | Cycles, host: Host) -> None:
    state.graph.nodes.width, state.graph.steps.width = 1, len(node.steps.columns)
    state.graph.refer("machine", host.machine)
    explorer = state.explorer
    explorer.lengths, explorer.index.width = _lengths(node.walk), 2
    explorer.refer("machine", host.machine)
    explorer.key.resize(2)


def _set_up_forest(forest: Forest, lengths: Lengths, backwards: bool) -> None:
    forest.lengths, forest.backwards, forest.index.width = lengths, backwards, 2
    forest.key.resize(2)


def _words_held(state: ReachState | CyclesState) -> list[Int64s]:
    return [state.graph.nodes.words.array(), state.graph.steps.words.array(), state.finish.registers.array()]
