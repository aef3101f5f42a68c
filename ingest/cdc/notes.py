"""The state of change streams, as keys and values in the store ("notes"), written with their batch."""

from collections.abc import Iterator

from ingest.stream.state_store import StateStore

# The first byte of a key. Capital letters are taken by the daemon's own state, such as the miner's.
ALIASES = b"a"  # + kind + the source's id: the graph's id
CLAIMS = b"b"  # + an edge's id in the graph: the source's id
DATABASES = b"d"  # + the id of a Neo4j database whose elements have come
COLUMNS = b"c"  # Those of each table
FAULTS = b"f"  # The topics that are silent or unreadable
LEFT = b"l"  # + the number of a WAITING note: which of its changes still wait
POSITIONS = b"m"  # + an element's id: the source position of its last change
PIPELINE = b"s"
MAPPING = b"t"  # What it makes of each table
WAITING = b"w"  # + a number that grows with arrival

NODE_ALIASES, EDGE_ALIASES = ALIASES + b"n", ALIASES + b"e"


class Notes:
    """A write buffer over the store. Without a store, as for files, the buffer is all there is."""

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
