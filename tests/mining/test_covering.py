import pytest

from mining.model import Discovery, MinedRule, Score, Settings
from mining.output.cover import without_implied
from mining.output.text import confidence_text, rules_text
from monitor import reasoning
from monitor.rules import parse_rules

CHAIN = [
    MinedRule(
        parse_rules(f"RULE {a}_{b} MATCH (p:P) WHERE SAME p.{a} REQUIRE SAME p.{b};")[0], Score(9, 9, 0)
    )
    for a, b in ("xy", "yz", "xz")
]


def written(settings):
    rules, covering = without_implied(CHAIN, settings)
    return rules_text(Discovery(rules, covering=covering))


@pytest.mark.skipif(not reasoning.has_solver(), reason="needs z3")
def test_what_the_others_imply_is_left_out_and_counted(monkeypatch):
    monkeypatch.setattr("mining.output.cover.SECONDS_FOR_A_PROOF", 600)
    text = written(Settings())
    assert [rule.name for rule in parse_rules(text)] == ["x_y", "y_z"]
    assert "// `rules cover` left out 1 that" in text


@pytest.mark.parametrize("settings", [Settings(cover=False), Settings(keep_all=True)])
def test_it_can_be_turned_off(settings):
    assert "RULE x_z" in written(settings)
    assert "cover" not in written(settings)


def test_without_a_solver_the_heading_says_so(monkeypatch):
    monkeypatch.setattr(reasoning, "has_solver", lambda: False)
    assert "RULE x_z" in written(Settings())
    assert "needs z3" in written(Settings())


def test_only_a_rule_that_nothing_breaks_shows_a_confidence_of_1():
    shares = [Score(1, 10**15, 1).confidence, Score(1, 100, 7).confidence, 1.0]
    assert [*map(confidence_text, shares)] == ["0.9999", "0.93", "1"]
