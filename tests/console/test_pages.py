import base64
import html
import re
import signal
import subprocess
import sys
from urllib.parse import urlencode

import pytest

from graphwarden.daemon.watched_file import Watched
from monitor.engine.violation import ROUNDING_NOTE, violation_id
from monitor.engine.waivers.waivers import Waiver, Waivers
from tests.console.graphs import edge, node
from tests.daemon.client import Client
from tests.kafka.broker import wait_until

POSITIVE = "RULE positive MATCH (n:N) REQUIRE n.x > 0 AND n.y > 0;"
ZIP = "RULE zip MATCH (n:N) WHERE SAME n.zip REQUIRE SAME n.city;"


def page(client, path="", **query):
    def answer():
        status, text = client.get(f"/console/{path}?{urlencode(query)}")
        assert status == 200, text
        return text

    wait_until(lambda: "being indexed" not in answer(), 60)
    return answer()


def listed(text):
    rows = re.findall(r'<a class="row" href="violation.*?</a>', text, re.DOTALL)
    return [" ".join(re.findall("<bdi>(.*?)</bdi>", row)) for row in rows]


def words(text):
    return " ".join(html.unescape(re.sub("<[^>]*>", "", re.sub("</(dt|h2|a)>", " ", text))).split())


def tick(ts):
    return {"ts": ts, "op": "tick"}


def test_pages_hold_each_violation_once_and_the_newest_first(running, source):
    source.send(*(node(ts, f"n{ts}", "N", x=0, y=1) for ts in range(60)), tick(100))
    with running(POSITIVE, events=61) as client:
        pages = [listed(page(client, "rule", name="positive", page=number)) for number in (1, 2, 3, 99)]
        assert pages[0] + pages[1] + pages[2] == [f"n{ts}" for ts in reversed(range(60))]
        assert pages[3] == pages[2]
        assert listed(page(client, "rule", name="positive", element="n7")) == ["n7"]
        assert "must be the whole id" in page(client, "rule", name="positive", element="n")


def test_a_group_shows_its_rarest_value_first(running, source):
    members = [node(1, f"n{at}", "N", zip=1010 if at % 2 else 1010.0, city="Wien") for at in range(30)]
    source.send(*members, node(1, "odd", "N", zip=1010, city="Wein"), tick(2))
    with running(ZIP, events=32) as client:
        grouped = page(client, "rule", name="zip")
        assert len(listed(grouped)) == 2
        assert listed(grouped)[0] == "odd"
        assert "31 violations" in grouped
        assert "and 29 alike" in grouped
        assert 'n.city 30 rows say "Wien", this one says "Wein"' in words(grouped)
        whole = listed(page(client, "rule", name="zip", group=violation_id("zip", {"n": "n3"})))
        assert (whole[0], len(whole)) == ("odd", 25)


def test_grouping_by_a_variable_puts_the_hub_first(running, source):
    pairs = ["ah", "bh", "ch", "ab"]
    source.send(*(node(1, id, "N") for id in "abch"), *(edge(2, a + b, a, "R", b) for a, b in pairs), tick(3))
    with running("RULE r MATCH (a)-->(b) REQUIRE false;", events=9) as client:
        assert [row[-1] for row in listed(page(client, "rule", name="r", by="b"))] == [*"hhhb"]


def test_only_the_failing_part_is_marked_and_a_link_outlasts_the_violation(running, source):
    source.send(node(1, "a", "N", x=5, y=-1), tick(2))
    query = {"rule": "positive", "id": violation_id("positive", {"n": "a"})}
    with running(POSITIVE, events=2) as client:
        text = page(client, "violation", **query)
        assert set(re.findall(r'offending">\s*<title>(.*?)<', text)) == {"y = -1"}
        source.send(node(3, "a", "N", x=5, y=1), tick(4))
        wait_until(lambda: not client.violations(), 60)
        text = page(client, "violation", **query)
        assert "The violation closed" in text
        assert "Accept it for now" not in text


