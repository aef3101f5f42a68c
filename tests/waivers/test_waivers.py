from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from graphwarden import GraphwardenError, Monitor, Waiver, Waivers, load_waivers, parse_rules
from tests.cli.files import ADULT, node

ID = "0123456789abcdef0123456789abcdef"
TERMS = "reason: known, expires: 2030-01-01"
EXPIRY = 1_893_456_000_000


@pytest.fixture
def load(tmp_path):
    def waivers(*entries, text=None):
        path = tmp_path / "w.yaml"
        path.write_text("waivers:\n" + "".join(f"- {{{e}}}\n" for e in entries) if text is None else text)
        return load_waivers(path)

    return waivers


def violation(rule="r", id="x", **match):
    return SimpleNamespace(rule=rule, id=id, match=match)


@pytest.mark.parametrize(
    ("selector", "covered", "not_covered"),
    [
        (f"id: {ID.upper()}", violation(id=ID), violation()),
        ("id: " + "1" * 32, violation(id="1" * 32), violation()),
        (f"id: {ID}, rule: r", violation(id=ID), violation("s", ID)),
        ("rule: r, element: 007", violation(a="1", b="007"), violation(a="7")),
        ("rule: r, element: [p, NO]", violation(a="NO"), violation("s", a="p")),
        ("rule: r, match: {a: p}", violation(a="p", b="q"), violation(a="q", b="p")),
        ("rule: r, match: {a: p, b: q}", violation(a="p", b="q"), violation(a="p", b="z")),
    ],
)
def test_what_a_waiver_covers(load, selector, covered, not_covered):
    assert load(f"{selector}, {TERMS}").split([covered, not_covered], 0) == ([not_covered], [covered])


def test_it_ends_at_its_expiry_unless_another_goes_on(load):
    waivers = load(
        f"id: {ID}, {TERMS}", "rule: r, element: p, reason: longer, expires: 2030-01-01T01:00+00:30"
    )
    once, twice, later = violation(id=ID), violation(id=ID, a="p"), EXPIRY + 1_800_000
    assert waivers.covering(once, EXPIRY - 1).reason == "known"
    assert waivers.covering(once, EXPIRY) is None
    assert waivers.covering(twice, 0).reason == waivers.covering(twice, EXPIRY).reason == "longer"
    assert [waivers.next_expiry(now) for now in (0, EXPIRY, later)] == [EXPIRY, later, None]
    assert [waiver.reason for waiver in waivers.expired(EXPIRY)] == ["known"]


def test_a_file_may_have_none_left(load):
    assert len(load()) == 0


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (f"id: {ID}", "`reason` and `expires` are missing"),
        (f"id: {ID}, reason: ' ', expires: 2030-01-01", "`reason` takes one value, but it is empty"),
        (f"id: {ID}, reason: x, expires: 01/02/2030", "expected an ISO 8601 date"),
        (f"id: {ID}, reason: x, expires: 2030", "expected an ISO 8601 date"),
        (f"id: {ID}, reason: x, until: 2030-01-01", "write `expires`"),
        (f"id: c1, {TERMS}", "for a node or an edge, give `rule` and `element`"),
        (f"rule: r, {TERMS}", "does not say which violations"),
        (f"element: p, {TERMS}", "does not say which violations"),
        (f"rule: r, element: [], {TERMS}", "at least one value"),
        (f"rule: r, match: {{}}, {TERMS}", "binds no variable"),
        (f"rule: r, elements: [p], {TERMS}", "did you mean `element`?"),
    ],
)
def test_a_mistake_has_its_place(load, entry, message):
    with pytest.raises(GraphwardenError, match=r"w\.yaml:2:\d+: ") as refused:
        load(entry)
    assert message in str(refused.value)


def test_they_sift_what_a_monitor_returns(load):
    waivers = load("rule: adult, element: ann, reason: known, expires: 9999-01-01")
    with Monitor(parse_rules(ADULT)) as monitor:
        standing, waived = waivers.split(monitor.feed([node(0, "ann", age=1), node(0, "bob", age=1)]))
    assert [[each.match["p"] for each in part] for part in (standing, waived)] == [["bob"], ["ann"]]


letters = st.sampled_from("abc")
matches = st.dictionaries(letters, letters)
selectors = st.fixed_dictionaries(
    {
        "ids": st.frozensets(letters, max_size=1),
        "rule": letters,
        "elements": st.frozensets(letters),
        "match": matches,
    }
).filter(lambda selector: selector["ids"] or selector["elements"] or selector["match"])


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(selectors), st.builds(SimpleNamespace, rule=letters, id=letters, match=matches))
def test_the_index_finds_what_a_scan_finds(chosen, found):
    waivers = [Waiver(reason="", expires=1, **selector) for selector in chosen]
    assert set(Waivers(waivers).matching(found)) == {waiver for waiver in waivers if waiver.matches(found)}
