"""What can go wrong between a real PostgreSQL and the daemon, and a quiet time in which nothing does."""

import os
import time

import pytest

from tests.databases.servers import postgres_server
from tests.databases.streams import Stream
from tests.databases.test_streams import ask_for_snapshot, broker, init, stack
from tests.kafka.broker import wait_until

__all__ = ["broker", "stack"]

pytestmark = pytest.mark.trial

QUIET_S = int(os.environ.get("GRAPHWARDEN_TRIAL_SECONDS", 60))
SCHEMA = """
CREATE TABLE parts (sku text PRIMARY KEY, on_hand integer, state text, retired date);
CREATE TABLE sites (code text PRIMARY KEY, size integer);
INSERT INTO parts VALUES ('P1', -2, 'sold'), ('P2', 5, 'sold');
INSERT INTO sites VALUES ('graz', -1);
"""
MAPPING = "tables:\n  public.parts: {node: Part, key: sku}\n"
RULES = """
RULE stocked MATCH (p:Part) WHERE p.on_hand < 0 REQUIRE false;
RULE sold_soon MATCH (p:Part) REQUIRE p.state <> 'new' FOR 20s;
RULE retired MATCH (p:Part) WHERE p.retired < '2020' REQUIRE p.state = 'gone';
"""
ALL = ("stocked", "sold_soon", "retired")


def test_postgres(cli, stack, tmp_path, broker):
    server = stack.enter_context(postgres_server(tmp_path))
    server.sql(SCHEMA)
    project = init(cli, server.url(), broker, "blind")
    rules_file = project / "rules" / "schema.rules"
    rules_file.write_text(RULES)
    server.sql((project / "setup.sql").read_text())
    stream = Stream(stack, cli, project, broker)
    client = stream.client

    def shows(*blind, seconds=90):
        try:
            wait_until(lambda: client.blind() == set(blind), seconds)
        except AssertionError:
            pytest.fail(str(client.status()))
        return " ".join(each["message"] for each in client.status()["causes"])

    shows()
    for _ in range(QUIET_S):
        time.sleep(1)
        assert client.status()["causes"] == []
    assert client.by_rule("rule_judged_age_seconds")["stocked"] < 10

    server.sql("UPDATE parts SET state = 'new' WHERE sku = 'P2'")
    wait_until(lambda: client.by_rule("violations_pending")["sold_soon"])
    stream.stop_connector()
    server.sql("UPDATE parts SET state = 'sold' WHERE sku = 'P2'")
    assert "No heartbeat" in shows(*((rule, "silent") for rule in ALL))
    time.sleep(25)
    assert client.is_ready()
    stream.start_connector()
    shows()
    assert (client.by_rule("violations_opened_total")["sold_soon"], client.metric("late_events_total")) == (
        0,
        0,
    )

    for there, back, words in (
        ("RENAME on_hand TO in_store", "RENAME in_store TO on_hand", "it may now be `in_store`"),
        ("ALTER on_hand TYPE text", "ALTER on_hand TYPE integer USING on_hand::integer", "needs a number"),
    ):
        server.sql(f"ALTER TABLE parts {there}; UPDATE parts SET state = state WHERE sku = 'P1'")
        assert words in shows(("stocked", "schema_drift"))
        server.sql(f"ALTER TABLE parts {back}; UPDATE parts SET state = state WHERE sku = 'P1'")
        shows()

    mapping = (project / "mapping.yaml").read_text()
    (project / "mapping.yaml").write_text(MAPPING)
    wait_until(lambda: client.metric("graph_nodes") == 2)
    (project / "mapping.yaml").write_text(mapping)
    rules_file.write_text(f"{RULES}RULE sized MATCH (s:Site) REQUIRE s.size > 0;")
    shows(("sized", "needs_snapshot"))
    assert client.is_ready()
    ask_for_snapshot(broker, "blind", "public.sites")
    shows()
    assert client.by_rule("violations_open") == {"stocked": 1, "sold_soon": 0, "retired": 0, "sized": 1}
    assert stream.differences(server.url()) == []
