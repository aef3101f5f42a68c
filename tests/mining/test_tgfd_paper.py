"""What the TGFD paper's miner has beyond two keys and longest intervals, and what must not be found."""

import random
from itertools import product

import pytest

from mining.discovery import mine
from mining.model import Settings
from monitor.language.printer import pattern_text
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op
from tests.mining.graphs import Sample, mine_and_recount
from tests.mining.test_tgfd import HOUR, log_of, summary, ward

DAY = 24 * HOUR


def summaries(batches, **options):
    return [summary(mined) for mined in mine_and_recount("tgfd", batches, cover=False, **options).rules]


def quotes(is_list=False):
    """The case three-keys: each quote lasts a day, and only all three keys together fix its price."""
    rng, events = random.Random(1), []
    keys = list(product(["nut", "bolt", "nail", "screw", "rivet"], "NSEW", ["gold", "silver", "basic"]))
    prices = {key: rng.choice([10, 20, 30, 40, 50, 60]) for key in keys}
    for day, n in product(range(30), range(60 if is_list else 100)):
        key = keys[n] if is_list else rng.choice(keys)
        props = dict(zip(("product", "region", "tier"), key, strict=True), price=prices[key])
        events.append(Event(day * DAY, Op.PUT_NODE, f"q{day}-{n}", ("Quote",), props=props))
        events += [Event(day * DAY, Op.DELETE_NODE, f"q{day - 1}-{n}")] * bool(day)
    return [EventBatch.of(events)]


def test_three_keys():
    where = "SAME q.product AND SAME q.region AND SAME q.tier"
    assert summaries(quotes()) == [(where, "SAME q.price", 0, 29 * 24)]
    assert summaries(quotes(), max_premises=2) == []


def test_three_keys_that_occur_once_a_day():
    where = "SAME q.product AND SAME q.region AND SAME q.tier"
    assert summaries(quotes(is_list=True)) == [(where, "SAME q.price", 0, 29 * 24)]


def test_values_that_nearly_identify_an_element_are_no_keys():
    """The case tgfd-accidents."""
    rng, events = random.Random(1), []
    for day, n in product(range(30), range(300)):
        props = {"load": rng.randrange(10)} | {key: rng.randrange(150) for key in "abcd" if not day}
        events.append(Event(day * DAY, Op.PATCH_NODE, f"i{n}", ("Item",), props=props))
    kept = "SAME i.a AND SAME i.b AND SAME i.c AND SAME i.d"
    assert summaries([EventBatch.of(events)]) == [("SAME i", kept, 0, 29 * 24)]


def test_a_first_snapshot_without_a_time_does_not_set_the_step():
    """The case time-zero-step."""
    rng, events = random.Random(1), []
    for day, bed in product(range(300), range(20)):
        ts, (stay, days_in) = day and 1_735_689_600_000 + day * DAY, divmod(day + bed, 10)
        if day and not days_in:
            events.append(Event(ts, Op.DELETE_NODE, f"p{bed}-{stay - 1}"))
        if not day or not days_in:
            props = {"dose": rng.choice([5, 10, 20, 40, 80])}
            events.append(Event(ts, Op.PUT_NODE, f"p{bed}-{stay}", ("Patient",), props=props))
    found = mine("tgfd", [EventBatch.of(events)])
    assert found.step == DAY
    assert [*map(summary, found.rules)] == [("SAME p", "SAME p.dose", 0, 9 * 24)]


@pytest.mark.parametrize("seed", range(2))
def test_a_random_history_gives_no_rule(seed):
    rng, snapshots = random.Random(seed), [Sample() for _ in range(12)]
    for time, sample in enumerate(snapshots):
        for n in range(150):
            values = {f"v{size}": rng.randrange(size) for size in (2, 3, 10, 40, 400)}
            sample.node(f"n{n}", "AB"[n % 2], **values)
            ends = f"n{rng.randrange(150)}", f"n{rng.randrange(150)}"
            sample.edges[f"e{time}.{n}"] = ends[0], "R", ends[1], {"w": rng.randrange(4)}
    assert summaries(log_of(snapshots)) == []


def steady(props_of, labels="A"):
    snapshots = [Sample() for _ in range(6)]
    for (time, sample), label, n in product(enumerate(snapshots), labels, range(40)):
        sample.node(f"{label}{n}", label, **props_of(label, n, time))
    return snapshots


def test_all_properties_are_searched():
    rng = random.Random(0)
    batches = log_of(steady(lambda _, n, time: {f"k{k:02}": rng.random() for k in range(30)} | {"z": n % 9}))
    assert summaries(batches) == [("SAME a", "SAME a.z", 0, 5)]
    assert summaries(batches, max_properties=24) == []


def test_a_rule_that_holds_for_every_label_gets_a_wildcard():
    batches = log_of(steady(lambda label, n, time: {"x": n % 9, "y": n % 7 + time * (label == "B")}, "ABC"))
    found = mine_and_recount("tgfd", batches, wildcards=True, cover=False).rules
    assert {(pattern_text(mined.rule.pattern), summary(mined)[1]) for mined in found} == {
        ("(n)", "SAME n.x"),
        ("(a:A)", "SAME a.y"),
        ("(c:C)", "SAME c.y"),
    }


def test_pattern_support_is_the_share_of_pairs_of_samples_with_a_match():
    snapshots = steady(lambda *_: {}, "AB")
    for sample, n in product(snapshots[:3], range(20)):
        sample.edges[f"e{n}"] = f"A{n}", "R", f"B{n}", {"w": n}
    share = (20 * 6) / (40 * 21)  # Half of the nodes, at 6 of the 21 pairs of samples.
    found = mine("tgfd", log_of(snapshots), Settings(pattern_support=share - 0.001)).rules
    assert {mined.pattern_support for mined in found} == {share}
    assert not summaries(log_of(snapshots), pattern_support=share + 0.001)


def test_the_minimal_interval_is_the_narrowest_with_enough_support():
    batches = log_of(steady(lambda _, n, time: {"x": n % 9}))
    for share, lags in [(0, (1, 1)), (10 / 21, (0, 1)), (12 / 21, (0, 2))]:  # Lag n has 6 - n pairs.
        found = summaries(batches, minimal_intervals=True, temporal_support=share)
        assert found == [("SAME a", "SAME a.x", 0, 5), ("SAME a", "SAME a.x", *lags)]
    assert ("SAME p", "SAME t.mg", 1, 1) in summaries(log_of(ward(0, hours=24)), minimal_intervals=True)


def test_what_may_be_edited_is_a_rule_of_its_own_and_comes_later():
    batches = log_of(steady(lambda _, n, time: {"phone": n % 9, "sku": n % 7, "updated_at": n % 5}))
    assert [require for _, require, *_ in summaries(batches)] == ["SAME a.sku", "SAME a.phone"]
