"""What repair reads out of a spoilt text, and when it leaves a value that breaks a rule."""

import pytest

from tests.repair.repairing import node, proposed

ONE_CITY = "RULE city MATCH (p:P) WHERE SAME p.zip REQUIRE SAME p.city TOLERATE 50%;"


def mends(rules, rows):
    result = proposed(rules, [node(f"p{n}", "P", **row) for n, row in enumerate(rows)])
    return {fix.event.id: fix.event.props for fix in result.fixes}, {each.reason for each in result.remaining}


@pytest.mark.parametrize(
    ("demand", "others", "wrong", "right"),
    [
        ("p.x = trim(p.x)", ["a"], " b ", "b"),
        ('NOT p.x =~ ".*Ã.*"', ["a"], "KÃ¶ln", "Köln"),
        ('p.x IN ["open", "closed"]', ["open"], "clsoed", "closed"),
        ('p.x IN ["cart", "card"]', ["card"], "carx", None),
        ('p.x IN ["A-100", "B-555"]', ["A-100"], "A-101", None),
        ('p.x NOT IN ["Viena"]', ["Vienna"] * 8, "Viena", "Vienna"),
        ("toFloat(p.x) IS NOT NULL", ["1", "20"], "12.0 oz", "12"),
        ('typeof(p.x) = "integer"', [1, 20], "12 oz", 12),
        ('typeof(p.x) = "integer"', [500, 9000], "5 kg", None),
    ],
)
def test_a_text_that_holds_the_right_value(demand, others, wrong, right):
    found, _ = mends(f"RULE r MATCH (p:P) REQUIRE {demand};", [{"x": x} for x in [wrong, *others]])
    assert found == ({} if right is None else {"p0": {"x": right}})


def test_a_word_for_null_goes_only_where_values_are_often_missing():
    rule = 'RULE r MATCH (p:P) WHERE p.x IS NOT NULL REQUIRE p.x NOT IN ["N/A"] TOLERATE 9;'
    rows = [{"x": "N/A"}, *({"x": str(n)} for n in range(40))]
    assert mends(rule, rows)[0] == {}
    assert mends(rule, [*rows, {}, {}])[0] == {"p0": {"x": None}}


def test_what_an_exact_rule_vouches_for_stays():
    rules = """RULE usual MATCH (p:P) REQUIRE p.state = "AL";
               RULE exact MATCH (p:P) WHERE SAME p.zip REQUIRE SAME p.state;"""
    rows = [{"zip": 9, "state": "AK"}] * 2 + [{"zip": 1, "state": "AL"}] * 5 + [{"zip": 2, "state": "XL"}]
    assert mends(rules, rows) == ({"p7": {"state": "AL"}}, {"rule exact vouches for the present `state`"})


@pytest.mark.parametrize(
    ("cities", "is_mended"),
    [
        (["Grz", "Graz", "Graz"], True),
        ([None, "Graz", "Graz"], True),
        (["Wels", *["Graz"] * 4], True),
        (["Wels", "Wels", *["Graz"] * 3], False),
        ([*["Wels"] * 3, *["Graz"] * 20], False),
    ],
)
def test_a_rule_with_exceptions_needs_a_clear_vote(cities, is_mended):
    found, _ = mends(ONE_CITY, [{"zip": 1, "city": city} for city in cities])
    assert found == ({"p0": {"city": "Graz"}} if is_mended else {})


def test_another_groups_value_is_mended_only_if_the_key_is_borne_out():
    rows = [{"zip": 1, "city": "Linz", "area": 7}, *[{"zip": 1, "city": "Graz", "area": 7}] * 4]
    rows += [{"zip": 2, "city": "Linz", "area": 8}] * 4
    found, reasons = mends(ONE_CITY, rows)
    assert not found
    assert "`zip` is as likely to be wrong as `city`" in reasons
    area = "RULE area MATCH (p:P) WHERE SAME p.zip REQUIRE SAME p.area;"
    assert mends(ONE_CITY + area, rows)[0] == {"p0": {"city": "Graz"}}
