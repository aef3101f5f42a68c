"""How topics are to be read."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ingest.graphs.identities import Keys
from ingest.mapping.model import TableMapping

FORMATS = ("events", "debezium", "rows", "neo4j-cdc", "neo4j-streams", "cud", "neptune")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    formats: Mapping[str, str] = field(default_factory=dict)  # By topic. Any other topic's is detected.
    mapping: TableMapping | None = None
    keys: Keys = field(default_factory=lambda: Keys(()))
    registry: str | None = None  # The URL of a Schema Registry.
    topics: tuple[str, ...] = ()  # All that are read, also those that do not exist yet.
