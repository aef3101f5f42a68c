"""Every setting: its key in the file, its flag and its variable, and how its value is read."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from graphwarden.config import mining
from graphwarden.config.documents.entry import Entry
from graphwarden.config.documents.scalars import boolean, choice, count, duration_ms
from graphwarden.daemon.settings import Address
from ingest.cdc.settings import FORMATS
from ingest.graphs.identities import Keys
from ingest.kafka.names import brokers_in, checked_topic

PREFIX = "GRAPHWARDEN_"
_MOST_THREADS = 1024
_MOST_CANDIDATES = 120  # Three short lists.


@dataclass(frozen=True)
class ConfigKey:
    name: str  # With a dot after its section, if it has one.
    field: str  # Of `Config`, or a name of its own for a value that is put together with others.
    read: Callable[[Entry], object]
    parameter: str | None = None  # The name of its flag's parameter in `run`.

    @property
    def variable(self) -> str:
        return PREFIX + self.name.replace(".", "_").upper()

    @property
    def flag(self) -> str | None:
        if self.parameter in ("topics", "topic_formats", "keys"):
            return f"--{self.parameter.replace('_', '-').removesuffix('s')}"
        return self.parameter and f"--{self.parameter.replace('_', '-')}"


def _words(entry: Entry) -> list[str]:
    """A list may also be written with commas, as a variable must."""
    return [word.strip() for item in entry.one_or_more() for word in item.text().split(",")]


def _without_login(entry: Entry, address: str) -> str:
    if "@" in address:
        raise entry.error("an address cannot hold a login", "see docs/configuration.md for where secrets go")
    return address


def _brokers(entry: Entry) -> str:
    return ",".join(brokers_in(_without_login(entry, ",".join(_words(entry)))))


def _address(entry: Entry) -> Address:
    return Address.parse(_without_login(entry, entry.text().strip()))


def _topics(entry: Entry) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(checked_topic, _words(entry))))


def _topic(entry: Entry) -> str:
    return checked_topic(entry.text().strip())


def _topic_formats(entry: Entry) -> dict[str, str]:
    formats = {}
    for word in _words(entry):
        topic, _, name = map(str.strip, word.partition("="))
        if name.lower() not in FORMATS:
            raise entry.error("expected TOPIC=FORMAT", f"the formats are {', '.join(FORMATS)}")
        formats[checked_topic(topic)] = name.lower()
    return formats


def _limit_ms(entry: Entry) -> int:
    if re.fullmatch(r"[0-9.]+", entry.text().strip()):  # As milliseconds, it would blind the rules for good.
        raise entry.error("this limit needs a unit", "write it as in `90s` or `5m`")
    if not (limit := duration_ms(entry)):
        raise entry.error("this limit must be more than 0")
    return limit


def _topic_silences(entry: Entry) -> dict[str, int]:
    if isinstance(entry.value, dict):
        return {checked_topic(topic): _limit_ms(limit) for topic, limit in entry.value.items()}
    pairs = [word.partition("=") for word in _words(entry)]
    if not all(equals for _, equals, _ in pairs):
        raise entry.error("expected a limit for each topic", "write `{orders: 5m}`, or `orders=5m`")
    return {checked_topic(topic.strip()): _limit_ms(replace(entry, value=limit)) for topic, _, limit in pairs}


def _registry(entry: Entry) -> str:
    url = _without_login(entry, entry.text().strip())
    if not re.fullmatch(r"https?://[!-~]+", url):
        raise entry.error("the registry's address must start with http:// or https://")
    return url


def _keys(entry: Entry) -> tuple[str, ...]:
    """Commas join the parts of a key, so semicolons part the keys in a variable."""
    texts = tuple(text for item in entry.one_or_more() for text in item.text().split(";"))
    Keys(texts)
    return texts


def _retention(entry: Entry) -> int | None:
    text = entry.text().strip()
    if text.lower() == "forever":
        return None
    if re.fullmatch(r"[0-9.]+", text):  # Someone who means days, or no limit, would lose the history.
        raise entry.error("retention needs a unit", "write it as in `30d`, or `forever` to keep all")
    return duration_ms(entry)


def _one_of(*choices: str) -> Callable[[Entry], str]:
    return partial(choice, choices=choices)


def _security(name: str, read: Callable[[Entry], object]) -> ConfigKey:
    return ConfigKey(f"kafka.{name}", name, read)


KAFKA_SECURITY = (
    _security("security_protocol", _one_of("plaintext", "ssl", "sasl_plaintext", "sasl_ssl")),
    _security(
        "sasl_mechanism", _one_of("plain", "scram-sha-256", "scram-sha-512", "oauthbearer", "aws_msk_iam")
    ),
    _security("oauth_token_url", lambda entry: _without_login(entry, entry.text().strip())),
    _security("oauth_scope", Entry.text),
    _security("oauth_extensions", Entry.text),
    _security("username", Entry.text),
    _security("password_file", Entry.path),
    _security("ca_file", Entry.path),
    _security("cert_file", Entry.path),
    _security("key_file", Entry.path),
    _security("key_password_file", Entry.path),
)
KEYS = (
    ConfigKey("rules", "rules", Entry.path, "rules"),
    ConfigKey("waivers", "waivers", Entry.path, "waivers"),
    ConfigKey("kafka.brokers", "kafka", _brokers, "kafka"),
    ConfigKey("kafka.topics", "topics", _topics, "topics"),
    ConfigKey("kafka.output_topic", "output_topic", _topic, "output_topic"),
    ConfigKey("kafka.topic_formats", "topic_formats", _topic_formats, "topic_formats"),
    ConfigKey("kafka.schema_registry", "schema_registry", _registry, "schema_registry"),
    *KAFKA_SECURITY,
    ConfigKey("mapping", "mapping", Entry.path, "mapping"),
    ConfigKey("keys", "keys", _keys, "keys"),
    ConfigKey("store", "store", Entry.path, "store"),
    ConfigKey("retention", "retention_ms", _retention, "retention"),
    ConfigKey("checkpoint_events", "checkpoint_events", count, "checkpoint_events"),
    ConfigKey("listen", "listen", _address, "listen"),
    ConfigKey("token_file", "token_file", Entry.path),
    ConfigKey("no_token", "no_token", boolean, "no_token"),
    ConfigKey("lateness", "lateness_ms", duration_ms, "lateness"),
    ConfigKey("idle_clock", "idle_clock", _one_of("wall", "off"), "idle_clock"),
    ConfigKey("max_ahead", "max_ahead_ms", duration_ms, "max_ahead"),
    ConfigKey("max_silence", "max_silence_ms", _limit_ms, "max_silence"),
    ConfigKey("kafka.max_silence", "topic_silences_ms", _topic_silences),
    ConfigKey("max_delay", "max_delay_ms", _limit_ms, "max_delay"),
    ConfigKey("max_rows", "most_rows", count, "max_rows"),
    ConfigKey("rule_budget", "rule_budget_ms", _limit_ms, "rule_budget"),
    ConfigKey("max_memory", "max_memory", mining.size, "max_memory"),
    ConfigKey("threads", "threads", partial(count, most=_MOST_THREADS), "threads"),
    ConfigKey("mining.every", "every_ms", mining.schedule_ms),
    ConfigKey("mining.kinds", "kinds", mining.kinds),
    ConfigKey("mining.max_candidates", "max_candidates", partial(count, most=_MOST_CANDIDATES)),
    ConfigKey("mining.support", "support", count),
    ConfigKey("mining.confidence", "confidence", mining.share),
    ConfigKey("mining.retire_below", "retire_below", mining.share),
    ConfigKey("mining.time_limit", "time_limit_ms", mining.period_ms),
    ConfigKey("mining.memory_limit", "memory_limit", mining.size),
    ConfigKey("log.format", "log_format", _one_of("text", "json"), "log_format"),
    ConfigKey("log.level", "log_level", _one_of("debug", "info", "warning", "error"), "log_level"),
)
# Each is in its variable, or in the file that the key with `_file` at its end names.
SECRETS = {
    "token": f"{PREFIX}TOKEN",
    "kafka.password": f"{PREFIX}KAFKA_PASSWORD",
    "kafka.key_password": f"{PREFIX}KAFKA_KEY_PASSWORD",
}
