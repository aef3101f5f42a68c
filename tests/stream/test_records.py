"""What a record may hold."""

import json

import pytest

from tests.stream.rig import RECORD_TS, as_value, put

A, B = as_value(put(1, "a")), as_value(put(2, "b"))


@pytest.mark.parametrize(
    "records",
    [
        [A + b"\n" + B],
        [A + b"\r\n\r\n", b"", b" ", B + b"\n"],
        [b"\xef\xbb\xbf" + A, B],
        [json.dumps(put(1, "a"), indent=2).encode(), B],
    ],
)
def test_lines_may_be_laid_out_in_any_way(new_rig, records):
    rig = new_rig()
    rig.settle(*records)
    assert (rig.applied(), rig.letters()) == ([(1, "a"), (2, "b")], [])


def test_an_event_without_a_time_takes_its_record_s(new_rig):
    rig = new_rig()
    rig.settle(A + b'\n{"op": "put", "type": "node", "id": "b"}')
    assert rig.applied() == [(1, "a"), (RECORD_TS, "b")]


def test_tombstones_are_counted_and_passed_over(new_rig):
    rig = new_rig()
    rig.settle(None, A, None)
    assert (rig.applied(), rig.store.state.tombstones, rig.letters()) == ([(1, "a")], 2, [])


@pytest.mark.parametrize(
    "bad",
    [
        b"{",
        b"[]",
        b"\0\0\0\1\2\n\xff\n\xfe",
        b'{"op": "putt"}',
        b"[" * 100_000,
        A.decode().encode("utf-16"),
        b'{\n"op": 1\n}',
    ],
    ids=lambda bad: repr(bad[:12]),
)
def test_a_bad_record_is_one_dead_letter_with_its_bytes_and_place(new_rig, bad):
    rig = new_rig(2)
    rig.send(A, bad, B, to=1)
    rig.settle()
    (letter,) = rig.letters()
    assert (letter.kind, letter.topic, letter.partition, letter.offset, letter.raw) == ("bad", "t", 1, 1, bad)
    assert letter.reason
    assert rig.applied() == [(1, "a"), (2, "b")]


def test_a_bad_line_does_not_take_its_record_s_other_lines_along(new_rig):
    rig = new_rig()
    rig.settle(None, b"\n".join([A, b"oops", B]))
    (letter,) = rig.letters()
    assert (letter.offset, letter.line, letter.raw, len(rig.applied())) == (1, 2, b"oops", 2)


def test_a_stream_of_bad_records_does_not_hold_back_the_good_one_before_it(new_rig):
    rig = new_rig()
    rig.send(A)
    for _ in range(5):
        rig.send(b"oops")
        rig.step(after_ms=50)
    assert (rig.applied(), rig.store.state.bad) == ([(1, "a")], 5)
