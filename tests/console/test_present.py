"""The pages and the API say what is wrong now."""

import html
import json
import re
import threading
from contextlib import closing, contextmanager

from starlette.applications import Starlette

from graphwarden.console.pages import console_routes
from graphwarden.console.present import records
from graphwarden.console.present.lease import EngineLease
from graphwarden.console.present.restored import restored_lease
from graphwarden.console.scene import ServerState
from graphwarden.console.services import Services
from graphwarden.daemon.server import serving
from graphwarden.daemon.settings import Address
from graphwarden.daemon.watched_file import Watched
from monitor.engine.violation import violation_id
from monitor.engine.waivers.waivers import Waiver, Waivers
from snapshots.store.store import Store
from tests.console.graphs import edge, node
from tests.console.test_pages import POSITIVE, ZIP, listed, marked, page, tick, words
from tests.daemon.client import Client
from tests.kafka.broker import wait_until


def patch(ts, id, **props):
    return {"ts": ts, "op": "patch", "type": "node", "id": id, "props": props}


def send(client, source, *events):
    source.send(*events, tick(events[-1]["ts"] + 1))
    wait_until(lambda: client.metric("sealed_timestamp_seconds") * 1000 >= events[-1]["ts"], 60)


def violation(client, rule, id):
    return page(client, "violation", rule=rule, id=violation_id(rule, {"n": id}))


def follow(client, text, label):
    status, text = client.get("/console/" + html.unescape(re.search(f'href="([^"]*)">{label}<', text)[1]))
    assert status == 200
    return text


@contextmanager
def without_daemon(path, scene=None):
    scene = scene or (lambda: ServerState(is_live=False))
    with (
        Store.open_read_only(path) as store,
        restored_lease(store) as lease,
        closing(Services(store, lease)) as services,
    ):
        wait_until(lambda: lease.is_ready, 60)
        routes = console_routes(store, services, scene, None)
        with serving(Starlette(routes=routes), Address("127.0.0.1", 0)) as address:
            yield Client(address)


def test_values_and_blame_are_the_present_ones_also_after_an_edit(running, source, tmp_path):
    source.send(node(1, "a", "N", x=-1, y=1), tick(2))
    with running(POSITIVE, events=2) as client:
        send(client, source, patch(3, "a", x=5, y=-7))
        text = violation(client, "positive", "a")
        assert marked(text) == ["n.y > 0"]
        assert "values n.x = 5 n.y = -7 when it opened n.x = -1 n.y = 1" in words(text)
        assert "n.y = -7" in words(page(client, "rule", name="positive"))
        [line] = client.violations()
        assert (line["ts"], line["values"]) == (1, {"n.x": -1, "n.y": 1})
        assert (line["current"]["values"], line["current"]["suspects"]) == (
            {"n.x": 5, "n.y": -7},
            [{"id": "a", "property": "y"}],
        )
        assert "current" not in client.violations(current="false")[0]
    with running("RULE positive MATCH (n:N) REQUIRE n.y < 0 AND n.z > 0;", events=4) as client:
        assert marked(violation(client, "positive", "a")) == ["n.z > 0"]
    with without_daemon(tmp_path / "store") as client:
        assert "suspect z of a" in words(violation(client, "positive", "a"))


def test_a_group_is_the_present_one_and_its_page_outlasts_a_member(running, source):
    towns = [(1, "Graz"), (1, "Graz"), (1, "Grax"), (1, "Gras"), (2, "Wien"), (2, "Wien"), (2, "Wein")]
    source.send(*(node(1, f"n{at}", "N", zip=z, city=c) for at, (z, c) in enumerate(towns)), tick(2))
    with running(ZIP, events=8) as client:
        link = violation(client, "zip", "n2")
        send(client, source, patch(3, "n2", zip=3), patch(3, "n3", zip=2), patch(3, "n1", city="Grat"))
        assert sorted(listed(follow(client, link, "members"))) == ["n0", "n1"]
        assert sorted(listed(page(client, "rule", name="zip", group=violation_id("zip", {"n": "n2"})))) == [
            "n0",
            "n1",
        ]
        [moved] = client.violations(element="n3")
        assert (moved["group"], moved["current"]["group"]) == ({"n.zip": 1}, {"n.zip": 2})
        assert moved["current"]["witness"]["values"]["n.zip"] == 2
        assert re.findall(r"n.zip = (\d) (\d) violations", words(page(client, "rule", name="zip"))) == [
            ("2", "4"),
            ("1", "2"),
        ]
        for key in ("[", "1", '{"n.zip": "\\ud800"}', '{"n.zip": NaN}', '{"other": 1}', "[" * 5000):
            assert client.get("/console/rule?name=zip&key=" + key.replace(" ", "+"))[0] in (200, 400)


