"""z3, spoken to in SMT-LIB: text is many times quicker to build than its Python objects.

No text of a user's ever reaches it. Labels, keys and strings are numbered first.
"""

import re
from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from importlib.util import find_spec
from itertools import count
from typing import Any

from monitor.language.limits import MOST_DIGITS
from monitor.reasoning.budget import Budget, UndecidedError
from snapshots.errors import GraphwardenError

NO_SOLVER = "reasoning about rules needs the solver z3: pip install 'graphwarden[reasoning]'"

_PRELUDE = """
(set-option :produce-unsat-cores true)
(declare-datatypes ((Kind 0)) (((Null) (Number) (Text) (Flag) (Items) (Object) (Node) (Edge))))
"""
_TOKEN = re.compile(r"[()]|[^\s()]+")
_LONGEST_TIMEOUT_MS = 2**31
_TOO_LARGE = 10**MOST_DIGITS
_TOO_MANY_DIGITS = f"the conditions lead to a number of more than {MOST_DIGITS:,} digits"


def has_solver() -> bool:
    return find_spec("z3") is not None


def all_of(formulas: Iterable[str]) -> str:
    return f"(and true {' '.join(formulas)})"


def any_of(formulas: Iterable[str]) -> str:
    return f"(or false {' '.join(formulas)})"


def real(number: int | float | Fraction) -> str:
    above, below = number.as_integer_ratio()
    if max(abs(above), below) >= _TOO_LARGE:
        raise UndecidedError(_TOO_MANY_DIGITS)
    size = f"{abs(above)}.0" if below == 1 else f"(/ {abs(above)}.0 {below}.0)"
    return f"(- {size})" if above < 0 else size


class Solver:
    """A *preference* is a soft constraint: it steers towards a small model, and is no part of any proof."""

    def __init__(self, budget: Budget) -> None:
        if not has_solver():
            raise GraphwardenError(NO_SOLVER)
        import z3

        self._z3, self._context, self._budget = z3, z3.Context(), budget
        self._unsent = [_PRELUDE]
        self._numbers = count()
        self._names: dict[Hashable, str] = {}
        self._preferences: list[str] = []

    def unknown(self, sort: str) -> str:
        name = f"u{next(self._numbers)}"
        self._unsent.append(f"(declare-const {name} {sort})")
        return name

    def call(self, function: Hashable, sorts: str, operands: Iterable[str], sort: str) -> str:
        """Apply an uninterpreted function."""
        if function not in self._names:
            self._names[function] = name = f"f{next(self._numbers)}"
            self._unsent.append(f"(declare-fun {name} ({sorts}) {sort})")
        return self.named(sort, f"({self._names[function]} {' '.join(operands)})")

    def named(self, sort: str, term: str) -> str:
        """A short name for a term, which keeps the text of nested ones small."""
        if term not in self._names:
            self._names[term] = name = f"d{next(self._numbers)}"
            self._unsent.append(f"(define-fun {name} () {sort} {term})")
        return self._names[term]

    def require(self, formula: str) -> None:
        self._unsent.append(f"(assert {formula})")

    def switch(self, formula: str) -> str:
        """The formula holds whenever the name that this returns is assumed."""
        name = self.unknown("Bool")
        self.require(f"(=> {name} {formula})")
        return name

    def prefer(self, formula: str) -> None:
        self._preferences.append(self.switch(formula))

    def solve(self, assumed: Sequence[str]) -> list[str] | None:
        """The assumptions that contradict one another, or None if there is a model. Old preferences win."""
        is_possible = False
        while (core := self.contradiction([*assumed, *self._preferences])) is not None:
            failed = [each for each in self._preferences if each in core]
            if not failed:
                return core
            if not is_possible and (core := self.contradiction(assumed)) is not None:
                return core
            is_possible = True
            self._preferences.remove(failed[-1])
        return None

    def contradiction(self, assumed: Sequence[str]) -> list[str] | None:
        timeout = int(min(1000 * self._budget.seconds_left() + 1, _LONGEST_TIMEOUT_MS))
        self._unsent.insert(0, f"(set-option :timeout {timeout})")
        outcome = self._ask(f"(check-sat-assuming ({' '.join(assumed)}))")
        if outcome == "sat":
            return None
        if outcome == "unsat":
            core = set(_TOKEN.findall(self._ask("(get-unsat-core)")))
            return [name for name in assumed if name in core]
        self._budget.seconds_left()
        if re.search("interrupt|cancel", self._ask("(get-info :reason-unknown)")):
            raise KeyboardInterrupt  # z3 catches Ctrl-C itself.
        raise UndecidedError("the arithmetic in the conditions is beyond the solver")

    def values(self, terms: Iterable[str]) -> dict[str, Any]:
        """In the model just found: a Boolean, a Fraction, or the name of a kind."""
        asked = list(dict.fromkeys(terms))
        pairs = _parse(self._ask(f"(get-value ({' '.join(asked)}))"))
        return {term: _value(value) for term, (_, value) in zip(asked, pairs, strict=True)}

    def _ask(self, question: str) -> str:
        script, self._unsent = "\n".join([*self._unsent, question]), []
        try:
            return str(self._z3.Z3_eval_smtlib2_string(self._context.ref(), script)).strip()
        except self._z3.Z3Exception:
            self._budget.seconds_left()  # A timeout can strike outside the search too.
            raise


def _parse(text: str) -> Any:
    stack: list[list[Any]] = [[]]
    for token in _TOKEN.findall(text):
        if token == "(":
            stack.append([])
        else:
            item = stack.pop() if token == ")" else token
            stack[-1].append(item)
    return stack[0][0]


def _value(parsed: Any) -> Any:
    match parsed:
        case "true" | "false":
            return parsed == "true"
        case str() if len(parsed) > MOST_DIGITS + len(".0"):
            raise UndecidedError(_TOO_MANY_DIGITS)
        case str():
            return Fraction(parsed) if parsed[0].isdigit() else parsed
        case ["-", size]:
            return -_value(size)
        case ["/", above, below]:
            return _value(above) / _value(below)
    raise UndecidedError("the conditions ask for a number that is no fraction")
