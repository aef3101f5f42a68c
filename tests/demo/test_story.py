import pytest

from graphwarden import Monitor, load_rules
from graphwarden.demo.story import RULES, SEED, story
from ingest.decoding.objects import object_of
from monitor.lint import lint
from snapshots.events.times import format_time

PLANTED = [
    "08:20 opened ships_within_country c101 o101 graz",
    "09:05 opened unique_email c103",
    "09:05 opened unique_email c104",
    "09:40 closed ships_within_country c101 o101 graz",
    "10:15 opened no_price_jump kettle",
    "10:35 opened order_adds_up o106",
    "10:50 opened ships_in_time o103",
    "11:30 closed no_price_jump kettle",
    "12:15 opened shipped_is_paid o105",
    "12:40 opened stock_is_fresh venlo",
    "13:00 closed ships_in_time o103",
    "13:45 opened link_lookalikes s3 s5",
    "14:15 closed stock_is_fresh venlo",
    "14:30 closed link_lookalikes s3 s5",
    "15:10 opened ships_within_country c102 o102 leipzig",
    "15:30 opened no_category_loop cookware",
    "15:30 opened no_category_loop kitchen",
    "15:30 opened no_category_loop pans",
    "16:10 opened ships_in_time o104",
    "16:20 closed no_category_loop cookware",
    "16:20 closed no_category_loop kitchen",
    "16:20 closed no_category_loop pans",
    "16:50 opened no_price_jump teapot",
]


@pytest.mark.parametrize("seed", [SEED, 1])
def test_only_the_planted_errors_are_found(seed):
    with Monitor(load_rules(RULES)) as monitor:
        changes = monitor.feed(map(object_of, story(seed)))
    found = [" ".join([format_time(c.ts)[11:16], c.change, c.rule, *c.match.values()]) for c in changes]
    assert sorted(found) == PLANTED


def test_the_seed_decides_the_story():
    assert story() == story() != story(1)


def test_its_rules_draw_no_warning():
    assert not lint(load_rules(RULES))