def test_the_waived_are_listed_apart_and_do_not_age(running, source):
    source.send(node(1_000, "old", "N"), node(5_000, "new", "N"), tick(7_000))
    waiver = Waiver(reason="Known.", expires=2**50, rule="positive", elements=frozenset(["old"]))
    with running(POSITIVE, events=3, waivers=Watched(Waivers([waiver]))) as client:
        assert listed(page(client, "rule", name="positive")) == ["new"]
        assert listed(page(client, "rule", name="positive", waived="true")) == ["old"]
        assert "Known." in page(
            client, "violation", rule="positive", id=violation_id("positive", {"n": "old"})
        )
        wait_until(lambda: client.by_rule("violations_oldest_age_seconds") == {"positive": 2}, 60)


def test_dead_letters_are_paged_from_the_newest(running, source):
    source.send(*(b"bad \xff %d" % number for number in range(30)), tick(1))
    with running(POSITIVE, events=1) as client:
        texts = [page(client, "dead-letters", page=number) for number in (1, 2)]
        assert [words(each) for each in re.findall("<pre>(.*?)</pre>", "".join(texts))] == [
            rf"bad \xff {at}" for at in range(29, -1, -1)
        ]


def test_an_empty_store_has_every_page_and_bad_addresses_say_why(running):
    with running(POSITIVE + ZIP) as client:
        assert "nothing judged yet" in page(client)
        assert "No violation is open" in page(client, "rule", name="zip")
        assert "No violation is open" in page(client, "rule", name="positive")
        assert "No dead letter" in page(client, "dead-letters")
        assert "No candidate" in page(client, "candidates")
        assert "has closed" in page(client, "rule", name="zip", group="é" * 40)
        for path, status, cause in [
            ("rule?name=gone", 404, "No rule is named 'gone'"),
            ("rule?name=zip&page=0", 400, "page must be a whole number"),
            ("rule?name=zip&by=m", 400, "by must be one of n"),
            ("?span=year", 400, "span must be one of"),
            ("violation?rule=zip&id=%ff", 404, "is not the id"),
            (f"violation?rule=zip&id={'0' * 32}", 404, "is not open"),
        ]:
            answer = client.get(f"/console/{path}")
            assert (answer[0], cause in html.unescape(answer[1])) == (status, True), path


def test_the_token_is_the_password(running):
    def basic(password):
        return "Basic " + base64.b64encode(f"anyone:{password}".encode()).decode()

    with running(POSITIVE, token="sésame") as client:
        for path in ("", "rule?name=positive", "violation", "candidates", "dead-letters"):
            for wrong in ("", basic("guess"), "Basic %"):
                status, text = client.get(f"/console/{path}", Authorization=wrong)
                assert (status, "positive" in text) == (401, False)
        assert client.get("/console/", Authorization=basic("sésame"))[0] == 200


@pytest.mark.slow
def test_the_command_serves_a_store_beside_its_daemon(running, source, tmp_path):
    source.send(node(1, "a", "N"), tick(2))
    command = [sys.executable, "-m", "graphwarden", "console", tmp_path / "store", "--listen", "127.0.0.1:0"]
    with running(POSITIVE, events=2), subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            client = Client(re.search("http://(.*?)/", process.stderr.readline())[1])
            assert listed(page(client, "rule", name="positive")) == ["a"]
        finally:
            process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0


def test_the_command_wants_a_token_beyond_loopback(tmp_path, monkeypatch):
    monkeypatch.delenv("GRAPHWARDEN_TOKEN", raising=False)
    command = [sys.executable, "-m", "graphwarden", "console", tmp_path, "--listen", "0.0.0.0:0"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, "--no-token" in done.stderr) == (2, True)


def marked(text):
    return [html.unescape(each) for each in re.findall('<code class="chip marked">([^<]+)</code>', text)]


def test_a_note_and_names_of_let_outlast_a_restart_and_are_shown(running, source):
    rule = """RULE r MATCH (n:N) LET `<sum>` = n.x + n.y, links = COUNT { (n)-[:R]->(:M) }
              REQUIRE `<sum>` = 3.3 AND (n:N OR links > 0) AND "x" IN keys(n);
              RULE linked MATCH (n:N) LET links = COUNT { (n)-[:R]->(:M) } REQUIRE links > 0 AND n:M;"""
    source.send(node(1, "a", "N", x=1.1, y=2.2), tick(2))
    for _ in range(2):
        with running(rule, events=2) as client:
            [line] = [each for each in client.violations() if each["rule"] == "r"]
            assert (line["note"], line["values"]["keys(n)"]) == (ROUNDING_NOTE, ["x", "y"])
            assert "only by rounding" in page(client, "rule", name="r")
            text = page(client, "violation", rule="r", id=line["id"])
            assert marked(text) == ["`<sum>` = 3.3"]
            assert ("only the rounding of doubles" in text, "<sum>" in text) == (True, False)
            text = page(client, "violation", rule="linked", id=violation_id("linked", {"n": "a"}))
            assert '<code class="chip missing">no links</code>' in text
            assert 'labels() = ["N"]' in re.findall(r'offending">\s*<title>(.*?)<', html.unescape(text))


