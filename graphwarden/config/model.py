"""What `run` has been told, all sources taken together."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from graphwarden.daemon.mining.settings import MiningSettings
from graphwarden.daemon.settings import DEFAULT_LISTEN, Address


@dataclass(frozen=True, kw_only=True)
class Config:
    rules: Path
    waivers: Path | None = None

    kafka: str  # Brokers, with commas between them.
    topics: tuple[str, ...]
    output_topic: str | None = None
    kafka_security: Mapping[str, str] = field(default_factory=dict)  # By environment variable. No secrets.

    topic_formats: Mapping[str, str] = field(default_factory=dict)
    schema_registry: str | None = None
    mapping: Path | None = None
    keys: tuple[str, ...] = ()

    store: Path = Path("graphwarden-store")
    retention_ms: int | None = None  # None keeps all.
    checkpoint_events: int | None = None

    listen: Address = DEFAULT_LISTEN
    token: str | None = field(default=None, repr=False)

    lateness_ms: int = 5_000
    idle_clock: Literal["wall", "off"] = "wall"
    max_ahead_ms: int = 3_600_000

    most_rows: int | None = None
    threads: int | None = None

    mining: MiningSettings | None = None

    log_format: Literal["text", "json"] = "text"
    log_level: Literal["debug", "info", "warning", "error"] = "info"
