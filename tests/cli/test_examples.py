import pytest

from snapshots.events.times import format_time
from tests.cli.files import EXAMPLES

TAKES = {"p": "P123", "t": "P123-[TAKES]->acetaminophen", "d": "acetaminophen"}
MERGED = {"a": "florida", "c": "st-petersburg", "b": "russia"}
MISROUTED = {"c": "c2", "o": "o2", "w": "graz"}
EXPECTED = {
    "quick-start": [
        ("2026-01-05T09:30:00Z", "opened", "ships_within_country", MISROUTED),
        ("2026-01-05T09:45:00Z", "closed", "ships_within_country", MISROUTED),
        ("2026-01-05T10:00:00Z", "opened", "unique_email", {"c": "c1"}),
        ("2026-01-05T10:00:00Z", "opened", "unique_email", {"c": "c3"}),
        ("2026-01-05T10:30:00Z", "opened", "paid_within_an_hour", {"o": "o2"}),
        ("2026-01-05T11:00:00Z", "opened", "no_price_jump", {"p": "kettle"}),
        ("2026-01-05T11:30:00Z", "opened", "ships_within_country", {"c": "c3", "o": "o3", "w": "lyon"}),
    ],
    "expressions": [("2026-01-05T10:00:00Z", "opened", "sizes_in_stock", {"n": "o1"})],
    "warehouse": [
        ("2026-01-05T09:03:00Z", "opened", "pallet_is_light_enough", {"p": "p1"}),
        ("2026-01-05T09:08:00Z", "opened", "not_packed_in_itself", {"b": "crate"}),
        ("2026-01-05T09:08:00Z", "opened", "not_packed_in_itself", {"b": "tote"}),
        ("2026-01-05T09:12:00Z", "closed", "not_packed_in_itself", {"b": "crate"}),
        ("2026-01-05T09:12:00Z", "closed", "not_packed_in_itself", {"b": "tote"}),
        ("2026-01-05T09:15:00Z", "opened", "scanner_is_alive", {"s": "s1"}),
        ("2026-01-05T09:30:00Z", "closed", "scanner_is_alive", {"s": "s1"}),
    ],
    "city-in-two-places": [
        ("2026-01-06T00:00:00Z", "opened", "one_region", MERGED),
        ("2026-01-07T00:00:00Z", "closed", "one_region", MERGED),
    ],
    "exclusive-awards": [
        ("2026-01-06T00:00:00Z", "opened", "exclusive_awards", {"a": "bear", "f": "film-1", "b": "lion"}),
    ],
    "steady-dose": [("2026-01-05T16:00:00Z", "opened", "steady_dose", TAKES)],
    "similar-names": [
        ("2026-01-05T10:05:00Z", "opened", "link_lookalikes", {"a": "billing-8", "b": "crm-2"})
    ],
}
each_example = pytest.mark.parametrize(
    "name", sorted(path.parent.name for path in EXAMPLES.glob("*/events.jsonl"))
)


def files(name):
    return EXAMPLES / name, EXAMPLES / name / "events.jsonl"


@each_example
def test_replay_finds_what_was_planted(cli, name):
    done = cli("replay", *files(name))
    found = [(format_time(line["ts"]), line["change"], line["rule"], line["match"]) for line in done.lines]
    assert sorted(found, key=str) == EXPECTED[name]
    assert done.status == 1


@each_example
def test_check_finds_what_replay_leaves_open(cli, name):
    left_open = {}
    for _, change, rule, match in EXPECTED[name]:
        left_open[rule, str(match)] = change == "opened"
    done = cli("check", *files(name))
    found = sorted((line["rule"], str(line["match"])) for line in done.lines)
    assert found == sorted(key for key, is_open in left_open.items() if is_open)
    assert done.status == bool(found)


@each_example
def test_lint_has_nothing_to_say(cli, name):
    done = cli("rules", "lint", "--strict", *files(name))
    assert (done.status, done.out) == (0, "")


def test_the_overdose_names_the_dose_before(cli):
    [line] = cli("check", *files("steady-dose")).lines
    assert (line["values"]["t.mg"], line["witness"]["values"]["t.mg"]) == (975, 650)
    assert format_time(line["witness"]["ts"]) == "2026-01-05T12:00:00Z"
