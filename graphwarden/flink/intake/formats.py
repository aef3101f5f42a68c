"""Refuses change streams: they are resolved against the whole graph, which no worker has."""

from collections.abc import Sequence
from contextlib import closing

from graphwarden.flink.target import FlinkError
from ingest.cdc.settings import ReadOptions
from ingest.cdc.topics import TopicDecoders
from ingest.kafka.brokers import Brokers
from ingest.kafka.fetcher import Fetcher
from ingest.kafka.names import brokers_in
from ingest.mapping.model import TableMapping


def require_events(bootstrap: str, topics: Sequence[str]) -> None:
    """It goes by each topic's first records. Also raises `KafkaProblem` if they cannot be read."""
    detecting = TopicDecoders(ReadOptions(mapping=TableMapping(())), {})
    with closing(Brokers(brokers_in(bootstrap))) as brokers:
        for topic in topics:
            if poll := Fetcher(brokers, [topic], {}, ()).read(()):
                detecting.prepare(poll.records)
            if (format_ := detecting.format(topic)) != "events":
                raise FlinkError(
                    f"topic {topic} holds {format_} records, and --engine flink reads only events"
                )
