import re

import pytest

from graphwarden.console.views import trial
from tests.console.graphs import node
from tests.console.test_pages import POSITIVE, page, tick, words

EVENTS = [*(node(1, f"n{at}", "N", x=1, y=at) for at in range(9)), tick(2)]


def tried(client, text, **headers):
    key = re.search('name="key" value="(.*?)"', page(client, "try"))[1]
    status, answer = client.post("/console/try", {"key": key, "text": text}, **headers)
    return status, words(answer)


@pytest.mark.slow
def test_a_rule_is_tried_and_nothing_changes(running, source):
    source.send(*EVENTS)
    with running(POSITIVE, events=len(EVENTS)) as client:
        before = client.get("/api/v1/rules"), client.violations()
        _, text = tried(
            client, "RULE small MATCH (n:N)\r\nREQUIRE n.y < 2; RULE typo MATCH (n:NN) REQUIRE n.y > 0;"
        )
        for part in (
            "small would flag 7",
            "suspect y of n2",
            "typo would flag 0",
            "`NN`",
            "Plan RULE small 1.",
        ):
            assert part in text
        assert "Error <rules>:2:" in tried(client, "RULE r MATCH (n)\nREQUIRE m.x;")[1]
        assert (client.get("/api/v1/rules"), client.violations()) == before


@pytest.mark.slow
def test_a_trial_has_limits(running, source, monkeypatch):
    source.send(*EVENTS)
    with running(POSITIVE, events=len(EVENTS)) as client:
        monkeypatch.setattr(trial, "ROW_LIMIT", 50)
        assert "the limit is 50 rows" in tried(client, "RULE r MATCH (a), (b), (c) REQUIRE false;")[1]
        monkeypatch.setattr(trial, "TIME_LIMIT_S", 0.01)
        assert "had not finished after 0.01 s" in tried(client, POSITIVE)[1]


def test_only_the_consoles_own_form_is_taken(running):
    with running(POSITIVE) as client:
        assert tried(client, POSITIVE, **{"Sec-Fetch-Site": "cross-site"})[0] == 403
        for form in ({"text": POSITIVE}, {"text": POSITIVE, "key": "é"}):
            assert client.post("/console/try", form)[0] == 403
        assert tried(client, "x" * 2**18)[0] == 413
        assert "would flag" not in words(page(client, "try", text=POSITIVE)).partition("Try it")[2]
    with running(POSITIVE, token="t") as client:
        assert client.post("/console/try", {"text": POSITIVE})[0] == 401
        assert {client.get(f"/console/{path}")[0] for path in ("try", "records", "element", "status")} == {
            401
        }
