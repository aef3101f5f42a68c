"""The Python side of the machine: text, lists, large integers and users' functions."""

import ctypes
import reprlib
from collections.abc import Callable, Hashable, Mapping
from functools import lru_cache, partial
from typing import Any

from monitor.expressions import program as ops
from monitor.expressions.functions import FUNCTIONS, OPERATORS, Function, identity, members
from monitor.expressions.program import Machine, RuleFailedError
from snapshots.graph.graph import Graph
from snapshots.native.intrinsics import C_FUNCTION
from snapshots.values import words

Functions = Mapping[str, Function]
_Handler = Callable[[int, int], int]


class Host:
    """Answers the calls of one thread's kernels. Keep it alive for as long as its `machine` is used."""

    def __init__(self, graph: Graph, functions: Functions) -> None:
        self.codec = graph.codec
        self.failure: BaseException | None = None  # Why the last call failed.
        self._users_functions = functions
        self._items = lru_cache(maxsize=64)(self._items_of)
        self._ops = {("IN", 2): ops.FIRST_FUNCTION}
        self._handlers: dict[int, _Handler] = {ops.TOKENS: self._list_tokens, ops.FIRST_FUNCTION: self._is_in}
        self._handlers |= {op: self._handler(*operator) for op, operator in OPERATORS.items()}
        self._callback = C_FUNCTION(self._answer)
        self.machine = Machine(host=ctypes.cast(self._callback, ctypes.c_void_p).value)
        self.machine.refer("symbols", graph.data.symbols)

    def op_for(self, name: str, operand_count: int) -> int:
        if (name, operand_count) not in self._ops:
            if name not in FUNCTIONS and name not in self._users_functions:
                raise ValueError(f"a rule calls the function `{name}`, which was not given")
            op = self._ops[name, operand_count] = ops.FIRST_FUNCTION + len(self._ops)
            self._handlers[op] = (
                self._handler(FUNCTIONS[name], operand_count)
                if name in FUNCTIONS
                else partial(self._call_users_function, name, operand_count)
            )
        return self._ops[name, operand_count]

    def forget(self) -> None:
        """Drop all remembered answers, since their words may come to mean something else."""
        self.machine.memo.clear()
        self._items.cache_clear()

    def _answer(self, op: int, left: int, right: int) -> int:
        try:
            self.machine.result = self._handlers[op](left, right)
        except BaseException as failure:  # Nothing can be raised through a kernel.
            self.failure = failure
        return 0

    def _handler(self, function: Function, operand_count: int) -> _Handler:
        word, value = self.codec.word, self.codec.value
        if operand_count == 1:
            return lambda left, _: word(function(value(left)))
        return lambda left, right: word(function(value(left), value(right)))

    def _call_users_function(self, name: str, operand_count: int, *operands: int) -> int:
        arguments = [self.codec.value(operand) for operand in operands[:operand_count]]
        try:
            return self.codec.word(self._users_functions[name](*arguments))
        except (Exception, SystemExit) as error:
            call = f"{name}({', '.join(map(reprlib.repr, arguments))})"
            raise RuleFailedError(f"{call} raised {type(error).__name__}: {error}") from error

    def _items_of(self, word: int) -> set[Hashable] | None:
        return members(self.codec.value(word)) if word >> words.TAG_SHIFT == words.LIST else None

    def _is_in(self, item: int, list_word: int) -> int:
        items = self._items(list_word)
        if items is None:
            return words.NULL
        return words.TRUE if identity(self.codec.value(item)) in items else words.FALSE

    def _list_tokens(self, word: int, _: Any) -> int:
        found = members(self.codec.value(word))
        self.machine.tokens.assign(map(hash, found or ()))
        return words.FALSE if found is None else words.TRUE
