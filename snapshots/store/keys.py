"""Where things are in the database. Numbers in keys are big-endian, so that they sort."""

ID = b"!id"
STATE = b"!state"
RULES = b"!rules"

CHANGES = b"c"  # + the number of changes before these
DEAD_LETTERS = b"d"  # + the number of dead letters before this one
EVENTS = b"e"  # + the number of events before these
DELETED = b"g"  # + the newest time among them + checkpoint + part
JOURNAL = b"j"  # + the number of rule changes before this one
CHECKPOINTS = b"k"  # + a number that grows
PARTS = b"l"  # + checkpoint + kind + part
OPEN = b"o"  # + rule + 0 + violation id
OFFSETS = b"p"  # + partition + topic + 0 + topic id
NOTES = b"s"  # + a key that ingest/cdc/notes.py gives
WAITING = b"w"  # + a number that grows with arrival
SENT = b"x"  # + output topic


def numbered(prefix: bytes, number: int) -> bytes:
    return prefix + number.to_bytes(8, "big")


def number_in(key: bytes) -> int:
    return int.from_bytes(key[1:9], "big")


def part_key(checkpoint: int, kind: bytes, part: int) -> bytes:
    return numbered(numbered(PARTS, checkpoint) + kind, part)


def deleted_key(newest: int, checkpoint: int = 0, part: int = 0) -> bytes:
    return numbered(numbered(numbered(DELETED, newest + 2**63), checkpoint), part)


def after(prefix: bytes) -> bytes:
    """The first key past all that start with this one-byte prefix."""
    return bytes([prefix[0] + 1])


def open_prefix(rule: str) -> bytes:
    # A zero in a name is escaped as 00 FF. Violation ids are ASCII, so that cannot pass for the separator.
    return OPEN + rule.encode().replace(b"\0", b"\0\xff") + b"\0"


def open_range(rule: str | None) -> tuple[bytes, bytes]:
    return (OPEN, after(OPEN)) if rule is None else (open_prefix(rule), open_prefix(rule) + b"\xff")


def offset_key(topic: str, partition: int, topic_id: str) -> bytes:
    return numbered(OFFSETS, partition) + f"{topic}\0{topic_id}".encode()


def partition_in(key: bytes) -> tuple[str, int, str]:
    topic, _, topic_id = key[9:].decode().rpartition("\0")
    return topic, number_in(key), topic_id
