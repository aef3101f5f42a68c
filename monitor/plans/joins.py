"""Plans a pattern: a search for each connected piece, and joins between the pieces."""

from itertools import combinations

from monitor.language.model import Operation, Pattern, Variable
from monitor.plans.join_conditions import Band, JoinCondition, split_condition
from monitor.plans.nodes import Join, Node, Search
from monitor.plans.pattern_graphs import names_of, pieces_of
from monitor.plans.terms import Terms, variables_of, within


def plan_pattern(
    pattern: Pattern, different: frozenset[str], induced: bool, conditions: Terms, columns: Terms
) -> Node:
    """`conditions` and `columns` have no subpatterns. `induced` holds within each piece."""
    pieces = pieces_of(pattern)
    apart = tuple(
        Operation("<>", (Variable(one.name), Variable(other.name)))
        for first, second in combinations(pieces, 2)
        for one in first.nodes
        for other in second.nodes
        if {one.name, other.name} <= different
    )

    def plan(joined: list[Pattern], conditions: Terms, columns: Terms) -> Node:
        *before, last = joined
        if not before:
            return Search(last, different, induced, conditions, columns)
        left, right, on = _divide(before, last, conditions, columns)
        return Join(plan(before, left, on.left), plan([last], right, on.right), on, columns)

    return plan(_in_join_order(pieces, conditions), apart + conditions, columns)


def _divide(
    before: list[Pattern], last: Pattern, conditions: Terms, columns: Terms
) -> tuple[Terms, Terms, JoinCondition]:
    left_names, right_names = names_of(*before), names_of(last)
    usable = [part for part in conditions if variables_of(part) <= left_names | right_names]
    left = tuple(part for part in usable if variables_of(part) <= left_names)
    right = tuple(part for part in usable if variables_of(part) <= right_names and part not in left)
    between = tuple(part for part in usable if part not in left + right)
    return left, right, split_condition(between, (within(left_names), within(right_names)), carried=columns)


def _in_join_order(pieces: list[Pattern], conditions: Terms) -> list[Pattern]:
    """The two that are tied best, and then always the one that is tied best to those before it."""

    def strength(joined: list[Pattern]) -> tuple[int, bool, bool]:
        _, _, on = _divide(joined[:-1], joined[-1], conditions, ())
        return len(on.keys), on.near is not None and not isinstance(on.near, Band), on.is_indexed

    order = max(map(list, combinations(pieces, 2)), key=strength, default=pieces)
    while len(order) < len(pieces):
        order = max(([*order, piece] for piece in pieces if piece not in order), key=strength)
    return order
