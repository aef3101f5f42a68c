"""The settings that hold for the whole process."""

import os
from contextlib import suppress
from pathlib import Path

from graphwarden.cli.messages import log_as_a_service
from graphwarden.config.keys import SECRETS
from graphwarden.config.logs import JsonFormatter, TextFormatter
from graphwarden.config.model import Config


def configure_process(config: Config) -> None:
    """Set up the logs, and the variables from which each Kafka client takes TLS and SASL."""
    os.environ.update(config.kafka_security)
    secrets = [config.token or "", *(text for name in SECRETS.values() for text in _secrets_in(name))]
    formatter = JsonFormatter if config.log_format == "json" else TextFormatter
    log_as_a_service(formatter(secrets), config.log_level)


def _secrets_in(variable: str) -> list[str]:
    found = [os.environ.get(variable, "")]
    # A pipe gives its text only once, and whoever needs an unreadable file will say so.
    if (name := os.environ.get(f"{variable}_FILE")) and os.path.isfile(name):
        with suppress(OSError, UnicodeDecodeError):
            found.append(Path(name).read_text("utf-8-sig"))
    return [text.strip() for text in found]
