"""What a daemon can be told."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from ipaddress import ip_address
from pathlib import Path
from typing import Literal, NamedTuple

from graphwarden.daemon.mining.settings import MiningSettings
from ingest.cdc.settings import ReadOptions
from ingest.stream.settings import Ordering
from snapshots.errors import GraphwardenError
from snapshots.events.event import TIME_LIMIT


class SettingsError(GraphwardenError):
    """A setting has a value that cannot work."""


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Address":
        """`HOST:PORT`, with an IPv6 host in brackets."""
        host, _, port = text.rpartition(":")
        host = host.removeprefix("[").removesuffix("]")
        if not (host and port.isascii() and port.isdigit() and len(port) <= 5 and int(port) <= 65_535):
            raise SettingsError(f"{text!r} is not an address: write HOST:PORT, such as 127.0.0.1:9464")
        return cls(host, int(port))

    @property
    def is_loopback(self) -> bool:
        try:
            return ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


DEFAULT_LISTEN = Address("127.0.0.1", 9464)


@dataclass(frozen=True, kw_only=True)
class DaemonSettings:
    store: Path
    listen: Address = DEFAULT_LISTEN  # Port 0 takes any free one.
    token: str | None = field(default=None, repr=False)  # What /metrics and the API ask of a client.
    lateness_ms: int = 5_000
    idle_clock: Literal["wall", "off"] = "wall"
    max_ahead_ms: int | None = 3_600_000  # An event further ahead of the wall clock is a dead letter.
    max_silence_ms: int | None = None  # Of the whole source. After a longer one the rules are blind.
    topic_silences_ms: Mapping[str, int] = field(default_factory=dict)  # The same, of single topics.
    max_delay_ms: int = 30_000  # The rules are blind while a record has been unread for longer.
    threads: int | None = None
    batch_events: int = 50_000  # Per write, unless one timestamp has more.
    buffer_events: int = 500_000  # With more than this waiting, partitions that are ahead are paused.
    checkpoint_events: int | None = None
    retention_ms: int | None = None  # None keeps all.
    most_rows: int | None = None
    rule_budget_ms: int = 10_000  # A rule that holds up the others for longer is suspended.
    max_memory: int | None = None  # In bytes. None takes the container's limit, if there is one.
    read_options: ReadOptions = field(default_factory=ReadOptions, compare=False)
    mining: MiningSettings | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.lateness_ms <= TIME_LIMIT:
            raise SettingsError(f"lateness must be from 0 to {TIME_LIMIT} ms, not {self.lateness_ms}")
        if self.idle_clock not in ("wall", "off"):
            raise SettingsError(f"the idle clock is 'wall' or 'off', not {self.idle_clock!r}")
        if self.max_ahead_ms is not None and self.max_ahead_ms < 0:
            raise SettingsError(f"how far ahead an event may be cannot be negative: {self.max_ahead_ms} ms")
        limits = (
            self.rule_budget_ms,
            self.max_memory,
            self.max_delay_ms,
            self.max_silence_ms,
            *self.topic_silences_ms.values(),
        )
        if any(limit is not None and limit < 1 for limit in limits):
            raise SettingsError("each limit on time or memory must be more than 0")
        if self.retention_ms is not None and not 0 < self.retention_ms <= TIME_LIMIT:
            raise SettingsError(f"retention must be from 1 to {TIME_LIMIT} ms, not {self.retention_ms}")
        if self.checkpoint_events is not None and self.checkpoint_events < 1:
            raise SettingsError("there must be at least one event between two checkpoints")
        if min(self.batch_events, self.buffer_events) < 1:
            raise SettingsError("a batch and the buffer must each hold at least one event")

    @property
    def ordering(self) -> Ordering:
        return Ordering(
            lateness_ms=self.lateness_ms,
            runs_when_idle=self.idle_clock == "wall",
            max_ahead_ms=self.max_ahead_ms,
            batch_events=self.batch_events,
            buffer_events=self.buffer_events,
            max_silence_ms=self.max_silence_ms,
            topic_silences_ms=self.topic_silences_ms,
        )
