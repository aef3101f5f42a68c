"""Plans the matches of a pattern, with the subpatterns, histories and clock tests that are asked of them.

Each of those is one operator on top of a plan without it. At the bottom are searches and walks, joined.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

from monitor.language.model import (
    NOW,
    EdgePattern,
    Expression,
    History,
    Metadata,
    Mode,
    NodePattern,
    Operation,
    Pattern,
    Rule,
    Subpattern,
    Variable,
    conjuncts,
    inline_conditions,
    walk_deep,
)
from monitor.plans.context import helpful_conditions, in_context, with_elements
from monitor.plans.join_conditions import JoinCondition, split_condition
from monitor.plans.joins import Piece, plan_joins
from monitor.plans.nodes import Aggregate, Clock, ElementHistory, Node, Search, Unit
from monitor.plans.pattern_graphs import among, names_of, pieces_of
from monitor.plans.terms import Terms, as_key, distinct, is_computed, parts_on, reads, variables_of, within
from monitor.plans.walks import Seeds, differences, free_ends, repetition_of, walk_piece, without_walks

_PAST_VALUE = Variable("\0past")


def plan_matches(rule: Rule, conditions: Terms, columns: Terms) -> Node:
    """The matches of the rule's pattern of which the conditions are true."""
    different, apart = _distinctness(rule.pattern, rule.mode)
    conditions = inline_conditions(rule.pattern) + apart + _no_edges_between_pieces(rule) + conditions
    scope = _Scope(rule.pattern, rule.mode, different, is_induced=rule.mode is Mode.INDUCED)
    return scope.plan_any(conditions, columns)


