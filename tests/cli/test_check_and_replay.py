import gzip
from pathlib import Path

import pytest

from tests.cli.files import ADULT, EXAMPLES, SHOP, log_text, node, write

GROWING_UP = [node(10, "ann", age=17), node(20, "ann", age=18)]
both = pytest.mark.parametrize("command", ["check", "replay"])


def changes(done):
    return [(line["ts"], line.get("change"), *line["match"].values()) for line in done.lines]


def words(text):
    return [line.split() for line in text.splitlines()]


def test_a_mended_violation_fails_replay_and_not_check(cli):
    files = write(ADULT, GROWING_UP)
    replayed, checked = cli("replay", *files), cli("check", *files)
    assert (replayed.status, changes(replayed)) == (1, [(10, "opened", "ann"), (20, "closed", "ann")])
    assert (checked.status, checked.out) == (0, "")


@pytest.mark.parametrize(
    ("at", "expected"),
    [
        ("-5", []),
        ("9", []),
        ("10", [(10, None, "ann")]),
        ("1970-01-01T01:00:00.019+01:00", [(19, None, "ann")]),
        ("20", []),
    ],
)
def test_check_looks_at_one_time(cli, at, expected):
    done = cli("check", *write(ADULT, GROWING_UP), "--at", at)
    assert (done.status, changes(done)) == (len(expected), expected)


def test_a_time_before_all_events_draws_a_warning(cli):
    done = cli("check", *SHOP, "--at", 2026)
    assert done.status == 0
    assert done.err.splitlines()[-1].startswith(
        "warning: at 1970-01-01T00:00:02.026Z the graph is still empty"
    )
    assert "still empty" not in cli("replay", *SHOP, "--until", "2026-01-05T08:00", "--batch-size", 1).err


def test_until_cuts_the_history_short(cli):
    files = write(ADULT, GROWING_UP)
    assert changes(cli("replay", *files, "--until", 19)) == [(10, "opened", "ann")]
    assert cli("replay", *files, "--until", 9).status == 0


@pytest.mark.parametrize(("command", "flag"), [("check", "--at"), ("replay", "--until")])
def test_what_is_still_within_its_grace_is_counted_and_opens_later(cli, command, flag):
    files = write(ADULT.replace(";", " FOR 100;"), GROWING_UP[:1])
    early = cli(command, *files)
    assert (early.status, early.out) == (0, "")
    assert "adult: 1 violation pending" in early.err
    assert [line["ts"] for line in cli(command, *files, flag, 110).lines] == [110]


def test_the_batch_size_changes_nothing(cli):
    assert cli("replay", *SHOP) == cli("replay", *SHOP, "--batch-size", 1)


def test_inputs_of_all_kinds_are_one_log(cli):
    rules, log = write(ADULT, [node(40, "d", age=4)])
    Path("folder").mkdir()
    Path("folder/old.jsonl.gz").write_bytes(gzip.compress(log_text([node(30, "c", age=3)]).encode()))
    cli("replay", rules, "-", "--store", "store", stdin=log_text([node(20, "b", age=2)]).encode())
    done = cli("replay", rules, log, "store", "folder", "-", stdin=log_text([node(10, "a", age=1)]).encode())
    assert [line["match"]["p"] for line in done.lines] == ["a", "b", "c", "d"]


def test_a_store_gives_the_results_of_its_log(cli):
    plain = cli("replay", *SHOP)
    assert cli("replay", *SHOP, "--store", "store") == plain
    assert cli("replay", SHOP[0], "store") == plain
    at = ("--at", "2026-01-05T10:45")
    assert cli("check", SHOP[0], "store", *at) == cli("check", *SHOP, *at)


def test_a_store_remembers_how_far_its_clock_ran(cli):
    rules, log = write(ADULT.replace(";", " FOR 100;"), GROWING_UP[:1])
    cli("replay", rules, log, "--store", "store", "--until", 500)
    assert changes(cli("check", rules, "store")) == [(500, None, "ann")]


def test_the_summary_has_a_line_per_rule(cli):
    done = cli("replay", *SHOP, "--format", "summary")
    assert done.status == 1
    assert [line[:6] for line in words(done.out)] == [
        ["RULE", "SEVERITY", "OPENED", "CLOSED", "OPEN", "PENDING"],
        ["ships_within_country", "warning", "2", "1", "1", "0"],
        ["unique_email", "critical", "2", "0", "2", "0"],
        ["no_price_jump", "warning", "1", "0", "1", "0"],
        ["paid_within_an_hour", "warning", "1", "0", "1", "1"],
    ]
    assert done.out in cli("replay", *SHOP).err


@both
def test_an_empty_log_passes_with_a_warning(cli, command):
    done = cli(command, *write(ADULT, []), "--format", "table")
    assert (done.status, done.out.strip()) == (0, "No violations.")
    assert "holds no events" in done.err


@both
def test_a_bad_line_stops_all_unless_it_may_be_skipped(cli, command):
    rules, log = write(ADULT, GROWING_UP[:1])
    log.write_text(log.read_text() + '{"op": "putt"}\n')
    stopped, skipped = cli(command, rules, log), cli(command, rules, log, "--skip-bad")
    assert (stopped.status, stopped.out) == (2, "")
    assert (skipped.status, len(skipped.lines)) == (1, 1)
    assert all(done.err.startswith('log.jsonl:2: "op"') for done in (stopped, skipped))
    assert "Skipped 1 bad line." in skipped.err


def test_explain_shows_a_plan_and_no_violation(cli):
    folder = EXAMPLES / "similar-names"
    done = cli("check", folder, folder / "events.jsonl", "--explain")
    assert done.status == 0
    assert "link_lookalikes" in done.out
    assert "billing-8" not in done.out
