import math

import numpy as np
import pytest

from snapshots.events import fields
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op

EVENTS = [
    Event(-5, Op.TICK),
    Event(1, Op.PUT_NODE, "é", ("A", "B"), props={"text": "😀", "big": 2**80, "list": [1, None, {"a": 0.5}]}),
    Event(1, Op.PATCH_NODE, "", (), props={"gone": None, "": True}, seq=7),
    Event(2, Op.PATCH_NODE, "n"),
    Event(3, Op.PUT_EDGE, "e", None, "R", "a", "", {"weight": -1.5}),
    Event(4, Op.DELETE_EDGE, "e"),
    Event(4, Op.TICK),
]
BATCH = EventBatch.of(EVENTS)


def columns(batch):
    return {name: (column.dtype, column.tolist()) for name, column in vars(batch).items()}


def test_events_come_back_as_they_went_in():
    assert list(BATCH) == EVENTS
    assert list(EventBatch.of([])) == []


def test_every_slice_equals_a_batch_of_its_events():
    for start in range(len(EVENTS) + 1):
        for stop in range(start, len(EVENTS) + 2):
            assert columns(BATCH.slice(start, stop)) == columns(EventBatch.of(EVENTS[start:stop]))


def test_slices_join_to_the_whole():
    for cut in range(len(EVENTS) + 1):
        parts = [BATCH.slice(0, cut), EventBatch.of([]), BATCH.slice(cut, len(EVENTS))]
        assert columns(EventBatch.concat(parts)) == columns(BATCH)
    assert len(EventBatch.concat([])) == 0


@pytest.mark.parametrize("order", [[], [0], [6, 5, 4, 3, 2, 1, 0], [1, 1, 4]])
def test_take(order):
    expected = EventBatch.of(EVENTS[position] for position in order)
    assert columns(BATCH.take(np.array(order, np.int64))) == columns(expected)


def test_a_late_event_keeps_its_own_time():
    late = BATCH.not_before(3)
    assert late.ts.tolist() == [3, 3, 3, 3, 3, 4, 4]
    assert late.own_ts.tolist() == BATCH.ts.tolist() == [-5, 1, 1, 2, 3, 4, 4]


@pytest.mark.parametrize(
    ("value", "encoded"),
    [
        (None, (6, 0, b"")),
        (True, (7, 1, b"")),
        (-(2**63), (8, -(2**63), b"")),
        (1.0, (9, 0x3FF0_0000_0000_0000, b"")),
        ("é", (10, 0, b"\xc3\xa9")),
        (2**63, (11, 0, bytes(7) + b"\x80" + bytes(8))),
        (-(2**127), (11, 0, bytes(15) + b"\x80")),
        (["é", 0.5, None], (12, 0, b'["\xc3\xa9",0.5,null]')),
        ({"b": 1, "a": []}, (13, 0, b'{"a":[],"b":1}')),
    ],
)
def test_the_stored_form_of_values_never_changes(value, encoded):
    assert fields.encode_value(value) == encoded
    decoded = fields.decode_value(*encoded)
    assert (type(decoded), decoded) == (type(value), value)


def test_equal_values_have_equal_bytes():
    assert fields.encode_value([1.0, -0.0, math.nan]) == fields.encode_value((1, 0, None))
    assert fields.encode_value([True]) != fields.encode_value([1])
    assert fields.encode_value(math.inf) == fields.encode_value(None)