@dataclass(frozen=True)
class _Scope:
    """One pattern: the rule's, a subpattern's or a step's."""

    pattern: Pattern
    mode: Mode  # The rule's.
    different: frozenset[str] = frozenset()
    is_induced: bool = False
    free_ends: tuple[Seeds, ...] = ()  # These were taken out of the pattern.

    def plan_any(self, conditions: Terms, columns: Terms) -> Node:
        """Where it does not matter in how many ways a row can be matched."""
        held = tuple(Variable(end) for free in self.free_ends for end in (free.walk.source, free.walk.target))
        for free in free_ends(self.pattern, conditions, columns + held):
            rest = among(self.pattern, names_of(self.pattern) - names_of(free.pattern))
            scope = replace(self, pattern=rest, free_ends=(*self.free_ends, free))
            return scope.plan_any(tuple(part for part in conditions if part not in free.conditions), columns)
        return self.plan(conditions, columns)

    def plan(self, conditions: Terms, columns: Terms) -> Node:
        computed = distinct(
            read for part in conditions + columns for read in reads(part) if is_computed(read)
        )
        if not computed:
            return self._plan_pieces(conditions, columns)
        needed = {part for read in computed for part in walk_deep(read) if part is not read}
        last = next(read for read in reversed(computed) if read not in needed)
        here = tuple(part for part in conditions if last in reads(part))
        below = tuple(part for part in conditions if part not in here)
        carried = parts_on(lambda read: read != last, here + columns)
        if isinstance(last, Operation):
            operands = parts_on(lambda read: read != NOW, last.operands)
            return Clock(self.plan(below, distinct(operands + carried)), last, here, columns)
        assert isinstance(last, Subpattern | History)
        right, on, term = (
            self._plan_past(last) if isinstance(last, History) else self._plan_inner(last, below)
        )
        left = self.plan(below, on.left + tuple(part for part in carried if part not in on.left))
        return Aggregate(left, right, on, last, term, here, columns)

    def _plan_inner(
        self, subpattern: Subpattern, outer: Terms
    ) -> tuple[Node, JoinCondition, Expression | None]:
        """The subpattern's matches, and how they are tied to outer rows, of which `outer` is true."""
        different, apart = _distinctness(subpattern.pattern, self.mode)
        conditions = inline_conditions(subpattern.pattern) + apart + conjuncts(subpattern.where)
        term = subpattern.term and as_key(subpattern.term)
        terms, outer_names = (term,) if term else (), names_of(self.pattern)
        # An operator has one input's variables, so one that reads of both sides needs them all inside.
        read = (variables_of(read) for part in conditions + terms for read in reads(part))
        wanted = set().union(*(names for names in read if not names <= outer_names))
        pattern = in_context(with_elements(subpattern.pattern, self.pattern, wanted), self.pattern)
        names = names_of(pattern)
        own = tuple(part for part in conditions if variables_of(part) <= names)
        on = split_condition(
            tuple(part for part in conditions if part not in own),
            (within(outer_names), lambda read: not variables_of(read) <= outer_names),
            keys=[(Variable(name), Variable(name)) for name in sorted(names & outer_names)],
            carried=terms,
        )
        inner = _Scope(pattern, self.mode, different)
        plan = inner.plan_any if subpattern.kind == "EXISTS" else inner.plan
        return plan(distinct(own + helpful_conditions(pattern, outer)), on.right), on, term

    def _plan_past(self, read: History) -> tuple[Node, JoinCondition, Expression]:
        """Of all nodes or all edges, since an element's past outlasts a change of its labels or ends."""
        element = Variable(read.variable)
        is_edge = any(edge.name == element.name for edge in self.pattern.edges)
        pattern = (
            _any_edge(element.name, "\0from", "\0to") if is_edge else Pattern((NodePattern(element.name),))
        )
        date = () if read.duration is None else (Metadata(element.name, "updated"),)
        source = Search(pattern, frozenset(), False, (), (element, as_key(read.term), *date))
        on = JoinCondition(((element, element),), None, (), (element,), (element, _PAST_VALUE))
        return ElementHistory(source, read, is_edge, on.right), on, _PAST_VALUE

    def _plan_pieces(self, conditions: Terms, columns: Terms) -> Node:
        if not self.pattern.nodes:
            return Unit(conditions, columns)
        patterns = pieces_of(without_walks(self.pattern))
        pieces = [
            Piece(names_of(each), partial(Search, each, self.different, self.is_induced)) for each in patterns
        ]
        ties: Terms = tuple(
            Operation("<>", (Variable(one.name), Variable(other.name)))
            for first, second in combinations(patterns, 2)
            for one in first.nodes
            for other in second.nodes
            if {one.name, other.name} <= self.different
        )
        seeded = [self._seed_end(walk, patterns, conditions) for walk in self.pattern.walks]
        for end in (*seeded, *self.free_ends):
            walk, scope = end.walk, _Scope(end.pattern, self.mode)
            seeds = partial(scope.plan_any, end.conditions, (Variable(end.end),))
            piece, tied = walk_piece(
                walk, self._plan_steps(walk), seeds, end.end != walk.source, end in self.free_ends
            )
            pieces, ties = [*pieces, piece], ties + tied
        return plan_joins(pieces, ties + conditions, columns)

    def _seed_end(self, walk: EdgePattern, patterns: list[Pattern], conditions: Terms) -> Seeds:
        """The end that is likely to have fewer candidates. Edges tend to point from the many to the few."""
        ends = [
            Seeds(walk, end, each, tuple(part for part in conditions if variables_of(part) <= names_of(each)))
            for end in (walk.target, walk.source)
            for each in patterns
            if end in names_of(each)
        ]
        return max(
            ends, key=lambda end: (len(end.conditions), any(node.labels for node in end.pattern.nodes))
        )

    def _plan_steps(self, walk: EdgePattern) -> Node:
        repetition = repetition_of(walk)
        conditions = inline_conditions(repetition.step) + conjuncts(repetition.where)
        return _Scope(repetition.step, self.mode).plan(conditions, tuple(map(Variable, repetition.path)))


def _distinctness(pattern: Pattern, mode: Mode) -> tuple[frozenset[str], Terms]:
    """The elements that all differ from each other, or else conditions that say which do."""
    if mode is Mode.REPEATABLE:
        return frozenset(), ()
    return (frozenset(), differences(pattern)) if pattern.walks else (names_of(pattern), ())


def _no_edges_between_pieces(rule: Rule) -> Terms:
    pieces = pieces_of(rule.pattern) if rule.mode is Mode.INDUCED else []
    ends = (
        (one.name, other.name)
        for first, second in combinations(pieces, 2)
        for one in first.nodes
        for other in second.nodes
    )
    return tuple(
        Operation("NOT", (Subpattern("EXISTS", _any_edge("\0between", *pair, False), outer=frozenset(pair)),))
        for pair in ends
    )


def _any_edge(name: str, source: str, target: str, directed: bool = True) -> Pattern:
    return Pattern((NodePattern(source), NodePattern(target)), (EdgePattern(name, source, target, directed),))
