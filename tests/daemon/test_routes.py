import json

import pytest

from graphwarden.daemon.daemon import Daemon
from graphwarden.daemon.settings import Address, DaemonSettings, SettingsError
from monitor.rules import parse_rules
from tests.daemon.client import Client
from tests.kafka.broker import wait_until
from tests.stream.rig import delete, put

RULES = """
RULE adult MATCH (p) REQUIRE p.age >= 18;
RULE `own "e-mail"` MATCH (p) WHERE SAME p.email REQUIRE SAME p;
RULE quiet MATCH (p:Absent) REQUIRE false;
"""
KEY = 'own "e-mail"'
PEOPLE = [put(1, f"p{age}", props={"age": age, "email": f"{max(age, 1)}@x"}) for age in range(20)]


def test_violations_say_why(running, source):
    source.send(*PEOPLE)
    with running(RULES, 20) as client:
        found = {(each["rule"], each["match"]["p"]): each for each in client.violations()}
    assert found["adult", "p7"]["values"] == {"p.age": 7}
    assert found[KEY, "p0"]["witness"]["match"] == {"p": "p1"}
    assert (len(found), {each["ts"] for each in found.values()}) == (20, {1})
    assert not any("change" in each for each in found.values())


def test_pages_cover_each_violation_once(running, source):
    source.send(*PEOPLE)
    with running(RULES, 20) as client:
        assert [len(page) for page in client.pages(limit=10)] == [10, 10]
        assert client.violations(limit=3) == client.violations(limit=10**9)
        assert {each["match"]["p"] for each in client.violations(rule=KEY, limit=1)} == {"p0", "p1"}
        assert list(client.pages(rule="quiet")) == [[]]


def test_a_cursor_outlives_the_violation_that_it_points_at(running, source):
    source.send(*PEOPLE)
    with running(RULES, 20) as client:
        before = client.violations(rule="adult")
        pages = client.pages(rule="adult", limit=5)
        next(pages)
        source.send(delete(2, before[5]["match"]["p"]))
        wait_until(lambda: client.metric("events_total") == 21)
        assert [each for page in pages for each in page] == before[6:]


def test_a_bad_request_says_what_is_wrong(running):
    with running(RULES) as client:
        for query, status, cause in [
            ("rule=adlut", 404, "no rule is named 'adlut'"),
            ("limit=0", 400, "limit must be"),
            ("limit=ten", 400, "limit must be"),
            ("cursor=%ff", 400, "cursor is not"),
            ("cursor=IXN0YXRl", 400, "cursor is not"),
            ("rules=adult", 400, "unknown parameter 'rules'"),
            ("rule=adult&rule=quiet", 400, "more than once"),
        ]:
            found, text = client.get(f"/api/v1/violations?{query}")
            assert (found, cause in json.loads(text)["error"]) == (status, True), query


def test_metrics_count_for_every_rule_and_hold_no_data(running, source):
    source.send(*PEOPLE, delete(2000, "p0"))
    with running(RULES, 21) as client:
        assert client.by_rule("violations_open") == {"adult": 17, KEY: 0, "quiet": 0}
        assert client.by_rule("violations_opened_total") == {"adult": 18, KEY: 2, "quiet": 0}
        assert client.by_rule("violations_closed_total") == {"adult": 1, KEY: 2, "quiet": 0}
        names = ["events_total", "graph_nodes", "sealed_timestamp_seconds", "source_lag", "ready"]
        assert [client.metric(name) for name in names] == [21, 19, 2, 0, 1]
        assert {label for sample in client.samples() for label in sample.labels} == {
            "description",
            "le",
            "origin",
            "outcome",
            "reason",
            "severity",
            "rule",
            "runbook",
            "topic",
            "partition",
        }


def test_an_outage_makes_it_unready_but_not_unhealthy(running, source):
    source.send(*PEOPLE)
    with running(RULES, 20) as client:
        source.problem = "the broker is down"
        wait_until(lambda: not client.is_ready())
        assert (client.get("/readyz"), client.get("/healthz")) == (
            (503, "the broker is down\n"),
            (200, "ok\n"),
        )
        assert (client.metric("ready"), len(client.violations())) == (0, 20)
        source.problem = None
        wait_until(client.is_ready)


@pytest.mark.parametrize("are_rules_the_same", [True, False])
def test_while_restoring_it_shows_stored_results_only_for_the_same_rules(
    running, source, tmp_path, are_rules_the_same
):
    source.send(*PEOPLE)
    with running(RULES, 20):
        pass
    rules = parse_rules(RULES if are_rules_the_same else RULES.replace("18", "21"))
    with Daemon(
        rules, source, DaemonSettings(store=tmp_path / "store", listen=Address("127.0.0.1", 0))
    ) as daemon:
        client = Client(daemon.address)
        assert client.get("/readyz") == (503, "restoring the store, with 20 events to replay\n")
        assert client.get("/api/v1/violations")[0] == (200 if are_rules_the_same else 503)
        assert client.by_rule("violations_open").get("adult") == (18 if are_rules_the_same else None)


def test_a_token_guards_all_but_the_probes(running):
    with running(RULES, token="open-sesame") as client:
        for path in ("/metrics", "/api/v1/violations"):
            offers = ["", "Bearer ", "Bearer open", "Basic open-sesame", "Bearer é", "bearer open-sesame"]
            assert [client.get(path, Authorization=offer)[0] for offer in offers] == [401] * 5 + [200]
        assert client.get("/healthz")[0] == client.get("/readyz")[0] == 200


def test_a_port_in_use_is_named_and_the_store_is_let_go(running, source, tmp_path):
    with running(RULES) as client:
        for _ in range(2):
            settings = DaemonSettings(store=tmp_path / "other", listen=Address.parse(client.address))
            with pytest.raises(
                SettingsError, match=f"cannot listen on {client.address}: Address already in use"
            ):
                Daemon(parse_rules(RULES), source, settings).__enter__()
