"""A rule's labels, description and runbook, from its text to a receiver of a real Alertmanager."""

import re
from contextlib import closing
from urllib.parse import urljoin, urlsplit
from urllib.request import urlopen

import pytest

from graphwarden import RuleError, parse_rules
from graphwarden.console.manual import manual_page, page_names
from graphwarden.daemon.watched_file import WatchedFile
from graphwarden.persistence.checkpoint_policy import StorageSettings
from graphwarden.persistence.recorder import Recorder
from monitor.language.annotations import alert_labels
from monitor.language.printer import rule_text
from monitor.rules import load_rules
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op
from snapshots.store.store import Store
from tests.console.graphs import node
from tests.console.proxy import behind_prefix
from tests.console.test_pages import tick
from tests.kafka.broker import wait_until
from tests.monitoring.servers import alertmanager, prometheus, webhook
from tests.monitoring.test_stack import alertmanager_config, prometheus_config

BODY = "MATCH (p:Person) REQUIRE p.age >= 0;"
RULES = f"""
RULE `a "b"` "Ages are <sane>" {{severity: "critical", team: "care", runbook: "https://wiki.example/1"}}
  {BODY}
RULE billed {{severity: "critical", labels: {{team: "billing", tier: 1}}}} {BODY}
RULE unowned {{severity: "critical"}} {BODY}
"""


@pytest.mark.parametrize(
    ("annotations", "labels"),
    [
        ('{severity: "critical", team: "care"}', {"team": "care"}),
        ('{team: "a", labels: {team: "b", tier: 1}, runbook: "x"}', {"team": "b", "tier": "1"}),
        ('{job: "nightly", `my note`: "x", labels: "y", may_be_empty: true, arithmetic: "double"}', {}),
        ("{labels: {}}", {}),
    ],
)
def test_labels_come_from_either_form(annotations, labels):
    [rule] = parse_rules(f"RULE r {annotations} {BODY}")
    assert alert_labels(rule) == labels
    assert parse_rules(rule_text(rule)) == [rule]


@pytest.mark.parametrize(
    ("annotations", "cause"),
    [
        ('{labels: {instance: "a"}}', "already have"),
        ('{labels: {severity: "critical"}}', "of its own"),
        ('{labels: {`a-b`: "a"}}', "no such name"),
        ('{labels: {a: "1", a: "2"}}', "twice"),
        ('{labels: {a: "1"}, labels: {b: "2"}}', "twice"),
        ('{labels: {labels: {a: "1"}}}', "a string, a number"),
        ('{team: {a: "1"}}', "a string, a number"),
        ("{labels: {team: care}}", "a string, a number"),
    ],
)
def test_a_label_that_cannot_reach_an_alert_is_refused(annotations, cause):
    with pytest.raises(RuleError, match=cause):
        parse_rules(f"RULE r {annotations} {BODY}")


def test_the_docs_link_only_to_what_is_served_and_relatively():
    for name in page_names():
        for link in re.findall(r'href="(?!https?:)([^"]*)"', manual_page(name).html):
            page, _, anchor = link.partition("#")
            assert not anchor or f'id="{anchor}"' in manual_page(page or name).html
            assert (page or name) in page_names()


def test_the_runbook_needs_no_token_and_an_example_does(running):
    with running(RULES, token="secret") as daemon:
        status, page = daemon.get("/console/docs/runbook")
        assert (status, 'href="/' in page) == (200, False)
        assert daemon.get(urljoin("/console/docs/runbook", "../static/console.css"))[0] == 200
        assert daemon.get("/console/docs/nothing")[0] == 404
        assert daemon.get("/console/example?rule=billed")[0] == 401


def test_an_alerts_links_work_behind_a_prefix(running, source):
    source.send(node(1, "unborn", "Person", age=-1), tick(2))
    with (
        running(RULES, events=2, token="t") as daemon,
        behind_prefix(daemon.address, "/ops/gw", "t") as address,
    ):
        for path in ("docs/runbook", "example?rule=billed"):
            with urlopen(f"{address}/console/{path}") as page:
                links = re.findall(r'href="([^"#]+\.css|monitoring|element\?id=\w+)', page.read().decode())
            assert links
            for link in links:
                with urlopen(urljoin(page.url, link)) as linked:
                    assert linked.url.startswith(f"{address}/console/")


def test_an_example_is_the_newest_open_one_or_else_the_last(running, source):
    def example():
        with urlopen(f"http://{daemon.address}/console/example?rule=billed") as page:
            return urlsplit(page.url).path, re.findall(r"element\?id=(\w+)", page.read().decode())[:1]

    with running(RULES) as daemon:
        assert example() == ("/console/rule", [])
        source.send(node(1, "old", "Person", age=-1), node(2, "new", "Person", age=-1), tick(3))
        wait_until(lambda: example() == ("/console/violation", ["new"]))
        source.send(node(4, "new", "Person", age=1), tick(5))
        wait_until(lambda: example() == ("/console/violation", ["old"]))
        source.send(node(6, "old", "Person", age=1), tick(7))
        wait_until(lambda: example() == ("/console/violation", ["new"]))
        blind = 'graphwarden_rule_blind{reason="silent",rule="billed",team="billing",tier="1"}'
        assert blind in daemon.get("/metrics")[1]


