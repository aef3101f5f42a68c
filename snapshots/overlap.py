"""Lets a second core work on the next item while the caller is busy with this one."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def map_ahead(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Like `map`, but one item ahead. Only `function` runs on the other thread, a call at a time."""
    with ThreadPoolExecutor(1, "graphwarden-ahead") as thread:
        last: Future[Result] | None = None
        for item in items:
            before, last = last, thread.submit(function, item)
            if before is not None:
                yield before.result()
        if last is not None:
            yield last.result()
