from pathlib import Path

import pytest

from tests.cli.files import ADULT, EXAMPLES, SHOP, node, write

LOG = [node(0, "ann", age=1), node(1, "bob", age=1), node(2, "cy", age=1), node(3, "bob", age=30)]


def waive(elements, expires="9999-01-01", rule="adult"):
    entry = f"{{rule: {rule}, element: [{elements}], reason: a test account, expires: {expires}}}"
    Path("w.yaml").write_text(f"waivers:\n- {entry}\n")
    return "--waivers", "w.yaml"


def counts(done):
    headings, numbers = (line.split()[2:] for line in done.out.splitlines())
    return dict(zip(headings, map(int, numbers), strict=True))


def test_check_lists_the_others(cli):
    done = cli("check", *write(ADULT, LOG), *waive("ann"))
    assert (done.status, [line["match"] for line in done.lines]) == (1, [{"p": "cy"}])
    assert "w.yaml:2:3: 1 violation waived until 9999-01-01T00:00:00Z (a test account)" in done.err


@pytest.mark.parametrize("format_", ["jsonl", "csv", "table", "summary"])
@pytest.mark.parametrize("command", ["check", "replay"])
def test_what_is_waived_fails_nothing(cli, command, format_):
    done = cli(command, *write(ADULT, LOG), *waive("ann, bob, cy"), "--format", format_)
    assert done.status == 0
    assert "ann" not in done.out
    assert ("No violations but those that are waived." in done.out) == (format_ == "table")


def test_they_are_counted_apart(cli):
    arguments = *write(ADULT, LOG), *waive("ann, bob"), "--format", "summary"
    assert counts(cli("check", *arguments)) == {"OPEN": 1, "WAIVED": 1, "JUDGED": 3}
    assert counts(cli("replay", *arguments)) == {
        "OPENED": 1,
        "CLOSED": 0,
        "OPEN": 1,
        "WAIVED": 2,
        "JUDGED": 3,
    }


def test_a_store_keeps_them_and_a_later_log_counts_them(cli):
    options = *waive("ann, bob"), "--store", "store", "--format", "summary"
    assert cli("replay", *write(ADULT, LOG[:2]), *options).status == 0
    later = cli("replay", *write(ADULT, LOG[2:]), *options)
    assert counts(later) == {"OPENED": 1, "CLOSED": 0, "OPEN": 1, "WAIVED": 0, "JUDGED": 3}
    assert sorted(line["match"]["p"] for line in cli("check", "my.rules", "store").lines) == ["ann", "cy"]


def test_expiry_goes_by_the_wall_clock_and_says_what_it_let_through(cli):
    done = cli("check", *write(ADULT, LOG), *waive("ann, cy", "2020-01-01"))
    assert (done.status, len(done.lines)) == (1, 2)
    assert "warning: w.yaml:2:3: 2 violations no longer waived; this expired at 2020-01-01" in done.err


def test_a_waiver_that_does_nothing_is_named(cli):
    files = write(ADULT, LOG)
    assert "w.yaml:2:3: this waiver covers nothing" in cli("check", *files, *waive("bob")).err
    assert "which is no rule. Did you mean `adult`?" in cli("check", *files, *waive("ann", rule="adlut")).err
    Path("w.yaml").write_text("waivers: [{rule: adult, match: {q: ann}, reason: x, expires: 9999-01-01}]")
    assert "has no variable `q`" in cli("check", *files, "--waivers", "w.yaml").err


def test_a_bad_file_stops_the_command_before_any_result(cli):
    done = cli("replay", *write(ADULT, LOG), *waive("ann", "soon"))
    assert (done.status, done.out) == (2, "")
    assert "did you mean w.yaml?" in cli("check", *write(ADULT, LOG), "--waivers", "w.yml").err


def test_the_example(cli, monkeypatch):
    monkeypatch.setattr("monitor.engine.waivers.filter.wall_time", lambda given: 0)
    done = cli("check", *SHOP, "--waivers", EXAMPLES / "quick-start/waivers.yaml")
    assert [line["rule"] for line in done.lines] == ["paid_within_an_hour", "ships_within_country"]
