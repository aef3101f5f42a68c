"""Headless Chromium against a daemon whose names, ids and values are all markup and quotes."""

import json

import pytest
from selenium.common import WebDriverException
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from graphwarden.config.waivers import load_waivers
from monitor.engine.violation import Violation
from tests.console.browser import chromium, emulate
from tests.console.graphs import edge, node
from tests.console.test_pages import page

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
def browser():
    with chromium() as browser:
        yield browser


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
        assert texts(browser, ".timeline .marked")[0] == f"{MARKUP} = {json.dumps(MARKUP)}"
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
        (violation,) = client.violations(rule=RULE, current="false")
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
