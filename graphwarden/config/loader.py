"""One config from a file, the environment and flags."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from graphwarden.config.documents.entry import DocumentError, Entry
from graphwarden.config.documents.reader import read_text
from graphwarden.config.keys import KAFKA_SECURITY, KEYS, SECRETS, ConfigKey
from graphwarden.config.layers import Layer, environment_layer, file_layer, flag_layer
from graphwarden.config.mining import take_mining
from graphwarden.config.model import Config
from snapshots.errors import GraphwardenError

_REQUIRED = ("rules", "kafka.brokers", "kafka.topics")


def load_config(
    path: Path | None, flags: Mapping[str, object], environment: Mapping[str, str] = os.environ
) -> Config:
    """A flag goes before a variable, and that before the file. A flag of None, False or [] is not given."""
    layers = [file_layer(path) if path else {}, environment_layer(environment), flag_layer(flags)]
    # What is overridden is read too, or a mistake would lie in wait for the day that the flag goes.
    values = {key.field: _read(key, layer[key.name]) for layer in layers for key in KEYS if key.name in layer}
    entries = {name: entry for layer in layers for name, entry in layer.items()}
    _require(entries)
    _prefer_secrets_in_variables(values, entries, environment)

    token_file, no_token = values.pop("token_file", None), values.pop("no_token", False)
    token = _token_in(token_file) if token_file else environment.get(SECRETS["token"], "").strip() or None
    security = {key.variable: str(values.pop(key.field)) for key in KAFKA_SECURITY if key.field in values}
    mining = take_mining(values, entries)
    config = Config(**values, token=token, mining=mining, kafka_security=security)

    if not (config.listen.is_loopback or token or no_token):
        raise entries["listen"].error(
            f"on {config.listen}, other machines could read the values in your violations",
            f"set {SECRETS['token']} or `token_file`, or pass --no-token",
        )
    if config.output_topic in config.topics:
        cause = f"the output topic `{config.output_topic}` is also read for events"
        raise entries["kafka.output_topic"].error(cause, "give the results a topic of their own")
    if unread := config.topic_formats.keys() - set(config.topics):
        raise entries["kafka.topic_formats"].error(f"the topic `{min(unread)}` has a format, but is not read")
    if unread := config.topic_silences_ms.keys() - set(config.topics):
        raise entries["kafka.max_silence"].error(f"the topic `{min(unread)}` has a limit, but is not read")
    return config


def _read(key: ConfigKey, entry: Entry) -> Any:
    try:
        return key.read(entry)
    except DocumentError:
        raise
    except GraphwardenError as error:
        raise entry.error(str(error)) from None


def _require(entries: Layer) -> None:
    lines = [
        f"{key.flag} is missing: pass it, or set `{key.name}` in the config, or {key.variable}"
        for key in KEYS
        if key.name in _REQUIRED and key.name not in entries
    ]
    if lines:
        raise DocumentError("\n".join(lines))


def _prefer_secrets_in_variables(
    values: dict[str, Any], entries: Layer, environment: Mapping[str, str]
) -> None:
    for name, variable in SECRETS.items():
        if environment.get(variable, "").strip() and (entry := entries.get(f"{name}_file")):
            if isinstance(entry.origin, str):
                raise DocumentError(f"set {variable} or {entry.origin}, not both")
            del values[f"{name.rpartition('.')[2]}_file"]


def _token_in(file: Path) -> str:
    token = read_text(file, "the token", is_quotable=False).strip()
    if not token or not token.isprintable():
        raise Entry("", str(file)).error("this file must hold the token alone, on one line")
    return token
