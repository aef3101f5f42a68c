"""What all that write to Kafka share."""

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
    """Asks first: a user may be allowed to write but not to create, and the clients hide why they fail."""
    with closing(Brokers(brokers)) as cluster, suppress(NoSuchTopic):
        cluster.leaders([topic])
        return
    with closing(KafkaAdminClient(**client_options(brokers))) as admin, suppress(TopicAlreadyExistsError):
        admin.create_topics({topic: {"num_partitions": partitions}}, wait_for_metadata=True)
