from pathlib import Path

import pytest

from tests.cli.files import ADULT, EXAMPLES, node, write

KEY = "RULE one_email MATCH (p:Person) WHERE SAME p.email REQUIRE SAME p;"
ANN = "{ts: 1h, op: put, type: node, id: 007, labels: [Person], props: {age: 17, email: a}}"
GROWN = "{ts: 2h, op: patch, type: node, id: 007, props: {age: 18}}"
OPENED = "{ts: 1h, change: opened, match: {p: 007}}"


@pytest.fixture
def outcome(cli):
    def run(expectations, events=ANN, rules=ADULT, *flags):
        write(rules, [node(0, "bob", age=30, email="a")])
        text = f"rules: my.rules\ntests:\n- name: it\n  events: [{events}]\n  {expectations}\n"
        Path("my.test.yaml").write_text(text)
        return cli("rules", "test", "my.test.yaml", *flags)

    return run


def test_the_example_passes_and_breaks_each_rule(cli):
    done = cli("rules", "test", EXAMPLES)
    assert (done.status, done.err) == (0, "4 tests, 0 failed.\n")
    chosen = cli("rules", "test", EXAMPLES, "--run", "PRICE")
    assert chosen.out == "ok    a price jump is forgotten after a day\n"
    assert cli("rules", "test", EXAMPLES, "--run", "no such").status == 2


@pytest.mark.parametrize(
    ("expectations", "events"),
    [
        ("expect: [{open: [{match: {p: 007}, values: {p.age: 17.0}}]}]", ANN),
        ("expect: [{at: 2h, open: []}, {at: 7199999, open: [{match: {p: 007}}]}]", f"{GROWN}, {ANN}"),
        ("expect: [{at: 1969-12-31, open: []}, {at: 1970-01-01T01:00, open: [{match: {p: 007}}]}]", ANN),
        ("expect: [{open: []}]", f"{ANN}, {GROWN.replace('ts: 2h, ', '')}"),
        (f"changes: [{OPENED}, {{ts: 2h, change: closed, match: {{p: 007}}}}]", f"{ANN}, {GROWN}"),
        (f"changes: [{OPENED}]\n  until: 90m\n  expect: [{{open: []}}]", f"{ANN}, {GROWN}"),
        ("changes: []", "log.jsonl"),
    ],
)
def test_what_passes(outcome, expectations, events):
    done = outcome(expectations, events)
    assert (done.status, done.out) == (0, "ok    it\n")


@pytest.mark.parametrize(
    ("expectations", "detail"),
    [
        ("expect: [{open: []}]", "unexpected  adult p=007 (p.age = 17)"),
        ("expect: [{at: 0, open: [{match: {p: 007}}]}]", "missing     adult p=007"),
        ("expect: [{open: [{match: {p: 007}, values: {p.age: '17'}}]}]", 'p.age is 17, not "17"'),
        (
            "expect: [{open: [{match: {p: 007}, values: {p.aeg: null}}]}]",
            "p.aeg is not among its values: p.age",
        ),
        ("expect: [{open: [{match: {p: 007}, witness: {p: x}}]}]", "the witness is absent, not p=x"),
        ("changes: []", "unexpected  1970-01-01T01:00:00Z opened adult p=007"),
        (f"changes: [{OPENED.replace('1h', '3h')}]", "missing     1970-01-01T03:00:00Z opened adult p=007"),
    ],
)
def test_what_fails_and_how_it_is_told(outcome, expectations, detail):
    done = outcome(expectations)
    assert done.status == 1
    assert done.out.startswith("FAIL  it\n      my.test.yaml:5:")
    assert detail in done.out


def test_a_log_and_events_of_its_own_make_one_history(outcome):
    pair = "{match: {p: 007}, witness: {p: bob}}, {match: {p: bob}}"
    done = outcome(f"only: one_email\n  expect: [{{open: [{pair}]}}]", f"log.jsonl, {ANN}", ADULT + KEY)
    assert (done.status, done.err) == (0, "1 test, 0 failed.\nNo test expects a violation of adult.\n")


def test_a_suspended_rule_fails_its_test(outcome, monkeypatch):
    monkeypatch.setattr("graphwarden.api.plugins.installed", lambda: {"odd": []})
    monkeypatch.setattr("graphwarden.api.plugins.load", lambda name, offers: lambda age: 1 / 0)
    done = outcome("expect: [{open: []}]", ANN, "RULE r MATCH (p:Person) REQUIRE odd(p.age);")
    assert done.status == 1
    assert "rule r is suspended since 1970-01-01T01:00:00Z" in done.out


@pytest.mark.parametrize(
    ("expectations", "events", "message"),
    [
        ("", ANN, "3:3: this test expects nothing"),
        ("expect: []", ANN, "at least one value"),
        ("expect: [{at: 1h}]", ANN, "`open` is missing"),
        ("expects: []", ANN, "5:3: unknown key `expects`"),
        ("only: adlut\n  changes: []", ANN, "did you mean `adult`?"),
        ("expect: [{open: [{match: {q: x}}]}]", ANN, "unknown key `q`"),
        ("expect: [{open: [{match: {}}]}]", ANN, "`p` is missing"),
        ("expect: [{open: [{match: {p: x}, values: [1]}]}]", ANN, "`values` takes keys with values"),
        ("expect: [{at: 2 hours, open: []}]", ANN, "write `2h`"),
        ("until: 1h\n  expect: [{open: []}]", ANN, "`until` is the end of `changes`"),
        ("changes: []", ANN.replace("props", "prop"), "did you mean `props`?"),
        ("changes: []", ANN.replace("labels: [Person]", "label: Person"), "a node has `labels`"),
        ("changes: []", ANN.replace("put", "insert"), '4:12: "op" is'),
        ("changes: []", "gone.jsonl", "my.test.yaml:4:12: "),
    ],
)
def test_a_mistake_in_the_file_is_no_failed_test(outcome, expectations, events, message):
    done = outcome(expectations, events)
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_no_tests_are_no_success(cli):
    write(ADULT, [])
    assert "holds no test file" in cli("rules", "test", ".").err
    assert "these are rules, not tests" in cli("rules", "test", "my.rules").err


def test_names_of_let_can_be_expected_and_a_note_is_shown(outcome):
    rule = "RULE r MATCH (p:Person) LET part = p.age * 0.1 WHERE p:Person REQUIRE part = 1.7;"
    values = "{part: 1.7000000000000002, labels(p): [Person]}"
    assert outcome(f"expect: [{{open: [{{match: {{p: 007}}, values: {values}}}]}}]", ANN, rule).status == 0
    assert "note        only the rounding of doubles" in outcome("expect: [{open: []}]", ANN, rule).out
