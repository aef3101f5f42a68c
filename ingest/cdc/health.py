"""What the sequencer knows of its source that may keep rules from seeing."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import msgspec
import numpy as np

from ingest.cdc.schema.columns import LostColumn
from ingest.cdc.schema.parts import GraphPart
from ingest.mapping.model import MappedTable
from ingest.stream.liveness import Silence
from ingest.stream.readability import Unreadable
from snapshots.events.batch import Int64s


class TopicFaults(msgspec.Struct, frozen=True):
    """They are stored, so that a restart does not end them."""

    silences: list[Silence] = []
    unreadable: list[Unreadable] = []


@dataclass(frozen=True, kw_only=True)
class SourceHealth:
    faults: TopicFaults = field(default_factory=TopicFaults)
    heartbeat_limit_ms: int | None = None  # None if the stream has no heartbeats.
    lacks_heartbeats: bool = False  # Whether it is a database's, and no silence of it would be noticed.
    times_ahead: Int64s = field(default_factory=lambda: np.empty(0, np.int64))  # At which events wait.
    awaited: Mapping[str, Sequence[GraphPart]] = field(default_factory=dict)  # By table, until its snapshot.
    lost_columns: Sequence[LostColumn] = ()
    columns: Collection[GraphPart] = ()  # What rows have columns for, even if those were always null.
    tables: Mapping[str, MappedTable | None] = field(default_factory=dict)  # By name of what is unreadable.
