"""Flink's keyed list state as the engine's state backend. Savepoints hold it by name: never rename one."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import count

from pyflink.common import Types
from pyflink.datastream import RuntimeContext
from pyflink.datastream.state import ListStateDescriptor

BYTES = Types.PRIMITIVE_ARRAY(Types.BYTE())

_FIRST_PAGE_BYTES, _LARGEST_PAGE_BYTES = 1 << 20, 1 << 26


class KeyedListState:
    """The list of whichever key is current."""

    def __init__(self, context: RuntimeContext, name: str) -> None:
        self._list = context.get_list_state(ListStateDescriptor(name, BYTES))

    def get(self) -> Iterable[bytes]:
        items: Iterable[bytes] = self._list.get()
        return items

    def add(self, item: bytes, /) -> None:
        self._list.add(item)

    def clear(self) -> None:
        """Without a cache, PyFlink forgets its own `clear` when the key changes before the next write."""
        self._list.update([])


class PagedListState:
    """A long list under one key, in pages: Flink reads a list as one message, of at most 2 GiB."""

    def __init__(self, context: RuntimeContext, name: str) -> None:
        self._context, self._name = context, name
        self._sizes: list[int] | None = None  # Of the pages in use, once they have been read.

    def get(self) -> Iterator[bytes]:
        sizes = []
        for number in count():
            items = [*self._page(number).get()]
            if not items:
                break
            sizes.append(sum(map(len, items)))
            yield from items
        self._sizes = sizes

    def add(self, item: bytes, /) -> None:
        sizes = self._known_sizes()
        if not sizes or sizes[-1] >= min(_FIRST_PAGE_BYTES << len(sizes) - 1, _LARGEST_PAGE_BYTES):
            sizes.append(0)
        self._page(len(sizes) - 1).add(item)
        sizes[-1] += len(item)

    def clear(self) -> None:
        for number in range(len(self._known_sizes())):
            self._page(number).clear()
        self._sizes = []

    def _known_sizes(self) -> list[int]:
        if self._sizes is None:
            deque(self.get(), maxlen=0)
        assert self._sizes is not None
        return self._sizes

    def _page(self, number: int) -> KeyedListState:
        return KeyedListState(self._context, f"{self._name}-{number}")
