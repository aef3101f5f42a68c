"""The state of a join, which an aggregate has too."""

from monitor.expressions.program import Program
from snapshots.containers.lists import List, Lists
from snapshots.containers.table import Table
from snapshots.containers.trees import Branch
from snapshots.native.kernel import inline
from snapshots.native.layout import Struct, Vector, i32, struct

# What, besides equal keys, narrows the search for an entry's partners.
KEYS_ALONE, BAND, EDITS, OVERLAP = range(4)


@struct
class Entry(Struct):
    """A distinct row of one side: its keys, then its value for the index if there is one, then the rest."""

    weight: int
    probe: int  # The last one that came upon it.
    postings: i32  # For a band, its one bucket instead.


@struct
class Bucket(Struct):
    """One side's entries with one token: a list, or for a band a tree in order of value.

    A cell's item is the entry, its owner the posting, and its mark the entry's signature.
    """

    entries: List
    root: i32


@struct
class Posting(Struct):
    bucket: i32
    position: i32
    next: i32  # Of the same entry, or among the free ones.


@struct
class Side(Struct):
    half: int  # 0 or 1: which of each token's two buckets is its own.
    table: Table
    entries: Vector[Entry]
    lists: Lists
    postings: Vector[Posting]
    free_posting: int
    branches: Vector[Branch]
    # For a band: how far below and above an entry's value those of its partners may lie.
    low: float
    high: float


@struct
class Probe(Struct):
    """An entry as the index sees it. Each bit of a signature stands for a letter or a word."""

    number: int
    key_hash: int
    parts: Vector[int]  # Its letters, or the hashes of its words.
    signature: int
    most_missing: int  # How many of those bits a partner may lack, and how many others it may have.
    most_extra: int
    token: Vector[int]
    choice: Vector[int]
    found: Vector[int]


@struct
class JoinState(Struct):
    kind: int
    key_count: int
    most_edits: int
    least_overlap: float
    scale: float
    left: Side
    right: Side
    # A token's two buckets lie together, since an entry joins one and searches the other.
    tokens: Table
    buckets: Vector[Bucket]
    test: Program  # Its first registers are the left entry, and then the right.
    probe: Probe


@inline
def indexed_value(join: JoinState, side: Side, entry: int) -> int:
    return side.table.words[entry * side.table.width + join.key_count]
