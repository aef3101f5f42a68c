"""What change streams keep in the store. It is written with the step that it belongs to."""

from collections.abc import Iterator

from ingest.stream.state_store import StateStore

# The kind b"M" is the miner's.
ALIASES = b"a"  # + kind + the source's id: the graph's id
CLAIMS = b"b"  # + an edge's id in the graph: the source's id
LEFT = b"l"  # + the same number as a note of WAITING
POSITIONS = b"m"  # + element
PIPELINE = b"s"
WAITING = b"w"  # + a number that grows with arrival

NODE_ALIASES, EDGE_ALIASES = ALIASES + b"n", ALIASES + b"e"


class Notes:
    """Without a store they last for as long as nobody takes the writes."""

    def __init__(self, store: StateStore | None) -> None:
        self._store = store
        self._writes: dict[bytes, bytes | None] = {}

    def get(self, key: bytes) -> bytes | None:
        return self._writes.get(key) if key in self._writes or self._store is None else self._store.note(key)

    def stored(self, kind: bytes, start: bytes = b"") -> Iterator[tuple[bytes, bytes]]:
        """From the key `kind + start` on. It does not see this step's writes."""
        return iter(()) if self._store is None else self._store.notes(kind, start)

    def put(self, key: bytes, value: bytes | None) -> None:
        """None removes it."""
        self._writes[key] = value

    def take_writes(self) -> dict[bytes, bytes | None]:
        writes, self._writes = self._writes, {}
        return writes
