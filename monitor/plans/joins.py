"""Plans the joins between the pieces of a pattern."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

from monitor.plans.join_conditions import Band, JoinCondition, split_condition
from monitor.plans.nodes import Join, Node
from monitor.plans.terms import Terms, variables_of, within


@dataclass(frozen=True, eq=False)
class Piece:
    """What one search or one walk finds. `plan` takes its conditions and its columns."""

    names: frozenset[str]
    plan: Callable[[Terms, Terms], Node]


def plan_joins(pieces: Sequence[Piece], conditions: Terms, columns: Terms) -> Node:
    """`conditions` and `columns` read only the pieces' elements."""

    def plan(joined: list[Piece], conditions: Terms, columns: Terms) -> Node:
        *before, last = joined
        if not before:
            return last.plan(conditions, columns)
        left, right, on = _divide(before, last, conditions, columns)
        return Join(plan(before, left, on.left), last.plan(right, on.right), on, columns)

    return plan(_in_join_order(list(pieces), conditions), conditions, columns)


def _divide(
    before: list[Piece], last: Piece, conditions: Terms, columns: Terms
) -> tuple[Terms, Terms, JoinCondition]:
    left_names, right_names = frozenset().union(*(piece.names for piece in before)), last.names
    usable = [part for part in conditions if variables_of(part) <= left_names | right_names]
    left = tuple(part for part in usable if variables_of(part) <= left_names)
    right = tuple(part for part in usable if variables_of(part) <= right_names and part not in left)
    between = tuple(part for part in usable if part not in left + right)
    return left, right, split_condition(between, (within(left_names), within(right_names)), carried=columns)


def _in_join_order(pieces: list[Piece], conditions: Terms) -> list[Piece]:
    """The two that are tied best, and then always the one that is tied best to those before it."""

    def strength(joined: list[Piece]) -> tuple[int, bool, bool]:
        _, _, on = _divide(joined[:-1], joined[-1], conditions, ())
        return len(on.keys), on.near is not None and not isinstance(on.near, Band), on.is_indexed

    order = max(map(list, combinations(pieces, 2)), key=strength, default=pieces)
    while len(order) < len(pieces):
        order = max(([*order, piece] for piece in pieces if piece not in order), key=strength)
    return order
