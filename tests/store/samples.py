"""Events and commits for the store's tests."""

from snapshots.events.batch import EventBatch
from snapshots.events.event import TIME_LIMIT, Event, Op
from snapshots.store.records import Commit, DeadLetter, Intake, Results, Suspended, Tally

VALUES = {
    "s": "né\0",
    "i": -(2**63),
    "big": 2**80,
    "f": 0.1,
    "b": True,
    "l": [1, None],
    "o": {"k": "v"},
    "x": None,
}
EVERY_KIND = [
    Event(-TIME_LIMIT, Op.PUT_NODE, "a", ("A", "B"), props=VALUES),
    Event(0, Op.PATCH_NODE, "a", props={"i": 1}, seq=2**63 - 1),
    Event(0, Op.PUT_EDGE, "e", None, "R", "a", "b", {"w": 2}, seq=-5),
    Event(5, Op.PATCH_EDGE, "e", props={"w": None}),
    Event(5, Op.DELETE_EDGE, "e"),
    Event(6, Op.DELETE_NODE, "b"),
    Event(6, Op.DETACH_NODE, "a"),
    Event(TIME_LIMIT, Op.TICK),
]
LETTER = DeadLetter("bad", "not JSON", "shop", 2, 41, 1, 1_700_000_000_000, b"\xff\0{")
FULL_COMMIT = Commit(
    events=EventBatch.of(EVERY_KIND),
    sealed=TIME_LIMIT,
    results=Results(
        lines=b'{"n":1}\n{"n":2}\n',
        count=2,
        open={("adult", "0a"): b'{"n":1}', ("key", "0b"): b'{"n":2}'},
        tallies={"adult": Tally(1, 1, 0, 3), "key": Tally(1, 1)},
        suspended={"key": Suspended(6, "it raised")},
    ),
    intake=Intake({("shop", 2, "id-1"): 42}, {}, [LETTER], late=4, tombstones=5, losses=6),
    rules={"adult": "RULE adult", "key": "RULE key"},
)


def nodes(start, stop, **props):
    """One node for each millisecond."""
    return EventBatch.of(Event(ts, Op.PUT_NODE, str(ts), props=props) for ts in range(start, stop))


def events_in(store, **options):
    return [event for batch in store.batches(**options) for event in batch]
