"""What `run` is told, as far as a Flink job can honour it."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import msgspec

from graphwarden.config.keys import KAFKA_SECURITY, KEYS, SECRETS
from graphwarden.config.model import Config
from graphwarden.daemon.settings import Address
from graphwarden.flink.target import FlinkError, Target
from ingest.kafka.names import checked_topic
from ingest.stream.settings import Ordering

_NO_STORE = "Flink's checkpoints hold the state, and no history is kept: see --checkpoints"
_NO_CHANGE_STREAMS = "it reads only Graphwarden's own events"
_NO_LOGS = "Flink's own settings govern the logs"
_NOT_OFFERED = {
    **dict.fromkeys(
        ("max_silence_ms", "topic_silences_ms", "max_delay_ms"), "a job does not report blindness"
    ),
    **dict.fromkeys(("rule_budget_ms", "max_memory"), "a job has no watchdog"),
    **dict.fromkeys(("store", "retention_ms", "checkpoint_events"), _NO_STORE),
    **dict.fromkeys(("mapping", "keys", "schema_registry"), _NO_CHANGE_STREAMS),
    **dict.fromkeys(("log_format", "log_level"), _NO_LOGS),
    "waivers": "all violations are sent and counted",
    "threads": "a worker has one thread for each stage: see --parallelism",
    "mining": "run `graphwarden mine` instead",
}
_BY_REPORTER = "on a cluster, Flink's reporters serve the metrics"


@dataclass(frozen=True, kw_only=True)
class JobSettings:
    """They are sent to the workers with the job."""

    kafka: str
    topics: Sequence[str]
    output_topic: str
    letters_topic: str
    accept_loss: Sequence[str]
    ordering: Ordering
    listen: Address | None  # Of an embedded job.
    token: str | None = field(repr=False)
    security: Mapping[str, str] = field(repr=False)  # By environment variable.

    @property
    def identity(self) -> str:
        """A hash of the topics, in operator uids and transactional ids. Savepoints rely on its formula."""
        named = msgspec.json.encode([sorted(self.topics), self.output_topic])
        return hashlib.blake2b(named, digest_size=8).hexdigest()


def job_settings(config: Config, accept_loss: Sequence[str], target: Target) -> JobSettings:
    _refuse_the_rest(config, target)
    if config.output_topic is None:
        raise FlinkError("--engine flink needs --output-topic: it has no store to keep violations in")
    if unread := set(accept_loss) - set(config.topics):
        raise FlinkError(f"--accept-loss names {min(unread)!r}, which is not a --topic")
    letters_topic = checked_topic(f"{config.output_topic}.dead-letters")
    if letters_topic in config.topics:
        raise FlinkError(f"the topic `{letters_topic}` gets this job's dead letters, so it cannot be read")
    variables = [key.variable for key in KAFKA_SECURITY]
    variables += [variable for name, variable in SECRETS.items() if name.startswith("kafka.")]
    security = {name: os.environ[name] for name in variables if name in os.environ}
    return JobSettings(
        kafka=config.kafka,
        topics=config.topics,
        output_topic=config.output_topic,
        letters_topic=letters_topic,
        accept_loss=tuple(accept_loss),
        ordering=config.ordering,
        listen=config.listen if target.is_embedded else None,
        token=config.token,
        security=security | dict(config.kafka_security),
    )


def _refuse_the_rest(config: Config, target: Target) -> None:
    causes = _NOT_OFFERED | ({} if target.is_embedded else dict.fromkeys(("listen", "token"), _BY_REPORTER))
    plain = Config(rules=config.rules, kafka=config.kafka, topics=config.topics)
    given = {name: cause for name, cause in causes.items() if getattr(config, name) != getattr(plain, name)}
    if set(config.topic_formats.values()) - {"events"}:
        given["topic_formats"] = _NO_CHANGE_STREAMS
    flags = {key.field: key.flag or key.name for key in KEYS}
    if given:
        lines = (f"{flags.get(name, name)} is not for --engine flink: {why}" for name, why in given.items())
        raise FlinkError("\n".join(lines))
