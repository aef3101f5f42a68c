"""The Python side of the machine: users' functions, and whatever a kernel leaves to host code."""

import ctypes
import json
import math
import reprlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from monitor.expressions import program as ops
from monitor.expressions.functions.conversions import TYPE_NAMES, whole_as_integer
from monitor.expressions.functions.registry import FUNCTIONS
from monitor.expressions.functions.similarity import members
from monitor.expressions.functions.text import regular_expression
from monitor.expressions.program import Machine, RuleFailedError
from monitor.expressions.regex.compiler import compile_pattern
from monitor.expressions.values import Functions
from snapshots.graph.graph import Graph
from snapshots.native.intrinsics import C_FUNCTION

_MOST_AUTOMATA = 256  # Patterns can come from the data. Those beyond this many are left to RE2.

_Handler = Callable[[int, int], int]


class Host:
    """Answers the calls of one thread's kernels. Keep it alive for as long as its `machine` is used."""

    def __init__(self, graph: Graph, functions: Functions) -> None:
        self.codec = graph.codec
        self.failure: BaseException | None = None  # Why the last call failed.
        self._custom = functions
        self._numbers: dict[tuple[str, bool, int, bool], int] = {}
        self._automata: dict[str, int | None] = {}
        services = {**_SERVICES, ops.TOKENS: self._list_tokens, ops.AUTOMATON: self._automaton_for}
        self._handlers = {
            number: self._handler(service, 1, self.codec.word) for number, service in services.items()
        }
        self._handlers[ops.COMPARE_NUMBERS] = self._handler(_compare, 2, self.codec.word)
        self._handlers[ops.LARGE_INTEGER] = lambda number, _: graph.codec.word(number)
        self._callback = C_FUNCTION(self._answer)
        self.machine = Machine(host=ctypes.cast(self._callback, ctypes.c_void_p).value)
        self.machine.refer("symbols", graph.data.symbols)

    def number_of(self, name: str, is_custom: bool, count: int, is_stacked: bool) -> int:
        """The number by which the machine calls a function with so many operands."""
        if is_custom and name not in self._custom:
            raise ValueError(f"a rule calls the function `{name}`, which was not given")
        if (key := (name, is_custom, count, is_stacked)) not in self._numbers:
            # A user's function is also at fault if its answer is no value, so it makes the word itself.
            function, word = (
                (partial(self._call_custom, name), int) if is_custom else (FUNCTIONS[name], self.codec.word)
            )
            self._numbers[key] = self._register(self._handler(function, None if is_stacked else count, word))
        return self._numbers[key]

    def serve(self, service: Callable[..., Any]) -> int:
        """The number by which an operator's kernel calls it, with the values on the stack."""
        return self._register(self._handler(service, None, self.codec.word))

    def forget(self) -> None:
        """Drop all remembered words, since they may come to mean something else."""
        self.machine.memo.clear()
        self.machine.label_values.clear()

    def _register(self, handler: _Handler) -> int:
        number = max(max(self._handlers) + 1, ops.FIRST_FUNCTION)
        self._handlers[number] = handler
        return number

    def _answer(self, function: int, left: int, right: int) -> int:
        try:
            self.machine.result = self._handlers[function](left, right)
        except BaseException as failure:  # Nothing can be raised through a kernel.
            self.failure = failure
        return 0

    def _handler(
        self, function: Callable[..., Any], count: int | None, word: Callable[[Any], int]
    ) -> _Handler:
        """With no `count`, the operands are on the stack."""
        value = self.codec.value
        if count is None:
            return lambda mark, _: word(function(*map(value, self.machine.stack.array()[mark:].tolist())))
        if count == 1:
            return lambda left, _: word(function(value(left)))
        return lambda left, right: word(function(value(left), value(right)))

    def _call_custom(self, name: str, *arguments: Any) -> int:
        try:
            return self.codec.word(None if None in arguments else self._custom[name](*arguments))
        except (Exception, SystemExit) as error:
            call = f"{name}({', '.join(map(reprlib.repr, arguments))})"
            raise RuleFailedError(f"{call} raised {type(error).__name__}: {error}") from error

    def _list_tokens(self, value: Any) -> bool:
        """Fill `Machine.tokens` with the hashes of the set that `jaccard` sees, if it sees one."""
        found = members(value)
        self.machine.tokens.assign(map(hash, found or ()))
        return found is not None

    def _automaton_for(self, pattern: str) -> int | None:
        if pattern not in self._automata and len(self._automata) < _MOST_AUTOMATA:
            automata, is_valid = self.machine.automata, not isinstance(regular_expression(pattern), str)
            is_compiled = is_valid and compile_pattern(pattern, automata.push())
            self._automata[pattern] = len(automata) - 1 if is_compiled else None
        return self._automata.get(pattern)


def _compare(left: float, right: float) -> int:
    return (left > right) - (left < right)


def _nearest_double(number: int) -> float:
    largest = int(math.nextafter(math.inf, 0))
    return float(max(-largest, min(number, largest)))


def _character(code: int) -> str:
    return code.to_bytes((code.bit_length() + 7) // 8).decode()


_SERVICES: Mapping[int, Callable[[Any], Any]] = {
    ops.NEAREST_DOUBLE: _nearest_double,
    ops.WHOLE_AS_INTEGER: whole_as_integer,
    ops.LOWER_LETTER: lambda code: _character(code).lower(),
    ops.UPPER_LETTER: lambda code: _character(code).upper(),
    ops.TYPE_NAME: TYPE_NAMES.__getitem__,
    ops.NUMBER_TEXT: FUNCTIONS["tostring"],
    ops.TEXT_NUMBER: json.loads,
}
