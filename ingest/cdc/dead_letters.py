"""A record as a dead letter."""

from ingest.cdc.changes import Place
from snapshots.store.records import DeadLetter, DeadLetterKind


def dead_letter(kind: DeadLetterKind, reason: str, place: Place, raw: bytes | None) -> DeadLetter:
    return DeadLetter(
        kind, reason, place.topic, place.partition, place.offset, 1, place.timestamp, raw or b""
    )
