"""Headless Chromium against a daemon whose names, ids and values are all markup and quotes."""

import json

import pytest
from selenium.common import WebDriverException
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from graphwarden.blindness.model import Blindness, Cause
from graphwarden.config.waivers import load_waivers
from graphwarden.console.scene import ServerState
from monitor.engine.violation import Violation
from tests.console.browser import chromium, emulate
from tests.console.graphs import edge, node
from tests.console.proxy import behind_prefix
from tests.console.test_pages import page
from tests.console.test_present import without_daemon

pytestmark = pytest.mark.slow

MARKUP = "</text></title></svg></pre>\"'><hr id=planted>&amp; {{ 7*7 }} #?/%41"
RULE, PATIENT = f"dose {MARKUP}", f"p {MARKUP}"
RULES = f"""
RULE `{RULE}` {json.dumps(MARKUP)} {{severity: {json.dumps(MARKUP)}}}
  MATCH (p:Patient)-[t:TAKES]->(d:Drug) ACROSS 0 TO 1h WHERE SAME p REQUIRE SAME t.`{MARKUP}`;
RULE has_doctor MATCH (p:Patient) REQUIRE EXISTS {{ (:`{MARKUP}`)-[:TREATS]->(p) }};
"""
EVENTS = [
    node(1_000, PATIENT, "Patient"),
    node(1_000, "d", "Drug"),
    edge(1_000, "t", PATIENT, "TAKES", "d", **{MARKUP: 650}),
    edge(61_000, "t", PATIENT, "TAKES", "d", **{MARKUP: MARKUP}),
]


@pytest.fixture(scope="module")
def session():
    with chromium() as browser:
        yield browser


@pytest.fixture
def browser(session):
    yield session
    session.get("about:blank")  # Or its page would go on asking for the daemon.
    session.get_log("browser")


def texts(browser, selector):
    return [
        each.get_attribute("textContent").strip() for each in browser.find_elements(By.CSS_SELECTOR, selector)
    ]


def follow(browser, element, keys=None):
    browser.execute_script("window.isLeft = true")
    element.send_keys(keys) if keys else element.click()
    # While one page replaces another, Chromium may answer any question with an error.
    WebDriverWait(browser, 60, 0.05, [WebDriverException]).until(
        lambda _: browser.execute_script("return !window.isLeft && document.readyState == 'complete'")
    )
    assert not browser.find_elements(By.ID, "planted")
    assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.parametrize(("width", "scheme"), [(1200, "light"), (360, "dark")])
def test_from_the_overview_to_a_violation(browser, running, source, tmp_path, width, scheme):
    source.send(MARKUP.encode(), *EVENTS, {"ts": 62_000, "op": "tick"})
    with running(RULES, events=len(EVENTS) + 1) as client:
        page(client)  # Until the index is built, a page has no rows and reloads itself.
        emulate(browser, width, scheme)
        browser.get(f"http://{client.address}/")
        assert texts(browser, ".about b") == ["has_doctor", RULE]
        follow(browser, browser.find_elements(By.CSS_SELECTOR, "a.row")[1])
        follow(browser, browser.find_element(By.NAME, "element"), f"{PATIENT}\n")
        assert texts(browser, ".row bdi") == [PATIENT, "t", "d"]
        follow(browser, browser.find_element(By.CSS_SELECTOR, "a.row"))

        assert texts(browser, "figcaption b") == ["Witness", "This match"]
        assert texts(browser, ".wide .offending title") == [
            f"{MARKUP} = 650",
            f"{MARKUP} = {json.dumps(MARKUP)}",
        ]
        assert texts(browser, ".wide .node .id title") == [PATIENT, "d"] * 2
        assert texts(browser, ".timeline .cause .marked")[0] == f"{MARKUP} = {json.dumps(MARKUP)}"
        shown = [each for each in browser.find_elements(By.CSS_SELECTOR, ".subgraph") if each.is_displayed()]
        assert len(shown) == 2

        browser.execute_cdp_cmd(
            "Browser.grantPermissions", {"permissions": ["clipboardReadWrite", "clipboardSanitizedWrite"]}
        )
        browser.execute_script("window.setTimeout = () => {}")  # Or the word is gone in two seconds.
        browser.find_element(By.CSS_SELECTOR, ".waiver button").click()
        WebDriverWait(browser, 60, 0.05).until(lambda _: texts(browser, ".waiver button") == ["Copied"])
        copied = browser.execute_script("return navigator.clipboard.readText()")
        (tmp_path / "waivers.yaml").write_text("waivers:\n" + copied.replace('reason: ""', "reason: Known."))
        (violation,) = client.violations(rule=RULE)
        violation["values"] = violation.pop("current")["values"]
        assert load_waivers(tmp_path / "waivers.yaml").covering(Violation(**violation))

        follow(browser, browser.find_element(By.LINK_TEXT, "Rules"))
        for _ in range(2):
            follow(browser, browser.find_element(By.CSS_SELECTOR, "a.row"))
        assert texts(browser, ".wide g.missing title") == [":TREATS", f":{MARKUP}"]
        dashed = browser.find_element(By.CSS_SELECTOR, ".link.missing")
        assert dashed.value_of_css_property("stroke-dasharray") != "none"

        follow(browser, browser.find_element(By.PARTIAL_LINK_TEXT, "Dead letters"))
        assert texts(browser, "pre") == [MARKUP]
        assert browser.get_log("browser") == []  # Nothing failed to load, or was refused by the policy.


