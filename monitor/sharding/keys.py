"""By what a rule's joins, counts, window and grace are divided among workers.

The key is something of which each match has one value. A search whose rows carry that value sends
each row to the key's worker, and any other search sends its rows to all. So a match is put together
on one worker alone, which also has all that it is counted or compared with.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from monitor.language.model import Expression, Variable
from monitor.plans.nodes import Count, Join, Plan, Relation, Search, parts_of
from monitor.plans.pairs import group_keys
from monitor.plans.terms import Terms, as_key, distinct, variables_of

Columns = tuple[int | None, ...]  # For each search, in the order of `parts_of`, where its rows have a term.


@dataclass(frozen=True)
class Key:
    terms: Terms
    columns: tuple[tuple[int, ...], ...]  # For each search; none if its rows go to every worker.

    @property
    def can_move(self) -> bool:
        """Whether a binding goes to another worker when a value changes."""
        return not all(isinstance(term, Variable) for term in self.terms)


@dataclass(frozen=True)
class Whole:
    reason: str


def choose_key(plan: Plan) -> Key | Whole:
    """One that the most searches carry, and ids rather than values."""
    rule = plan.rule
    found = {
        term: columns
        for term in distinct(_candidates(plan))
        if variables_of(term) and variables_of(term) <= set(rule.variables)
        if any(_carriers(columns := _columns(plan.rows, {as_key(term)})))
    }
    # Since when a binding has been broken is known to one worker, and could not follow it to the next.
    usable = [term for term in found if isinstance(term, Variable) or not rule.grace]
    if not usable:
        return Whole(_why_whole(plan, bool(found)))
    best = max(usable, key=lambda term: (sum(_carriers(found[term])), isinstance(term, Variable)))
    terms = tuple(
        term
        for term in usable
        if _carriers(found[term]) == _carriers(found[best])
        and (isinstance(term, Variable) or not isinstance(best, Variable))
    )
    by_search = zip(*(found[term] for term in terms), strict=True)
    return Key(terms, tuple(tuple(c for c in columns if c is not None) for columns in by_search))


def _candidates(plan: Plan) -> Iterator[Expression]:
    if plan.pairing:
        yield from group_keys(plan.rule)
        return
    yield from map(Variable, plan.rule.variables)
    part = plan.rows
    while not isinstance(part, Search):
        yield from (left for left, _ in part.tie.keys)
        part = part.left


def _carriers(columns: Columns) -> list[bool]:
    return [column is not None for column in columns]


def _columns(part: Relation, terms: set[Expression]) -> Columns:
    """The `terms` have one value in every row of `part` that leads to a match."""
    if isinstance(part, Search):
        return (next((column for column, term in enumerate(part.columns) if term in terms), None),)
    terms = _with_equals(part, terms)
    if isinstance(part, Join):
        return _columns(part.left, terms) + _columns(part.right, terms)
    inner = {as_key(right) for left, right in part.tie.keys if as_key(left) in terms}
    return _columns(part.left, terms) + _columns(part.right, inner)


def _with_equals(part: Relation, terms: set[Expression]) -> set[Expression]:
    while isinstance(part, Count):
        part = part.left
    pairs = [
        set(map(as_key, key)) for join in parts_of(part) if isinstance(join, Join) for key in join.tie.keys
    ]
    for _ in pairs:
        terms = terms.union(*(pair for pair in pairs if pair & terms))
    return terms


def _why_whole(plan: Plan, has_values: bool) -> str:
    if has_values:
        return "it has FOR, and its SAME keys are values, which can change; SAME of a variable would split it"
    if not plan.pairing:
        return "it names no variable"
    if group_keys(plan.rule):
        return "none of its SAME keys is read from one connected piece of its MATCH"
    return "all its matches are one group; SAME in WHERE would split it"
