"""Decides comparisons for many candidates at once, by their ranks. What ranks cannot tell, the code does."""

from monitor.operators.match.model import NONE, UNSURE, Condition, Matcher, Sieve, Step
from monitor.operators.match.predicates import passes
from snapshots.graph.model import GraphData
from snapshots.native.kernel import inline, kernel
from snapshots.values.ranks import GREATEST_NUMBER, LEAST_NUMBER, NULL_RANK, rank_of

BELOW, ALIKE, ABOVE = 1, 2, 4  # The outcomes of comparing the property with the operand.
UNLIKE = 8  # In no order: only `<>` passes it, and for that it stands for BELOW and ABOVE too.
_UNAIMED = 2**63 - 1  # A floor that no rank reaches.


@inline
def _aim(sieve: Sieve, rank: int) -> None:
    has_order = sieve.passing & (BELOW | ABOVE) != 0
    if rank < LEAST_NUMBER or (has_order and rank > GREATEST_NUMBER):
        sieve.floor = _UNAIMED
        return
    strict = int(has_order and sieve.passing & ALIKE == 0)
    sieve.low = LEAST_NUMBER if sieve.passing & BELOW != 0 else rank + strict
    sieve.high = GREATEST_NUMBER if sieve.passing & ABOVE != 0 else rank - strict
    sieve.fails_inside = (sieve.passing == UNLIKE) != sieve.is_negated
    # `<>` is not true of null, though null lies outside: so the code decides that.
    sieve.floor = LEAST_NUMBER if sieve.passing == UNLIKE else NULL_RANK


@inline
def fails(sieve: Sieve, rank: int) -> bool:
    return (rank >= sieve.floor) & (((sieve.low <= rank) & (rank <= sieve.high)) == sieve.fails_inside)


@inline
def aim_sieves(matcher: Matcher, graph: GraphData, step: Step) -> int:
    """Returns the first condition whose sieve decides for all the step's rules, or NONE."""
    passes(matcher, graph, step.operands)
    binding = NONE
    for position in range(step.sieve_end - 1, step.first_condition - 1, -1):
        condition = matcher.conditions[position]
        if condition.rules & step.rules != 0:
            _aim(condition.sieve, rank_of(matcher.program.registers[condition.sieve.operand]))
            if step.rules & ~condition.rules == 0 and condition.sieve.floor != _UNAIMED:
                binding = position
    return binding


@inline
def _sift_by(matcher: Matcher, graph: GraphData, condition: Condition, first: int) -> None:
    sieve, ranks, passed = condition.sieve, graph.columns[condition.sieve.column].ranks, matcher.passed
    for position in range(first, len(matcher.candidates)):
        rank = ranks[matcher.candidates[position].node]
        failed = condition.rules if fails(sieve, rank) else 0
        passed[position] = passed[position] & ~failed | (UNSURE if rank < sieve.floor else 0)


@kernel
def sift(matcher: Matcher, graph: GraphData, step: Step) -> None:
    """Keep the candidates that pass the aimed sieves of some rule, and note for which they do."""
    found, passed, count = matcher.candidates, matcher.passed, step.first
    passed.allot(len(found))
    for position in range(step.first, len(found)):
        passed[position] = step.rules
    for position in range(step.first_condition, step.sieve_end):
        if matcher.conditions[position].rules & step.rules != 0:
            _sift_by(matcher, graph, matcher.conditions[position], step.first)
    for position in range(step.first, len(found)):
        found[count].node, found[count].edge = found[position].node, found[position].edge
        passed[count] = passed[position]
        count += int(passed[position] & ~UNSURE != 0)
    found.allot(count)
