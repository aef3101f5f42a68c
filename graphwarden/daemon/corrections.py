"""The changes that bring a reader of the output topic from the open violations it knows to the true ones."""

from collections.abc import Iterable, Sequence

import msgspec


class _Head(msgspec.Struct):
    id: str = ""
    change: str = ""
    severity: str = ""


def corrections(records: Iterable[tuple[bytes, bytes]], open_lines: Sequence[bytes], ts: int) -> list[bytes]:
    """A violation that is open on both sides, but with another severity, closes and opens again."""
    known: dict[str, tuple[str, bytes]] = {}
    for _, value in records:
        head = _head(value)
        if head.change == "opened":
            known[head.id] = head.severity, value
        else:
            known.pop(head.id, None)
    missing = []
    for line in open_lines:
        head = _head(line)
        if head.id in known and known[head.id][0] == head.severity:
            del known[head.id]
        else:
            missing.append(_as_change(line, {"change": "opened"}))
    return [*(_as_change(line, {"ts": ts, "change": "closed"}) for _, line in known.values()), *missing]


def _head(value: bytes) -> _Head:
    try:
        return msgspec.json.decode(value, type=_Head)
    except msgspec.DecodeError:  # Someone else has written it.
        return _Head()


def _as_change(line: bytes, fields: dict[str, object]) -> bytes:
    members = msgspec.json.decode(line, type=dict[str, msgspec.Raw])
    gone = ("witness", "missing", "paths", "note", "idle_clock") if fields["change"] == "closed" else ()
    kept = {name: value for name, value in members.items() if name not in gone}
    return msgspec.json.encode({"ts": None, "change": None} | kept | fields)
