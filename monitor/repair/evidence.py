"""What speaks against overwriting a value.

A rule with `TOLERATE` is known to have exceptions, so breaking it does not show that a value is wrong, or
which. Its mends need more: that the value looks like an error, and that no other rule bears it out.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from typing import Any, TypeGuard

from monitor.cleaning.null_words import is_null_word
from monitor.cleaning.spelling import is_near_miss
from monitor.explanation.votes import Ballot
from monitor.expressions.values import are_equal, identity, is_number
from monitor.language.model import Expression, Operation, Property, Rule, walk
from monitor.reasoning.concrete.evaluation import Evaluator, Match
from monitor.reasoning.concrete.graph import PlainGraph
from monitor.reasoning.normal_form import Dependency
from monitor.repair.columns import Columns
from monitor.repair.model import CannotFixError, Cell

_CLEAR_MAJORITY = 2 / 3
_LEAST_VOTES = 3  # Against a value that looks sound.
_MINORITY = 3  # So many with one sound value are a minority, and not each an error.
_MOST_PLACES = 6


class Evidence:
    def __init__(
        self,
        dependencies: Iterable[Dependency],
        broken: Collection[str],
        graph: PlainGraph,
        evaluator: Evaluator,
    ) -> None:
        """`broken` names the rules that have violations."""
        self._dependencies = {each.rule.name: each for each in dependencies}
        self._broken, self._graph, self._evaluator = broken, graph, evaluator
        self.columns = Columns(graph)
        self._borne_out: dict[tuple[str, str], set[Cell]] = {}

    def check_overwriting(self, cell: Cell, rule: str) -> None:
        """An exact rule vouches against any other. One that almost holds does against its like."""
        if (value := self._value(cell)) is None or is_null_word(value):
            return
        is_tolerant = self._dependencies[rule].rule.tolerance is not None
        for name, other in self._dependencies.items():
            is_exact = name not in self._broken
            may_vouch = (is_exact or is_tolerant) if other.window else (is_exact and is_tolerant)
            if name != rule and may_vouch and cell in self._vouched_by(other, cell.key):
                raise CannotFixError(f"rule {name} vouches for the present `{cell.key}`")

    def check_vote(self, rule: Rule, cell: Cell, winner: Any, ballot: Ballot, keys: Collection[Cell]) -> None:
        """`keys` put the cell's element among the voters. Without any, an edge did."""
        if rule.tolerance is None:
            return
        value, votes = self._value(cell), ballot.votes_for(winner)
        if votes < max(2, _CLEAR_MAJORITY * ballot.total):
            raise CannotFixError(f"only {votes:,} of {ballot.total:,} agree, and the rule has exceptions")
        if _looks_wrong(value, winner):
            return
        if votes < _LEAST_VOTES or ballot.votes_for(value) >= min(_MINORITY, votes / _LEAST_VOTES + 1):
            raise CannotFixError(f"`{cell.key}` may be one of the rule's true exceptions")
        if not keys:
            raise CannotFixError(f"the edge, or the rule, is as likely to be wrong as `{cell.key}`")
        is_known = self.columns.of(cell).count(value) > ballot.votes_for(value)
        if is_known and not self._is_in_its_group(cell, keys):
            names = " or ".join(sorted({f"`{each.key}`" for each in keys}))
            raise CannotFixError(f"{names} is as likely to be wrong as `{cell.key}`")

    def check_formula(self, rule: Rule, cell: Cell, formula: Expression, match: Match) -> None:
        """Raises if the value may be right: as a minority's, or because a term of the formula is wrong."""
        value = self._value(cell)
        if rule.tolerance is None or _looks_wrong(value, self._evaluator.value(formula, match)):
            return
        terms = dict.fromkeys(part for part in walk(formula) if isinstance(part, Property))
        if not terms and rule.where is None and self.columns.of(cell).count(value) >= _MINORITY:
            raise CannotFixError(f"`{cell.key}` may be one of the rule's true exceptions")
        for term in terms:
            if self._could_explain(
                Cell.of(term, match), value, lambda: self._evaluator.value(formula, match)
            ):
                raise CannotFixError(f"`{term.key}` is as likely to be wrong as `{cell.key}`")

    def supposing(self, cell: Cell, value: Any, work: Callable[[], Any]) -> Any:
        props = self._graph.records[cell.element].props
        actual, props[cell.key] = props[cell.key], value
        try:
            return work()
        finally:
            props[cell.key] = actual

    def _could_explain(self, term: Cell, stored: Any, calculate: Callable[[], Any]) -> bool:
        """Whether a value like the others of its column gives what is stored, if the formula is linear."""
        actual = self._value(term)
        if not is_number(actual):
            return True
        if not is_number(stored):
            return False
        now, further = calculate(), self.supposing(term, actual + 1000, calculate)
        if not (is_number(now) and is_number(further)) or now == further:
            return False
        numbers = self.columns.of(term).numbers
        some = numbers[:: len(numbers) // 100 + 1]
        places = next((n for n in range(_MOST_PLACES) if all(round(x, n) == x for x in some)), _MOST_PLACES)
        needed = round(actual + 1000 * (stored - now) / (further - now), places)
        return numbers[0] <= needed <= numbers[-1] and are_equal(
            self.supposing(term, needed, calculate), stored
        )

    def _is_in_its_group(self, cell: Cell, keys: Collection[Cell]) -> bool:
        """Whether other rules bear its keys out, or it agrees with the same group on something else."""
        names = {each.key for each in keys}
        for other in self._dependencies.values():
            if all(each in self._vouched_by(other, each.key) for each in keys):
                return True
            grouped = {
                part.key for each in other.pairing for part in walk(each) if isinstance(part, Property)
            }
            for read in agreed_properties(other) if grouped == names else ():
                if read.key != cell.key and cell._replace(key=read.key) in self._vouched_by(other, read.key):
                    return True
        return False

    def _vouched_by(self, dependency: Dependency, key: str) -> set[Cell]:
        if (name := (dependency.rule.name, key)) not in self._borne_out:
            self._borne_out[name] = set(self._agreeing(dependency, key) if dependency.is_in_fragment else ())
        return self._borne_out[name]

    def _agreeing(self, dependency: Dependency, key: str) -> Iterator[Cell]:
        """The cells that equal another, as the rule requires, and are not outvoted."""
        matches = self._evaluator.matches(dependency.shape, self._graph, {})
        if dependency.window is None:
            sides = [each.operands for each in dependency.demands if _is_equality(each, key)]
            for match in matches if sides else ():
                for pair in sides:
                    cells = [Cell.of(read, match) for read in pair if isinstance(read, Property)]
                    yield from cells if are_equal(*map(self._value, cells)) else ()
            return
        reads = [read for read in agreed_properties(dependency) if read.key == key]
        keys = [each.operands[0] for each in dependency.pairing if isinstance(each, Operation)]
        groups: dict[Hashable, set[Cell]] = defaultdict(set)
        for match in matches if reads else ():
            if None not in (values := [self._evaluator.value(each, match) for each in keys]):
                for read in reads:
                    groups[read, *map(identity, values)].add(Cell.of(read, match))
        for members in groups.values():
            ballot = Ballot(map(self._value, members))
            least = max(2, _CLEAR_MAJORITY * ballot.total)
            yield from (cell for cell in members if ballot.votes_for(self._value(cell)) >= least)

    def _value(self, cell: Cell) -> Any:
        return self._graph.records[cell.element].props.get(cell.key)


def agreed_properties(dependency: Dependency) -> list[Property]:
    """What it requires to be the same within groups of the present."""
    is_grouped = all(isinstance(each, Operation) and each.operator == "SAME" for each in dependency.pairing)
    if dependency.window is None or dependency.window.longest != 0 or not is_grouped:
        return []
    same = (each for each in dependency.demands if isinstance(each, Operation) and each.operator == "SAME")
    return [read for each in same if isinstance(read := each.operands[0], Property)]


def _is_equality(demand: Expression, key: str) -> TypeGuard[Operation]:
    if not isinstance(demand, Operation) or demand.operator != "=":
        return False
    keys = [each.key for each in demand.operands if isinstance(each, Property)]
    return len(keys) == 2 and key in keys


def _looks_wrong(value: Any, right: Any) -> bool:
    """Whether it is missing, or is the right value with a slip or with something added."""
    if value is None or is_null_word(value):
        return True
    if not (isinstance(value, str) and isinstance(right, str)):
        return False
    return is_near_miss(value, right) or (len(right) > 2 and right in value)