@pytest.mark.parametrize("name", ["score", "left", "distance"])
def test_a_rule_with_a_users_function_has_its_pages(running, source, name):
    source.send(node(1, "a", "N", x=5, y=1), tick(2))
    rule = f"RULE r MATCH (n:N) REQUIRE {name}(n.x) < 0 AND n.y > 0;"
    with running(rule, events=2, functions={name: abs}) as client:
        assert listed(page(client, "rule", name="r")) == ["a"]
        text = page(client, "violation", rule="r", id=violation_id("r", {"n": "a"}))
        assert marked(text) == [f"{name}(n.x) < 0"]


def test_a_path_is_listed_drawn_and_traced(running, source):
    size, rules = 20, "RULE acyclic MATCH (n:N) REQUIRE NOT EXISTS { (n)-[:R*]->(n) };"
    source.send(*(node(1, f"n{at}", "M" if at else "N") for at in range(size)))
    source.send(*(edge(2, f"<e{at}>", f"n{at}", "R", f"n{(at + 1) % size}") for at in range(size)), tick(3))
    with running(rules, events=2 * size + 1) as client:
        assert "n0 -[&lt;e0&gt;]- n1" in page(client, "rule", name="acyclic")
        text = page(client, "violation", rule="acyclic", id=violation_id("acyclic", {"n": "n0"}))
    assert "A shortest path, of 20 edges" in text
    for drawn in ("<title>&lt;e19&gt;</title>", "<title>14 more edges</title>", "<bdi>&lt;e19&gt;</bdi>"):
        assert drawn in text
    assert "<e19>" not in text


@pytest.mark.parametrize(
    ("rule", "match", "shown"),
    [
        ("REQUIRE SUM { (n:N) RETURN n.x } < 0", {}, "SUM { (n:N) RETURN n.x }</i> = 3"),
        ("REQUIRE EXISTS { (:Other) }", {}, "<title>:Other</title>"),
        ("MATCH (a)-[:R*1..3]->(b) REQUIRE false", {"a": "a", "b": "b"}, "a path of 1 to 3 steps"),
        ("MATCH (a) REQUIRE EXISTS { (a)-[:R*2..]->() }", {"a": "a"}, "a path of 2 or more steps"),
        ("MATCH (a) REQUIRE previous(a.x) = a.x", {"a": "a"}, "<title>previous(a.x) = 1</title>"),
        ("MATCH (a) REQUIRE SUM(a.x OVER 1h) < 3", {"a": "a"}, "<title>SUM(a.x OVER 1h) = 4</title>"),
        ("MATCH (a) REQUIRE updated(a) > now()", {"a": "a"}, "updated(a) &gt; now()</i> = false"),
    ],
)
def test_sums_walks_and_time_are_explained(running, source, rule, match, shown):
    source.send(
        node(1, "a", "N", x=1), node(2, "a", "N", x=3), node(2, "b", "M"), edge(2, "e", "a", "R", "b")
    )
    source.send(tick(3))
    with running(f"RULE r {rule} FOR 1;", events=5) as client:
        source.send(tick(9))
        wait_until(lambda: violation_id("r", match) in page(client, "rule", name="r"))
        assert shown in page(client, "violation", rule="r", id=violation_id("r", match))


def test_a_rule_within_its_tolerance_is_not_failing(running, source):
    rules = """RULE lax MATCH (n:N) REQUIRE n.x > 1 TOLERATE 50%;
        RULE tight MATCH (n:N) REQUIRE n.x > 0 TOLERATE 0;"""
    source.send(*(node(1, f"n{x}", "N", x=x) for x in range(4)), tick(2))
    with running(rules, events=5) as client:
        text = page(client)
    assert "<dt>Rules failing</dt><dd>1 of 2</dd>" in text
    assert text.index("failing: over 0<") < text.index("within 50% of 4 cases")
