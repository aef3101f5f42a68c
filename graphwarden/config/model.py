"""What `run` has been told, all sources taken together."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from graphwarden.daemon.settings import DaemonSettings


@dataclass(frozen=True, kw_only=True)
class Config(DaemonSettings):
    """The daemon's settings, and the files and topics that `run` opens for it."""

    store: Path = Path("graphwarden-store")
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

    log_format: Literal["text", "json"] = "text"
    log_level: Literal["debug", "info", "warning", "error"] = "info"
