"""Where things are in the database. Numbers in keys are big-endian, so that they sort."""

STATE = b"!state"
RULES = b"!rules"

CHANGES = b"c"  # + the number of changes before these
DEAD_LETTERS = b"d"  # + the number of dead letters before this one
EVENTS = b"e"  # + the number of events before these
OPEN = b"o"  # + rule + 0 + violation id
OFFSETS = b"p"  # + partition + topic + 0 + topic id
WAITING = b"w"  # + a number that grows with arrival
# Set aside: "j" for rule changes, "k" for checkpoints, "x" for the outbox. See docs/storage.md.


def numbered(prefix: bytes, number: int) -> bytes:
    return prefix + number.to_bytes(8, "big")


def number_in(key: bytes) -> int:
    return int.from_bytes(key[1:9], "big")


def after(prefix: bytes) -> bytes:
    """The first key past all that start with this one-byte prefix."""
    return bytes([prefix[0] + 1])


def open_prefix(rule: str) -> bytes:
    # An id is ASCII, so the escaped zero of another rule's name can never be taken for the start of one.
    return OPEN + rule.encode().replace(b"\0", b"\0\xff") + b"\0"


def open_range(rule: str | None) -> tuple[bytes, bytes]:
    return (OPEN, after(OPEN)) if rule is None else (open_prefix(rule), open_prefix(rule) + b"\xff")


def offset_key(topic: str, partition: int, topic_id: str) -> bytes:
    return numbered(OFFSETS, partition) + f"{topic}\0{topic_id}".encode()


def partition_in(key: bytes) -> tuple[str, int, str]:
    topic, _, topic_id = key[9:].decode().rpartition("\0")
    return topic, number_in(key), topic_id
