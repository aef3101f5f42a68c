"""Records that would be misread in silence, or refused without their cause."""

import pytest

from tests.cdc.envelopes import CUSTOMERS, MARKERS, ORDERS, change, end


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("BOI=", "a decimal without its schema"),
        ({"scale": 2, "value": "AXMY"}, "a decimal without its schema"),
        (1767600000000000, "date_format: microseconds"),
        (1767600000000, "date_format: milliseconds"),
        ("Lyon", None),
        (1767600, None),
    ],
)
def test_a_value_that_has_lost_its_type_is_named_once(rig, notes, value, words):
    rig.settled(CUSTOMERS, *(change("c", n, {"id": n, "odd": value}) for n in (1, 2)))
    assert [words in each and '"odd"' in each for each in notes] == [True] * bool(words)


@pytest.mark.parametrize(("source", "count"), [({"file": "binlog.000001"}, 1), ({}, 0)])
def test_a_reference_by_text_needs_a_collation_in_mysql(rig, notes, source, count):
    record = change("c", 1, {"id": 1, "customer": "ab"})
    rig.settled(ORDERS, record | {"source": record["source"] | source})
    assert sum("`collations`" in each for each in notes) == count


def test_a_partition_that_is_not_read_is_named(rig, notes):
    rig.settled(MARKERS, end(1, 5, orders_2026_01=1, orders_archive=1))
    assert ['"public.orders_2026_01" are not read' in each for each in notes] == [True]


@pytest.mark.parametrize(
    ("record", "words"),
    [
        ({"after": '{"_id": 1}', "source": {"connector": "mongodb"}}, "MongoDB"),
        ({"op": "d", "source": {"connector": "mongodb"}}, "MongoDB"),
        ({"source": {"snapshot": {"string": "false"}}}, "Avro printed as JSON"),
    ],
)
def test_what_is_not_read_is_called_by_its_name(rig, record, words):
    rig.settled(CUSTOMERS, {"op": "c"} | record)
    assert [words in reason for _, reason in rig.letters()] == [True]


def test_a_page_from_the_sdk_has_the_times_of_its_commits(rig):
    data = {"id": "p", "type": "vl", "key": "label", "value": {"value": "Part"}}
    record = {"eventId": {"commitNum": 1, "opNum": 1}, "op": "ADD", "data": data, "isLastOp": True}
    rig.settled("t", {"lastEventId": {}, "records": [record | {"commitTimestampInMillis": 77}]})
    assert rig.store.state.newest == 77
