"""Where to go on reading a topic, and what has been lost if that is not where the store left off."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field

from ingest.stream.source import Partition

log = logging.getLogger(__name__)

Offsets = Mapping[Partition, int]


@dataclass
class Resumption:
    offsets: dict[Partition, int] = field(default_factory=dict)
    losses: list[str] = field(default_factory=list)


def resume_topic(known: Offsets, starts: Offsets, ends: Offsets) -> Resumption:
    """`starts` and `ends` are the broker's offsets for one topic, and `known` those read so far."""
    topic, _, topic_id = min(starts)
    earlier = {each: offset for each, offset in known.items() if each.topic == topic}
    if not any(each.topic_id for each in earlier):
        topic_id = ""  # Brokers before Kafka 2.8 give topics no id, and an upgrade adds one.
    same = {each.number: offset for each, offset in earlier.items() if each.topic_id == topic_id}
    if not same:
        if not earlier and any(starts.values()):
            log.warning("topic %s has lost its oldest records, so the graph may lack what they said", topic)
        return Resumption(dict(starts), [_made_again(earlier, starts, ends)] if earlier else [])
    resumption = Resumption()
    for partition, start in starts.items():
        offset, end = same.get(partition.number, 0), ends[partition]
        resumption.offsets[partition] = min(max(offset, start), end)
        if offset < start:
            resumption.losses.append(
                f"{partition}: offsets {offset} to {start - 1} were deleted before they were read"
            )
        elif offset > end:
            resumption.losses.append(cut_back(partition, offset, end))
    return resumption


def cut_back(partition: Partition, offset: int, end: int) -> str:
    return f"{partition}: it was read up to offset {offset}, but the broker has cut its log back to {end}"


def _made_again(earlier: Offsets, starts: Offsets, ends: Offsets) -> str:
    read = ", ".join(f"{each} up to offset {offset}" for each, offset in sorted(earlier.items()))
    now = ", ".join(f"{each} runs from {start} to {ends[each]}" for each, start in sorted(starts.items()))
    return f"topic {min(starts).topic} was deleted and made again: the store has read {read}, and now {now}"
