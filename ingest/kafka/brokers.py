"""Requests to brokers, on kafka-python's connections and protocol classes.

Nothing here retries or runs in the background, so a failure reaches the caller with its own cause.
"""

import logging
import traceback
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from kafka import errors

from ingest.kafka.internals import KafkaConnectionManager, MetadataRequest, NetworkSelector, exchange
from ingest.kafka.names import KafkaProblem
from ingest.kafka.security import security_options
from ingest.stream.source import Partition

# kafka-python's errors reach us as exceptions, and its debug lines hold passwords.
logging.getLogger("kafka").setLevel(logging.CRITICAL)

TIMEOUT_MS = 10_000
_LARGEST_RESPONSE_BYTES = 256 << 20
# How a dropped connection is worded depends on whether a read or a write noticed it.
_DROPPED = ("disconnected", "reset by peer", "Broken pipe", "closed during", "EOF occurred")


class NoSuchTopic(KafkaProblem):
    """The topic does not exist, though it may yet be created."""


@dataclass(frozen=True)
class Leader:
    address: str
    epoch: int


class Brokers:
    """For one thread. After a `KafkaProblem`, close it: the next request then connects afresh."""

    def __init__(self, bootstrap: Sequence[str]) -> None:
        self._bootstrap = list(bootstrap)
        self._contacts = list(bootstrap)  # Whom to ask for metadata: the last to answer comes first.
        self._loop: Any = None
        self._managers: dict[str, Any] = {}

    def leaders(self, topics: Sequence[str], optional: Collection[str] = ()) -> dict[Partition, Leader]:
        """Every partition of these topics. Those that are `optional` need not exist."""
        metadata = self._metadata(topics)
        addresses = {broker.node_id: _address(broker.host, broker.port) for broker in metadata.brokers}
        self._contacts = list(dict.fromkeys([self._contacts[0], *self._bootstrap, *addresses.values()]))
        leaders = {}
        for topic in metadata.topics:
            if topic.error_code == errors.UnknownTopicOrPartitionError.errno:
                if topic.name in optional:
                    continue
                raise NoSuchTopic(f"topic {topic.name} does not exist")
            check(topic.error_code, f"topic {topic.name}")
            for each in topic.partitions:
                partition = Partition(topic.name, each.partition_index, str(topic.topic_id or ""))
                if each.leader_id not in addresses:
                    raise KafkaProblem(f"{partition} has no leader")
                epoch = -1 if each.leader_epoch is None else each.leader_epoch
                leaders[partition] = Leader(addresses[each.leader_id], epoch)
        return leaders

    def ask(self, requests: Mapping[str, Any]) -> list[Any]:
        """Send each request to its address, all at once, and return the responses."""
        self._loop = self._loop or NetworkSelector()
        pending = {
            address: self._loop.call_soon_with_future(exchange, self._manager(address), request)
            for address, request in requests.items()
        }
        for address, future in pending.items():
            # kafka-python's own timeouts do not cover a TLS handshake.
            self._loop.poll(timeout_ms=TIMEOUT_MS, future=future)
            if not future.succeeded():
                if future.exception is not None:
                    # The frames hold the socket of a failed connect, which kafka-python never closes.
                    traceback.clear_frames(future.exception.__traceback__)
                raise KafkaProblem(f"broker {address}: {_cause(future.exception)}")
        responses = [future.value for future in pending.values()]
        self._throttle(max((response.throttle_time_ms or 0 for response in responses), default=0))
        return responses

    def close(self) -> None:
        while self._managers:
            self._managers.popitem()[1].close()
        if self._loop is not None:
            self._loop.close()
            self._loop = None

    def _throttle(self, throttle_ms: int) -> None:
        """A broker that enforces a quota says how long it will take no request."""
        if throttle_ms:
            self._loop.run(self._loop.sleep, throttle_ms / 1000)

    def _metadata(self, topics: Sequence[str]) -> Any:
        problems = []
        for address in list(self._contacts):
            named = [MetadataRequest.MetadataRequestTopic(name=topic) for topic in topics]
            try:
                return self.ask({address: MetadataRequest(topics=named, allow_auto_topic_creation=False)})[0]
            except KafkaProblem as problem:
                problems.append(str(problem))
                self.close()
                self._contacts.append(self._contacts.pop(0))
        raise KafkaProblem("; ".join(sorted(set(problems))))

    def _manager(self, address: str) -> Any:
        if address not in self._managers:
            self._managers[address] = KafkaConnectionManager(
                self._loop,
                bootstrap_servers=[address],
                client_id="graphwarden",
                receive_message_max_bytes=_LARGEST_RESPONSE_BYTES,
                **security_options(),
            )
        return self._managers[address]


def check(error_code: int, subject: str) -> None:
    if error_code:
        error = errors.for_code(error_code)
        raise KafkaProblem(f"{subject}: the broker answers {getattr(error, 'message', None) or error_code}")


def _address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _cause(error: BaseException | None) -> str:
    if error is None:
        return f"no answer in {TIMEOUT_MS // 1000} s"
    words = " ".join(map(str, error.args)) or type(error).__name__
    if "ECONNREFUSED" in words:
        return "connection refused"
    if isinstance(error, errors.SaslAuthenticationFailedError):
        return f"login refused: {words.rpartition('Error: ')[2]}"
    if isinstance(error, errors.UnsupportedSaslMechanismError):
        return "it does not offer this SASL mechanism"
    if isinstance(error, errors.InvalidReceiveError) or any(sign in words for sign in _DROPPED):
        return "connection dropped: it is stopping, or expects another security protocol or SASL mechanism"
    return words
