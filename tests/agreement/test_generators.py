"""Agreement means little unless the generated rules are broken and mended, and use the whole language."""

import pytest

from tests.agreement.cases import DEFAULT_SEED_COUNT, generate
from tests.agreement.families import FAMILIES
from tests.agreement.shrinking import shrink
from tests.reference.rules import PAIR_OPERATORS, Apply, inside
from tests.reference.values import OPERATIONS


def histories(*families):
    for family in families:
        for seed in range(DEFAULT_SEED_COUNT):
            reference = generate(family, seed).reference
            yield from ((history, reference.end) for history in reference.histories.values())


@pytest.mark.parametrize("family", FAMILIES)
def test_most_rules_open_and_close_violations(family):
    closes = [
        any(change.change == "closed" for change in history.changes(end))
        for history, end in histories(family)
    ]
    assert sum(closes) >= 0.8 * len(closes)


def test_the_rules_use_the_whole_language():
    rules = [history.rule for history, _ in histories(*FAMILIES)]
    used = [found for rule in rules for part in rule.conditions for found in inside(part)]
    assert {found.name for found in used if isinstance(found, Apply)} == {*OPERATIONS, *PAIR_OPERATORS}
    assert {rule.mode for rule in rules} == {None, "INDUCED", "REPEATABLE"}
    node_counts = {
        len({node.name or id(node) for path in rule.paths for node in path[::2]}) for rule in rules
    }
    assert node_counts >= {1, 2, 3, 4, 5, 6}


def test_shrinking_keeps_the_failure_and_little_else():
    def closes(case):
        return any(change.change == "closed" for change in case.reference.changes())

    small = shrink(generate("pair", 0), closes)
    assert closes(small)
    assert len(small.rules) == 1
    assert len(small.events) <= 6
