"""Decides comparisons for many candidates at once, by their ranks. What ranks cannot tell, the code does."""

from monitor.operators.match.model import NONE, UNSURE, Condition, Matcher, RankFilter, Step
from monitor.operators.match.predicates import passes
from snapshots.graph.model import GraphData
from snapshots.native.kernel import inline, kernel
from snapshots.values.ranks import GREATEST_NUMBER, LEAST_NUMBER, NULL_RANK, rank_of

BELOW, ALIKE, ABOVE = 1, 2, 4  # The outcomes of comparing the property with the operand.
UNLIKE = 8  # In no order: only `<>` passes it, and for that it stands for BELOW and ABOVE too.
_UNPREPARED = 2**63 - 1  # A floor that no rank reaches.


@inline
def _prepare(rank_filter: RankFilter, rank: int) -> None:
    has_order = rank_filter.passing & (BELOW | ABOVE) != 0
    if rank < LEAST_NUMBER or (has_order and rank > GREATEST_NUMBER):
        rank_filter.floor = _UNPREPARED
        return
    strict = int(has_order and rank_filter.passing & ALIKE == 0)
    rank_filter.low = LEAST_NUMBER if rank_filter.passing & BELOW != 0 else rank + strict
    rank_filter.high = GREATEST_NUMBER if rank_filter.passing & ABOVE != 0 else rank - strict
    rank_filter.fails_inside = (rank_filter.passing == UNLIKE) != rank_filter.is_negated
    # `<>` is not true of null, though null lies outside: so the code decides that.
    rank_filter.floor = LEAST_NUMBER if rank_filter.passing == UNLIKE else NULL_RANK


@inline
def fails(rank_filter: RankFilter, rank: int) -> bool:
    return (rank >= rank_filter.floor) & (
        ((rank_filter.low <= rank) & (rank <= rank_filter.high)) == rank_filter.fails_inside
    )


@inline
def prepare_filters(matcher: Matcher, graph: GraphData, step: Step) -> int:
    """Returns the first condition whose filter decides for all the step's rules, or NONE."""
    passes(matcher, graph, step.operands)
    binding = NONE
    for position in range(step.filter_end - 1, step.first_condition - 1, -1):
        condition = matcher.conditions[position]
        if condition.rules & step.rules != 0:
            _prepare(condition.rank_filter, rank_of(matcher.program.registers[condition.rank_filter.operand]))
            if step.rules & ~condition.rules == 0 and condition.rank_filter.floor != _UNPREPARED:
                binding = position
    return binding


@inline
def _apply_filter(matcher: Matcher, graph: GraphData, condition: Condition, first: int) -> None:
    rank_filter, ranks, passed = (
        condition.rank_filter,
        graph.columns[condition.rank_filter.column].ranks,
        matcher.passed,
    )
    for position in range(first, len(matcher.candidates)):
        rank = ranks[matcher.candidates[position].node]
        failed = condition.rules if fails(rank_filter, rank) else 0
        passed[position] = passed[position] & ~failed | (UNSURE if rank < rank_filter.floor else 0)


@kernel
def apply_filters(matcher: Matcher, graph: GraphData, step: Step) -> None:
    """Keep the candidates that pass the prepared filters of some rule, and note for which they do."""
    found, passed, count = matcher.candidates, matcher.passed, step.first
    passed.allot(len(found))
    for position in range(step.first, len(found)):
        passed[position] = step.rules
    for position in range(step.first_condition, step.filter_end):
        if matcher.conditions[position].rules & step.rules != 0:
            _apply_filter(matcher, graph, matcher.conditions[position], step.first)
    for position in range(step.first, len(found)):
        found[count].node, found[count].edge = found[position].node, found[position].edge
        passed[count] = passed[position]
        count += int(passed[position] & ~UNSURE != 0)
    found.allot(count)
