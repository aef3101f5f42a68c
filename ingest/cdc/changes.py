"""What a decoder makes of a record. These are stored, so fields and the edits' names must not change."""

from typing import Any, Literal

from msgspec import Struct

from snapshots.store.records import DeadLetter, DeadLetterKind

Props = dict[str, Any]
Position = tuple[int, ...]


class _Edit(Struct, array_like=True, tag=True, gc=False):
    pass


class PutRow(_Edit):
    table: str
    row: Props
    unsent: tuple[str, ...] = ()  # Columns that keep their values.
    is_insert: bool = False  # Also under a new key.


class DeleteRow(_Edit):
    table: str
    key: Props
    row: Props = {}  # As it was, if the source may have sent all of it.


class Truncate(_Edit):
    table: str


class End(Struct, array_like=True, gc=False):
    """A node as a relationship's record names it."""

    id: str
    labels: list[str]
    keys: Props


class Image(Struct, array_like=True, gc=False):
    labels: list[str]
    props: Props


class NodeStates(_Edit):
    """With `is_diff`, the states hold only what was removed and what was added."""

    node: End
    before: Image | None
    after: Image | None
    is_diff: bool = False


class EdgeStates(_Edit):
    id: str
    label: str
    source: End
    target: End
    before: Image | None
    after: Image | None
    is_diff: bool = False


class Selector(Struct, array_like=True, gc=False):
    labels: list[str]
    ids: Props
    merges: bool = False  # Whether a node is made if there is none.


class NodeCommand(_Edit):
    verb: str  # create, update or delete
    nodes: Selector
    props: Props
    detaches: bool


class EdgeCommand(_Edit):
    verb: str  # create, update, merge or delete
    label: str
    source: Selector
    target: Selector
    ids: Props
    props: Props


class Member(_Edit):
    """One label or one property value comes or goes, or an edge does."""

    adds: bool
    kind: Literal["vl", "vp", "e", "ep"]
    id: str
    key: str
    value: Any
    source: str | None
    target: str | None
    is_date: bool = False  # A dump may have written the same instant in another way.


Edit = PutRow | DeleteRow | Truncate | NodeStates | EdgeStates | NodeCommand | EdgeCommand | Member


class Place(Struct, array_like=True, gc=False):
    topic: str
    partition: int
    offset: int
    timestamp: int

    def dead_letter(self, kind: DeadLetterKind, reason: str, raw: bytes | None) -> DeadLetter:
        where = self.topic, self.partition, self.offset
        return DeadLetter(kind, reason, *where, line=1, timestamp=self.timestamp, raw=raw or b"")


class Change(Struct, array_like=True, gc=False):
    place: Place
    ts: int
    edit: Edit | None = None  # None if the record only tells of a transaction.
    element: str = ""  # The changes of one element keep their order.
    log: str = ""  # Positions can be compared only within one log.
    position: Position = ()
    transaction: str = ""
    index: int | None = None  # Its number in a transaction whose end is marked.
    size: int | None = None  # How many numbers that transaction has, if this record says so.
    snapshot: str = ""  # Debezium's word for a row of a snapshot that is not incremental.
    raw: bytes = b""  # The record, if the graph may yet show that it cannot be applied.
    is_timed: bool = False  # Whether `ts` is the database's, and so the same in a copy.
    # Where a transaction's changes share one position: their order, and what tells one from a copy.
    order: int = 0
    digest: int = 0
    row_event: Position = ()  # There, the same for the delete and the put of a key's change.
    schema: str = ""  # Its table's, if the mapping leaves that open.
    is_read: bool = False  # Whether it is a row of a snapshot of any kind.
