"""The causes of blindness that lie with the source: its topics, its tables and its clocks."""

import json
from collections.abc import Callable, Iterable, Iterator

from graphwarden.blindness.model import Cause
from ingest.cdc.health import SourceHealth
from ingest.cdc.schema.parts import GraphPart, table_parts
from ingest.stream.liveness import ALL_TOPICS, HEARTBEATS, Silence
from monitor.language.errors import quoted
from monitor.language.literals import duration_text
from snapshots.events.times import format_time

Readers = Callable[[Iterable[GraphPart]], frozenset[str]]  # The rules that read any of these parts.

_FEWEST_TIMES_AHEAD = 3  # One or two are a stray event, and not a source that the rules cannot see.


def source_causes(health: SourceHealth, readers: Readers) -> Iterator[Cause]:
    yield from map(_silent, health.faults.silences)
    for topic, reason in ((each.name, each.reason) for each in health.faults.unreadable):
        rules = readers(table_parts(table)) if (table := health.tables.get(topic)) else None
        if reason is None:
            message = f"Most recent records of {topic} were dropped as duplicates."
            advice = "After a connector's restart this passes. If it lasts, see whether its log was reset."
        else:
            message = f"Most recent records of {topic} became dead letters, such as: {reason}."
            advice = (
                "See the dead letters, mend the producer or the mapping, and have the records sent again."
            )
        yield Cause("unreadable", message, advice, rules)
    for name, parts in health.awaited.items():
        yield Cause(
            "needs_snapshot",
            f"The mapping of {quoted(name)} has changed, and its rows must come again.",
            snapshot_advice(name),
            readers(parts),
        )
    for lost in health.lost_columns:
        advice = "Change the rules or the mapping. Then ask for a snapshot of the table, for its older rows."
        yield Cause("schema_drift", sentence(str(lost)), advice, readers(lost.parts))


def source_notes(health: SourceHealth) -> Iterator[str]:
    if health.lacks_heartbeats:
        yield (
            "No heartbeats are read, so a stopped connector would look like a quiet database. "
            "Read Debezium's heartbeat topic, or give --max-silence."
        )


def snapshot_advice(table: str) -> str:
    name = table if "." in table else f"SCHEMA.{table}"
    signal = json.dumps(
        {"type": "execute-snapshot", "data": {"data-collections": [name]}}, ensure_ascii=False
    )
    return f"See that the connector sends it to a topic that is read, and give Debezium the signal {signal}."


def clock_causes(health: SourceHealth, after: int) -> Iterator[Cause]:
    """`after` is as far ahead as an event may wait without being missed."""
    if len(times := health.times_ahead[health.times_ahead > after]) >= _FEWEST_TIMES_AHEAD:
        message = f"Events wait that are dated in the future, up to {format_time(int(times[-1]))}."
        yield Cause("clock_ahead", message, "Set the producer's clock or time zone right, or this machine's.")


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}{'' if text.endswith(('.', '?')) else '.'}"


def _silent(silence: Silence) -> Cause:
    limit = duration_text(round(silence.limit_ms, -3) or silence.limit_ms)
    since = "" if silence.last_ts is None else f", since {format_time(silence.last_ts)}"
    if silence.topic.startswith(HEARTBEATS):
        message = f"No heartbeat has come on {silence.topic} for over {limit}{since}, so the clock stands."
        return Cause(
            "silent", message, "See whether Kafka Connect runs, and whether its connector has failed."
        )
    topics = "any topic" if silence.topic == ALL_TOPICS else silence.topic
    message = f"No record has come on {topics} for over {limit}{since}, so the clock stands."
    return Cause(
        "silent", message, "See whether the producer runs. If such a silence is normal, raise its limit."
    )