def test_a_record_is_found_in_its_group_across_rules_and_however_it_is_pasted(running, source):
    key = "RULE key MATCH (n:N) WHERE SAME n.mail REQUIRE SAME n;"
    source.send(*(node(1, f"n {at}", "N", mail="m", x=at % 20, y=1) for at in range(40)), tick(2))
    with running(key + POSITIVE, events=41) as client:
        for pasted in ("n 20", " n 20\t", '"n 20"'):
            assert listed(page(client, "rule", name="key", element=pasted)) == ["n 20"]
            assert listed(page(client, "element", id=pasted)) == ["n 20"] * 2
        assert "40 rows share this key" in page(client, "rule", name="key", element="n 20")
        assert [each["rule"] for each in client.violations(element="n 20", limit=1)] == ["key", "positive"]
        assert len(client.violations(element="n 20", rule="key")) == 1
        assert client.violations(element="m") == []
        send(client, source, patch(3, "n 1", y=0))
        assert len(client.violations(element="n 1")) == 2
        text = words(page(client, "records"))
        assert '40 records n 0 node, breaks 2 rules mail = "m" key x = 0 positive n 1 node' in text


def test_of_too_many_records_the_worst_are_listed(running, source, monkeypatch):
    monkeypatch.setattr(records, "MOST_WEIGHED", 3)
    monkeypatch.setattr(records, "_WEIGHED_IN_A_TURN", 2)
    source.send(
        *(node(1, f"n{at}", "N", zip=1, city=at == 17, x=1, y=at % 2 - 1) for at in range(30)), tick(2)
    )
    with running(POSITIVE + ZIP + "RULE few REQUIRE COUNT { (:M) } > 0;", events=31) as client:
        assert "The worst 1 record There are more" in (text := words(page(client, "records")))
        assert "n17 node, breaks 2 rules city = true zip y = 0 positive" in text


def test_the_cause_stays_in_a_long_timeline_and_is_alone_marked(running, source):
    source.send(node(1, "a", "N", x=-1, y=1), patch(2, "a", x=1), patch(3, "a", x=-1))
    source.send(*(patch(ts, "a", x=-1, seen=ts) for ts in range(4, 40)), tick(40))
    with running(POSITIVE.replace(";", " FOR 15;"), events=40) as client:
        text = violation(client, "positive", "a")
    timeline = text[text.index('<ol class="timeline">') : text.index("</ol>")]
    [cause] = re.findall('<li class="event cause">(.*?)</li>', timeline, re.DOTALL)
    assert words(cause) == "1970-01-01 00:00:00.003 UTC a patched x = -1 the cause"
    assert timeline.count("chip marked") == 1


def test_the_cause_may_be_a_term(running, source):
    source.send(node(1, "a", "N", total=3), node(1, "b", "M"), edge(1, "l", "a", "R", "b", w=3))
    source.send(edge(5, "l", "a", "R", "b", w=4), tick(6))
    with running("RULE r MATCH (n:N) REQUIRE n.total = SUM { (n)-[l]->() RETURN l.w };", events=5) as client:
        text = words(violation(client, "r", "a"))
    assert "w = 4 the cause" in text
    assert "terms SUM { (n)-[l]->() RETURN l.w } 4 b l l" in text


def test_the_cause_may_be_a_deleted_edge(running, source):
    source.send(
        node(1, "a", "N"), node(1, "b", "M"), edge(1, "l", "a", "R", "b"), edge(1, "far", "b", "R", "b")
    )
    source.send(*({"ts": 5, "op": "delete", "type": "edge", "id": id} for id in ("l", "far")), tick(6))
    with running("RULE r MATCH (n:N) REQUIRE EXISTS { (n)-->() };", events=7) as client:
        text = words(violation(client, "r", "a"))
    assert ("l deleted the cause" in text, "far" in text) == (True, False)


def test_long_values_show_their_difference_and_spaces_are_visible(running, source):
    cities = {"a": "x" * 300 + "1" + "y" * 99, "b": "x" * 300 + "2" + "y" * 99}
    source.send(*(node(1, id, "N", zip=" 1\u200b\u3164", city=city) for id, city in cities.items()), tick(2))
    with running(ZIP, events=3) as client:
        text = violation(client, "zip", "a")
    assert {*re.findall('<span class="differs">(.*?)<', text)} == {"1", "2"}
    assert '<span class="space"> </span>1\\u200b\\u3164' in text
    assert {"x1y" in each for each in re.findall("<text[^>]*>(city.*?)<", text)} == {True, False}