@pytest.mark.parametrize("restarts", [False, True])
def test_new_labels_keep_a_window_that_history_could_not_fill_again(tmp_path, restarts):
    def rules(annotations):
        body = "MATCH (p:Person) ACROSS 1 TO FOREVER WHERE SAME p REQUIRE SAME p.age FOR 5"
        return parse_rules(f"RULE r {annotations} {body};")

    def record(ts, name, age):
        changes = recorder.record(
            EventBatch.of([Event(ts, Op.PUT_NODE, name, ("Person",), props={"age": age})]), ts
        )
        recorder.maintain()
        return [(each.ts, each.change, each.match["p"]) for each in changes]

    old, new = rules('{team: "a"}'), rules('"Now described" {labels: {team: "b"}, runbook: "x"}')
    storage = StorageSettings(checkpoint_events=1, retention_ms=1)
    with Store.open(tmp_path / "store") as store:
        recorder = Recorder(store, storage=storage)
        recorder.restore(old)
        recorder.change_rules(old)
        for ts in range(1, 30):
            record(ts, "open", min(ts, 2))
        record(100, "pending", 1)
        record(101, "pending", 2)
        assert store.forgotten.changes
        if restarts:
            recorder.close()
            recorder = Recorder(store, storage=storage)
            recorder.restore(new)
        assert recorder.change_rules(new) == []
        assert (store.state.partial, store.state.tallies["r"].open) == ({}, 1)
        assert record(200, "other", 1) == [(106, "opened", "pending")]
        recorder.close()


def test_new_labels_leave_a_suspended_rule_as_it_is(tmp_path):
    with Store.open(tmp_path / "store") as store, closing(Recorder(store, most_rows=5)) as recorder:
        recorder.restore([])
        recorder.change_rules(parse_rules(f"RULE r {BODY}"))
        for ts, count in ((1, 1), (2, 50)):
            recorder.record(
                EventBatch.of(Event(ts, Op.PUT_NODE, f"p{n}", ("Person",)) for n in range(count)), ts
            )
        before = store.state.suspended["r"], store.state.tallies["r"].open
        assert recorder.change_rules(parse_rules(f'RULE r {{team: "b"}} {BODY}')) == []
        assert (store.state.suspended["r"], store.state.tallies["r"].open) == before == (before[0], 1)


@pytest.mark.trial
def test_each_team_gets_its_own_alerts_and_an_edit_pages_nobody(running, source, tmp_path):
    (path := tmp_path / "a.rules").write_text(RULES)
    with webhook() as (rest, others), webhook() as (care, cared), webhook() as (billing, billed):
        config = alertmanager_config(rest)
        config["route"]["group_interval"] = "1s"
        for team, url in (("care", care), ("billing", billing)):
            config["route"]["routes"].insert(0, {"matchers": [f'team="{team}"'], "receiver": team})
            config["receivers"].append({"name": team, "webhook_configs": [{"url": url}]})
        with (
            running(WatchedFile(path, load_rules)) as daemon,
            alertmanager(tmp_path, config) as manager,
            prometheus(tmp_path, prometheus_config(daemon, manager), "--rules.alert.resend-delay=1s"),
        ):
            source.send(node(1, "unborn", "Person", age=-77), tick(2))
            wait_until(lambda: others and cared and billed, 120)
            rules = [[each["labels"]["rule"] for each in sent] for sent in (cared, billed, others)]
            assert rules == [['a "b"'], ["billed"], ["unowned"]]
            assert "team" not in others[0]["labels"]
            told = cared[0]["annotations"]
            assert (told["description"], told["runbook"]) == ("Ages are <sane>", "https://wiki.example/1")
            with urlopen(told["example_url"]) as page:
                assert b"unborn" in page.read()
            with urlopen(billed[0]["annotations"]["runbook"]) as page:
                assert b'id="a-violation-has-opened"' in page.read()
            assert not re.search('"[^"\n]*(unborn|-77)[^"\n]*"', daemon.get("/metrics")[1])

            path.write_text(RULES.replace("example/1", "example/2").replace("sane", "right"))
            wait_until(lambda: "example/2" in manager.get("/api/v2/alerts")[1], 60)
            path.write_text(path.read_text().replace('"billing"', '"care"'))
            wait_until(lambda: cared[1:], 60)
            assert [each["labels"]["rule"] for each in cared] == ['a "b"', "billed"]
            assert set(daemon.by_rule("violations_opened_total").values()) == {1}
