"""Broker addresses and topic names, checked before the client can time out on them."""

import re

from snapshots.errors import GraphwardenError


class KafkaProblem(GraphwardenError):
    """Kafka cannot be used as asked."""


def brokers_in(bootstrap: str) -> list[str]:
    brokers = [broker.strip() for broker in bootstrap.split(",")]
    for broker in brokers:
        match = re.fullmatch(r"(?:[\w.-]+|\[[\w:.%]+\]):(\d{1,5})", broker, re.ASCII)
        if not match or not 0 < int(match[1]) <= 65_535:
            raise KafkaProblem(f"{broker!r} is not a broker: write HOST:PORT, such as 127.0.0.1:9092")
    return brokers


def checked_topic(topic: str) -> str:
    if not re.fullmatch(r"[\w.-]{1,249}", topic, re.ASCII) or topic in (".", ".."):
        raise KafkaProblem(f"{topic!r} is not a topic name: use up to 249 letters, digits, '.', '_' and '-'")
    return topic
