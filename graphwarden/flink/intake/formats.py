"""Change streams are resolved against the whole graph, which no worker has. So they are refused."""

from collections.abc import Sequence
from contextlib import closing

from graphwarden.flink.target import FlinkError
from ingest.cdc.settings import Reading
from ingest.cdc.topics import Topics
from ingest.kafka.brokers import Brokers
from ingest.kafka.fetcher import Reader
from ingest.kafka.names import brokers_in
from ingest.mapping.model import TableMapping


def require_events(bootstrap: str, topics: Sequence[str]) -> None:
    """It goes by each topic's first records. Also raises `KafkaProblem` if they cannot be read."""
    detecting = Topics(Reading(mapping=TableMapping(())), {})
    with closing(Brokers(brokers_in(bootstrap))) as brokers:
        for topic in topics:
            if poll := Reader(brokers, [topic], {}, ()).read(()):
                detecting.prepare(poll.records)
            if (format_ := detecting.format(topic)) != "events":
                raise FlinkError(
                    f"topic {topic} holds {format_} records, and --engine flink reads only events"
                )
