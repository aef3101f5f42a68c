"""The settings of the Debezium connector, for a standalone worker and for Connect's REST API."""

import json
import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from graphwarden.scaffold.design import Design
from graphwarden.scaffold.documents import comment
from ingest.databases.catalog import Need
from ingest.databases.postgres.needs import PUBLICATION
from ingest.databases.session import Session

_JSON = "org.apache.kafka.connect.json.JsonConverter"
_CLASSES = {
    "PostgreSQL": "io.debezium.connector.postgresql.PostgresConnector",
    "MySQL": "io.debezium.connector.mysql.MySqlConnector",
    "MariaDB": "io.debezium.connector.mariadb.MariaDbConnector",
}
_MARIADB_TLS = {
    "required": "trust",
    "verify_ca": "verify-ca",
    "verify_identity": "verify-full",
}

Section = tuple[str, dict[str, object]]  # Why, and the settings.


@dataclass(frozen=True)
class Stream:
    name: str  # Of the connector, its slot and its publication, and the start of its topics' names.
    brokers: str

    @property
    def topics(self) -> tuple[str, str]:
        return f"{self.name}.changes", f"__debezium-heartbeat.{self.name}"


def connector_settings(
    session: Session, design: Design, stream: Stream, needs: Sequence[Need]
) -> list[Section]:
    name, address = stream.name, session.address
    login = {
        "database.hostname": address.host,
        "database.port": address.port,
        "database.user": address.user or session.query("SELECT CURRENT_USER")[0][0].partition("@")[0],
        "database.password": f"${{env:{address.password_variable}}}" if address.password else "",
    }
    excluded = [
        f"{table}.{column}"
        for table, part in design.parts.items()
        for column in part.table.columns
        if column not in part.columns
    ]
    captured: dict[str, object] = {"table.include.list": _patterns(design.parts)}
    if excluded:
        captured["column.exclude.list"] = _patterns(excluded)
    own = (
        _postgres(session, name, needs) if address.dialect == "postgres" else _mysql(session, design, stream)
    )
    return [
        ("", {"name": name, "connector.class": _CLASSES[session.product], "topic.prefix": name}),
        ("The worker reads the password from its environment, through Kafka's EnvVarConfigProvider.", login),
        ("Only what the mapping reads leaves the database.", captured),
        *own,
        (
            "Transactions are marked, a TRUNCATE is sent, and a heartbeat tells a quiet database from a dead "
            "connector.",
            {
                "provide.transaction.metadata": True,
                "skipped.operations": "none",
                "heartbeat.interval.ms": 1000,
            },
        ),
        (
            "All tables and the transactions' marks share one partition. So changes keep their order, and an "
            "empty table leaves no topic missing.",
            {
                "transforms": "route",
                "transforms.route.type": "org.apache.kafka.connect.transforms.RegexRouter",
                "transforms.route.regex": rf"{name}\..*",
                "transforms.route.replacement": stream.topics[0],
                "tombstones.on.delete": False,
                "topic.creation.default.partitions": 1,
                "topic.creation.default.replication.factor": -1,
                "topic.creation.default.cleanup.policy": "delete",
            },
        ),
        (
            "Decimals and dates are known by their schemas, and a NULL must not become its column's default.",
            {
                "key.converter": _JSON,
                "value.converter": _JSON,
                "value.converter.schemas.enable": True,
                "value.converter.replace.null.with.default": False,
            },
        ),
        (
            "A signal on this topic has a table sent again, without a write to the database.",
            {
                "signal.enabled.channels": "kafka",
                "signal.kafka.topic": f"{name}.signals",
                "signal.kafka.groupId": f"{name}.signals",
                "signal.kafka.bootstrap.servers": stream.brokers,
                "signal.kafka.poll.timeout.ms": 500,
                "signal.poll.interval.ms": 1000,
                "read.only": True,
            },
        ),
    ]


def _postgres(session: Session, name: str, needs: Sequence[Need]) -> Iterator[Section]:
    options = session.address.options
    tls = {
        f"database.{key}": options[key]
        for key in ("sslmode", "sslrootcert", "sslcert", "sslkey")
        if key in options
    }
    is_by_hand = any(each.startswith(PUBLICATION) for need in needs for each in need.statements)
    yield (
        "The rows of a partition are sent under the name of its table.",
        {
            "database.dbname": session.query("SELECT current_database()")[0][0],
            **tls,
            "plugin.name": "pgoutput",
            "slot.name": name,
            "publication.name": name,
            "publication.autocreate.mode": "disabled" if is_by_hand else "filtered",
            "publish.via.partition.root": True,
        },
    )


def _mysql(session: Session, design: Design, stream: Stream) -> Iterator[Section]:
    from ingest.databases.mysql.session import tls_mode

    mode = tls_mode(session.address)
    yield (
        "The connector joins as a replica, under an id that no other may have.",
        {
            "database.server.id": 2**30 + zlib.crc32(stream.name.encode()) % 2**30,
            "database.include.list": _patterns(
                dict.fromkeys(each.table.schema for each in design.parts.values())
            ),
            "database.ssl.mode": mode if session.product == "MySQL" else _MARIADB_TLS.get(mode, "disable"),
            "schema.history.internal.kafka.bootstrap.servers": stream.brokers,
            "schema.history.internal.kafka.topic": f"{stream.name}.schema-history",
            "include.schema.changes": False,
            "bigint.unsigned.handling.mode": "precise",
            "enable.time.adjuster": False,
        },
    )
    yield (
        "While nothing is written, a heartbeat comes only at four fifths of this interval.",
        {"connect.keep.alive.interval.ms": 10_000},
    )


def properties_text(sections: Sequence[Section]) -> str:
    blocks = [
        [*comment(reason), *(f"{key}={_escaped(_text(value))}" for key, value in settings.items())]
        for reason, settings in sections
    ]
    return "\n\n".join(map("\n".join, blocks)) + "\n"


def json_text(sections: Sequence[Section]) -> str:
    config = {key: _text(value) for _, settings in sections for key, value in settings.items()}
    return json.dumps({"name": config["name"], "config": config}, indent=2) + "\n"


def _patterns(names: Iterable[str]) -> str:
    """Debezium takes regular expressions, parted by commas."""
    return ",".join(re.escape(name).replace(",", r"\x2c") for name in names)


def _text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _escaped(text: str) -> str:
    """Java reads such a file as Latin-1, with the escapes that JSON has."""
    return json.dumps(text)[1:-1]