def test_the_waived_and_the_pending_can_be_reached(running, source):
    source.send(node(1, "a", "N", zip=1, city="X"), node(1, "b", "N", zip=1, city="Y"))
    source.send(node(8, "c", "N", zip=1, city="Z"), tick(9))
    waiver = Waiver(reason="Known.", expires=2**50, rule="zip", elements=frozenset("ab"))
    with running(ZIP.replace(";", " FOR 5;"), events=4, waivers=Watched(Waivers([waiver]))) as client:
        assert listed(page(client, "rule", name="zip")) == []
        text = violation(client, "zip", "a")
        assert sorted(listed(follow(client, text, "members"))) == ["a", "b"]
        assert listed(follow(client, text, "<bdi>a</bdi>")) == ["a"]
        assert listed(page(client, "rule", name="zip", element="a")) == ["a"]
        pending = words(page(client, "rule", name="zip", pending="true"))
        assert 'n c n.zip = 1 n.city = "Z" opens at 1970-01-01 00:00:00.013' in pending
        assert "No record is suspected" in page(client, "records")


def test_without_its_function_a_part_is_not_blamed_on_a_guess(running, source, tmp_path):
    """The user's `left` is not the built-in one, by which the first part would fail."""
    source.send(node(1, "a", "N", x="ab", y=0, z=1), tick(2))
    rule = "RULE r MATCH (n:N) REQUIRE floor(n.x) = 2 AND n.y > 0 AND n.z > 0;"
    with running(rule, events=2, functions={"floor": len}) as client:
        assert marked(violation(client, "r", "a")) == ["n.y > 0"]
    with without_daemon(tmp_path / "store") as client:
        text = violation(client, "r", "a")
    assert marked(text) == ["n.y > 0"]
    assert "May not hold floor(n.x) = 2" in words(text)
    assert "not installed here" in text


def test_dead_letters_by_kind_and_with_the_error_in_view(running, source):
    long = json.dumps(node(5, "a", "N", text="é" * 3000, more="y" * 5000), ensure_ascii=False).replace(
        '"more"', "more"
    )
    source.send(node(10, "a", "N"), tick(20))
    with running(POSITIVE, events=2) as client:
        source.send(node(1, "a", "N"), *(b"bad %d" % at for at in range(30)), long.encode())
        wait_until(
            lambda: client.metric("bad_records_total") == 31 and client.metric("stale_events_total"), 60
        )
        assert page(client, "dead-letters", kind="stale").count("<pre>") == 1
        assert "No dead letter of this kind" in page(client, "dead-letters", kind="future")
        text = page(client, "dead-letters", kind="bad")
        assert '<span class="differs">m</span>ore' in text
        assert ("y" * 5000 in text, long in words(follow(client, text, "All [0-9,]+ bytes"))) == (False, True)
        assert (text.count("<pre>"), follow(client, text, "Older").count("<pre>")) == (25, 6)


def test_the_pages_say_what_the_status_does(running, source):
    source.send(node(1, "a", "N", x=1, y=1), node(1, "b", "N", y=1), tick(2))
    with running(
        "RULE r MATCH (n:N) WHERE n.x > 0 REQUIRE n.y > 0; RULE typo MATCH (n:NN) REQUIRE n.y > 0;", events=3
    ) as client:
        for problem, counts in (
            (None, ["0", "0?"]),
            ("the broker is away", ["0?", "0?"]),
            (None, ["0", "0?"]),
        ):
            source.problem = problem
            wait_until(
                lambda wanted=counts: re.findall(r'class="open \w+">(.*?)<', page(client)) == wanted, 60
            )
            causes = json.loads(client.get("/api/v1/status")[1])["causes"]
            assert causes
            for path in ("", "records", "try", "dead-letters"):
                text = words(page(client, path))
                assert all(f"{each['message']} {each['advice']}" in text for each in causes)
        wait_until(lambda: "passes over 1 for an absent value" in page(client, "rule", name="r"), 60)


def test_an_unknown_address_is_a_page_for_people_and_json_for_programs(running):
    with running(POSITIVE) as client:
        for path, headers, style in [
            ("/console/no/such", {}, "./../static/"),
            ("/console/static/none.css", {}, "./../static/"),
            ("/nothing", {"Accept": "text/html"}, "console/static/"),
        ]:
            status, text = client.get(path, **headers)
            assert (status, "no page at this address" in text, f'href="{style}' in text) == (404, True, True)
        assert json.loads(client.get("/api/v1/nothing", Accept="text/html")[1]) == {"error": "Not Found"}


def test_a_busy_owner_lets_one_reader_in_at_each_pause():
    lease, stop, seen = EngineLease(), threading.Event(), []

    def own():
        while not stop.wait(0.001):
            with lease.lent("engine"):
                pass
            seen.append("owner")

    with lease.borrowed(60) as engine:
        assert engine is None
    owner = threading.Thread(target=own)
    owner.start()
    wait_until(lambda: lease.is_ready)
    for _ in range(20):
        with lease.borrowed(60) as engine:
            before = len(seen)
            stop.wait(0.003)
            assert (engine, len(seen)) == ("engine", before)
    stop.set()
    owner.join()
    with lease.borrowed(0.01) as engine:
        assert engine is None