def test_on_a_phone_behind_a_prefix_and_a_token(browser, running, source):
    rule = (
        "RULE star MATCH (h:H)-->(a:A), (h)-->(b:B), (h)-->(c:C), (h)-->(d:D), (h)-->(e:E) REQUIRE a.x = b.x;"
    )
    leaves = [
        each
        for id in "abcde"
        for each in (node(1, id * 9, id.upper(), x=id * 30), edge(1, id, "h", "R", id * 9))
    ]
    source.send(node(1, "h", "H"), *leaves, {"ts": 2, "op": "tick"})
    with (
        running(rule, events=12, token="t") as client,
        behind_prefix(client.address, "/ops/gw", "t") as address,
    ):
        emulate(browser, 360, "light")
        browser.get(f"{address}/")
        WebDriverWait(browser, 60, 0.05).until(lambda _: "being indexed" not in browser.page_source)
        follow(browser, browser.find_element(By.NAME, "id"), " h \n")
        follow(browser, browser.find_element(By.CSS_SELECTOR, "a.row"))
        for width in (320, 360, 600, 900, 1300):
            emulate(browser, width, "light")
            heights = browser.execute_script(
                "return [...document.querySelectorAll('.canvas text, .plate span')]"
                ".map(each => each.getBoundingClientRect().height).filter(Boolean)"
            )
            assert (len(heights) > 15, min(heights) >= 12) == (True, True), width
        emulate(browser, 360, "light")
        for label in ("Records", "Candidates", "Dead letters", "Try a rule"):
            follow(browser, browser.find_element(By.LINK_TEXT, label))
        browser.find_element(By.NAME, "text").send_keys("RULE r MATCH (n:A) REQUIRE n.x = 1;")
        follow(browser, browser.find_element(By.CSS_SELECTOR, ".trial button"))
        assert texts(browser, ".tried .badge") == ["would flag 1"]
        browser.get(f"{address}/console/rule/?name=star")
        assert browser.current_url == f"{address}/console/rule?name=star"
        browser.get(f"{address}/console/no/such")
        follow(browser, browser.find_element(By.LINK_TEXT, "All rules"))
        assert browser.current_url == f"{address}/console/"
        failures = [each["message"] for each in browser.get_log("browser")]
        assert [each for each in failures if "no/such" not in each] == []


def test_an_open_page_stops_being_green_when_the_daemon_is_blind_or_gone(browser, running, source, tmp_path):
    source.send(node(1, "a", "N", x=1), {"ts": 2, "op": "tick"})
    with running("RULE r MATCH (n) REQUIRE n.x > 0; RULE s MATCH (n) REQUIRE n.x < 5;", events=2):
        pass
    causes = []

    def until(selector, wanted):
        WebDriverWait(browser, 20, 0.05, [WebDriverException]).until(
            lambda _: texts(browser, selector) == wanted
        )

    def colour():
        return browser.find_elements(By.CSS_SELECTOR, ".row .open")[1].value_of_css_property("color")

    with without_daemon(
        tmp_path / "store", lambda: ServerState(is_live=True, blindness=Blindness(causes))
    ) as client:
        page(client)
        browser.get(f"http://{client.address}/console/")
        green = colour()
        causes.append(Cause("missing_name", f"No node has {MARKUP}.", "Rename it.", frozenset("r")))
        until(".row .open", ["0?", "0"])
        assert (texts(browser, ".ok.open"), texts(browser, ".stat.ok")) == (["0"], [])
        assert f"No node has {MARKUP}. Rename it." in browser.find_element(By.ID, "status").text
        for path in ("rule?name=r", "records", "try", "element?id=a", "candidates", "dead-letters"):
            assert "Rename it." in client.get(f"/console/{path}")[1]
    until(".clock b", ["No answer"])
    assert browser.find_element(By.CLASS_NAME, "gone").is_displayed()
    assert colour() != green
