"""All that is used of kafka-python below its public clients. `fetcher` and `producer` say why they need it.

pyproject.toml pins the minor release, and tests/kafka/test_internals.py fails when any of this moves.
"""

from typing import Any

from kafka import codec
from kafka.net import KafkaConnectionManager, NetworkSelector
from kafka.protocol.consumer import FetchRequest, ListOffsetsRequest
from kafka.protocol.metadata import MetadataRequest
from kafka.protocol.producer import InitProducerIdRequest, ProduceRequest
from kafka.record.default_records import DefaultRecordBatchBuilder
from kafka.record.util import calc_crc32c

__all__ = [
    "DefaultRecordBatchBuilder",
    "FetchRequest",
    "InitProducerIdRequest",
    "KafkaConnectionManager",
    "ListOffsetsRequest",
    "MetadataRequest",
    "NetworkSelector",
    "ProduceRequest",
    "calc_crc32c",
]

# By the codec's number in a batch's attributes.
DECOMPRESSORS = (bytes, codec.gzip_decode, codec.snappy_decode, codec.lz4_decode, codec.zstd_decode)


async def exchange(manager: Any, request: Any) -> Any:
    """Send a request to the one broker that this manager was made for, and return its response."""
    (broker,) = manager.cluster.bootstrap_brokers()
    connection = await manager.get_connection(broker.node_id, refresh_metadata_on_err=False)
    return await connection.send_request(request)
