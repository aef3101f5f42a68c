"""The options of kafka-python's clients, and the creation of topics."""

from contextlib import closing, suppress
from typing import Any

from kafka import KafkaAdminClient
from kafka.errors import TopicAlreadyExistsError

from ingest.kafka.brokers import TIMEOUT_MS, Brokers, NoSuchTopic
from ingest.kafka.security import security_options

BROKERS_DEFAULT = -1  # As a number of partitions.


def client_options(brokers: list[str]) -> dict[str, Any]:
    return {
        "bootstrap_servers": brokers,
        "bootstrap_timeout_ms": TIMEOUT_MS,
        "client_id": "graphwarden",
        **security_options(),
    }


def create_if_absent(brokers: list[str], topic: str, partitions: int) -> None:
    """Looks for the topic first: a user may be allowed to write to it, but not to create one."""
    with closing(Brokers(brokers)) as cluster, suppress(NoSuchTopic):
        cluster.leaders([topic])
        return
    with closing(KafkaAdminClient(**client_options(brokers))) as admin, suppress(TopicAlreadyExistsError):
        admin.create_topics({topic: {"num_partitions": partitions}}, wait_for_metadata=True)
