"""From a dataflow's lines of words to violations that people can read."""

from collections.abc import Iterator
from itertools import compress, repeat
from typing import Any, Literal

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from monitor.engine.violation import ROUNDING_NOTE, Violation, Witness, violation_ids
from monitor.engine.violation_state import (
    AS_OPENED,
    CLOSED,
    LINE_CHANGE,
    LINE_HEAD,
    LINE_TIME,
    LISTED,
    OPENED,
)
from monitor.expressions.compiler import ExpressionCompiler
from monitor.language.model import NOW, Call, Operation
from monitor.plans.nodes import Plan
from monitor.plans.terms import ACCUMULATOR, WITNESS
from snapshots.values.codec import Codec
from snapshots.values.words import TRUE

_CHANGES: dict[int, Literal["opened", "closed"] | None] = {LISTED: None, OPENED: "opened", CLOSED: "closed"}


class LineReader:
    def __init__(self, plan: Plan, codec: Codec) -> None:
        self._plan, self._codec = plan, codec
        self._variables = {name: column for column, name in enumerate(plan.rule.variables)}
        self._is_pair = plan.rule.window is not None
        self._derived = [*plan.late_values.values(), *filter(None, [plan.rounding_test])]
        self._first_derived = 2 * len(plan.shown) + 1 if self._is_pair else len(plan.shown)
        self.width = self._first_derived + len(self._derived)

    def compile_derived(self, compiler: ExpressionCompiler) -> None:
        """The program that works out a line's last columns from its others."""
        shown = [
            term.operands[0] if isinstance(term, Call) and term.function == ACCUMULATOR else term
            for term in self._plan.shown
        ]
        if self._is_pair:
            earlier = [Operation("EARLIER", (term,)) for term in shown]
            shown = [*(Operation("LATER", (term,)) for term in shown), Call(WITNESS, ()), *earlier]
        compiler.given([*shown, NOW])
        compiler.output(self._derived)

    def violations(self, words: NDArray[np.int64], paths: NDArray[np.int64]) -> list[Violation]:
        plan, width = self._plan, len(self._plan.shown)
        name, severity = plan.rule.name, plan.rule.severity
        lines = words.reshape(-1, LINE_HEAD + self.width)
        shown = self._decode(lines[:, LINE_HEAD : LINE_HEAD + width])
        violations = [
            Violation(
                ts=ts,
                change=_CHANGES[change],
                rule=name,
                match=match,
                id=id_,
                severity=severity,
                values=values,
                group=group,
                witness=witness,
                missing=missing if change != CLOSED else None,
            )
            for ts, change, match, id_, values, group, witness, missing in zip(
                lines[:, LINE_TIME].tolist(),
                (lines[:, LINE_CHANGE] & ~AS_OPENED).tolist(),
                _named(self._variables, shown),
                violation_ids(name, {each: shown[column] for each, column in self._variables.items()}),
                _named(plan.values, shown),
                _named(plan.group, shown) if self._is_pair else repeat(None),
                self._witnesses(lines) if self._is_pair else repeat(None),
                self._missing(shown) if plan.wanted else repeat(None),
                strict=False,
            )
        ]
        self._add_derived(violations, lines)
        self._add_paths(violations, paths)
        return violations

    def _add_paths(self, violations: list[Violation], paths: NDArray[np.int64]) -> None:
        position = 0
        while position < len(paths):
            line, size = paths[position : position + 2].tolist()
            position += 2 + size
            if size:
                walk = self._codec.values(paths[position - size : position])
                violations[line] = replace(violations[line], paths=[*(violations[line].paths or ()), walk])

    def _add_derived(self, violations: list[Violation], lines: NDArray[np.int64]) -> None:
        columns = lines[:, LINE_HEAD + self._first_derived :]
        if names := list(self._plan.late_values):
            named = _named({name: n for n, name in enumerate(names)}, self._decode(columns))
            for violation, change, values in zip(
                violations, lines[:, LINE_CHANGE].tolist(), named, strict=True
            ):
                violation.values.update(() if change & AS_OPENED else values)
        for position in np.flatnonzero(columns[:, -1] == TRUE).tolist() if self._plan.rounding_test else ():
            violations[position] = replace(violations[position], note=ROUNDING_NOTE)

    def _decode(self, columns: NDArray[np.int64]) -> list[list[Any]]:
        return [self._codec.values(column) for column in columns.T]

    def _witnesses(self, lines: NDArray[np.int64]) -> Iterator[Witness | None]:
        start = LINE_HEAD + len(self._plan.shown)
        shown = self._decode(lines[:, start + 1 : start + 1 + len(self._plan.shown)])
        matches, values = _named(self._variables, shown), _named(self._plan.values, shown)
        changes, times = lines[:, LINE_CHANGE].tolist(), lines[:, start].tolist()
        for change, ts, match, read in zip(changes, times, matches, values, strict=False):
            yield None if change & AS_OPENED else Witness(ts, match, read)

    def _missing(self, shown: list[list[Any]]) -> Iterator[list[str] | None]:
        wanted, columns = self._plan.wanted, self._plan.values
        lacks = zip(
            *([count < least for count in shown[columns[text]]] for text, least in wanted.items()),
            strict=True,
        )
        return (list(compress(wanted, lacking)) or None for lacking in lacks)


def _named(columns: dict[str, int], shown: list[list[Any]]) -> Iterator[dict[str, Any]]:
    """A dictionary for each line; without end if there are no columns."""
    rows = zip(*(shown[column] for column in columns.values()), strict=True) if columns else repeat(())
    return map(dict, map(zip, repeat(list(columns)), rows))
