"""What MySQL or MariaDB lacks for a binary log that can be followed."""

from collections.abc import Iterator

from ingest.databases.catalog import Need
from ingest.databases.session import Session

_SETTINGS = {
    "binlog_format": "ROW",
    "binlog_row_image": "FULL",
    "binlog_row_value_options": "",
    "log_bin_compress": "OFF",
}
_GTID_STEPS = ("OFF", "OFF_PERMISSIVE", "ON_PERMISSIVE", "ON")
# MariaDB has other names for some.
_PRIVILEGES = (
    ("RELOAD",),
    ("REPLICATION SLAVE", "REPLICATION REPLICA"),
    ("REPLICATION CLIENT", "BINLOG MONITOR"),
)


def variables(session: Session) -> dict[str, str]:
    return {row[0]: row[1] for row in session.query("SHOW GLOBAL VARIABLES")}


def needs(session: Session) -> Iterator[Need]:
    settings, is_mysql = variables(session), session.product == "MySQL"
    if settings.get("log_bin") != "ON":
        yield Need(
            "The binary log is off. Set log_bin and server_id in the server's options, and restart.", ()
        )
    for name, wanted in _SETTINGS.items():
        if (value := settings.get(name, wanted)) != wanted:
            reason = f"{name} is {value}. Open connections keep it until they close."
            reason += "" if is_mysql else " Set it in the server's options too."
            yield Need(reason, (f"SET {'PERSIST' if is_mysql else 'GLOBAL'} {name} = '{wanted}'",))
    if (mode := settings.get("gtid_mode", "ON")) in _GTID_STEPS[:-1]:
        steps = (f"SET PERSIST gtid_mode = {step}" for step in _GTID_STEPS[_GTID_STEPS.index(mode) + 1 :])
        yield Need(
            f"gtid_mode is {mode}. A failover and an incremental snapshot need GTIDs. Run each statement on "
            "all servers before the next, and the last once Ongoing_anonymous_transaction_count is 0.",
            ("SET PERSIST enforce_gtid_consistency = ON", *steps),
        )
    if settings.get("gtid_executed") == "":
        reason = (
            "Debezium 3.4 fails to start while no transaction has a GTID. Any write makes one, as this does."
        )
        yield Need(reason, ("FLUSH PRIVILEGES",))
    grants = " ".join(
        text.partition(" ON *.* ")[0] for (text,) in session.query("SHOW GRANTS") if " ON *.* " in text
    )
    lacking = [names[0] for names in _PRIVILEGES if not any(name in grants for name in names)]
    if lacking and "ALL PRIVILEGES" not in grants:
        user, _, host = session.query("SELECT CURRENT_USER()")[0][0].rpartition("@")
        statement = f"GRANT {', '.join(lacking)} ON *.* TO {session.quoted(user)}@{session.quoted(host)}"
        yield Need(f"{user} may not follow the binary log.", (statement,))
