"""Proposed numbers are those that their columns hold."""

import random

import pytest

from monitor.engine.violation import ROUNDING_NOTE
from tests.repair.test_repair import changes, node, reasons, repaired

GROSS = "RULE r MATCH (n:N) REQUIRE n.gross = n.net + n.tax;"


def test_the_noise_of_doubles_is_not_proposed():
    chance = random.Random(3)
    cents = [
        (chance.randrange(10**size), -chance.randrange(10**size)) for size in range(2, 9) for _ in range(20)
    ]
    log = [node(f"n{at}", "N", net=net / 100, tax=tax / 100) for at, (net, tax) in enumerate(cents)]
    result = repaired(GROSS, log)
    assert {id_: props["gross"] for _, id_, props in changes(result)} == {
        f"n{at}": (net + tax) / 100 for at, (net, tax) in enumerate(cents)
    }
    assert reasons(result) == {ROUNDING_NOTE}


def test_a_total_in_doubles_is_set_once():
    rule = "RULE r MATCH (n:N) REQUIRE n.gross = 0.1 * COUNT { (m:M) };"
    result = repaired(rule, [node("n", "N", gross=1), *(node(each, "M") for each in "abc")])
    assert (changes(result), reasons(result)) == ([("PATCH_NODE", "n", {"gross": 0.3})], {ROUNDING_NOTE})


@pytest.mark.parametrize(("net", "tax"), [(1 / 3, 1), (1e-12, 1e-12), (1234567.123456789, 0)])
def test_a_long_fraction_that_is_no_noise_stays(net, tax):
    result = repaired(GROSS, [node("n", "N", net=net, tax=tax, gross=5)])
    assert (changes(result), reasons(result)) == ([("PATCH_NODE", "n", {"gross": net + tax})], set())


def test_a_column_of_doubles_gets_the_double():
    log = [node(f"n{n}", "N", net=n / 7, tax=0, gross=n / 7) for n in range(1, 5)]
    result = repaired(GROSS, [*log, node("wrong", "N", net=0.1, tax=0.2, gross=5)])
    assert (changes(result), reasons(result)) == ([("PATCH_NODE", "wrong", {"gross": 0.1 + 0.2})], set())
